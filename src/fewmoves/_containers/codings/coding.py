"""What a kind of column offers: its entries as floats, which are all that solvers see, and back."""

from typing import Protocol, Self

from fewmoves._containers.adapters.adapter import ColumnAdapter
from fewmoves._kernels.arrays import Array, DType, Floats


class Coding(Protocol):
    """An exact translation between one column's entries and floats."""

    @property
    def dtype(self) -> DType:
        """What the column holds."""

    @property
    def precision(self) -> DType:
        """The float type to which new values are rounded."""

    @classmethod
    def of(cls, adapter: ColumnAdapter, name: str = "the column") -> Self | None:
        """Return the coding for a column, or None if it is of another kind."""

    def encode(self, adapter: ColumnAdapter, name: str) -> Floats:
        """Return the entries of the column, or of one like it such as a pool, NaN where missing."""

    def decode(self, floats: Floats) -> Array:
        """Return entries for the column, in its own dtype if that holds them.

        NaN gives NaN, NaT or None.
        """

    def show(self, value: float) -> str:
        """Write one value for a message."""

    def magnitudes(self, floats: Floats) -> Floats:
        """Return real numbers on which arithmetic means something, for means and plots.

        Numbers stand for themselves and levels for their places. Times are in seconds, which for
        dates count from 1970 in UTC.
        """

    def show_magnitude(self, magnitude: float) -> str:
        """Write for a message the value that has about this magnitude, such as a mean."""
