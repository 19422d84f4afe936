"""The result of `tradeoff`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tradeoff(Result):
    """Moves against tolerance.

    Attributes
    ----------
    tols : ndarray of float
        The tolerances.
    moves : ndarray of int
        How many moves each one takes.
    action : str
        ``"replace"``, ``"remove"`` or ``"add"``.
    """

    tols: Floats
    moves: Ints
    action: str

    def _rows(self) -> list[tuple[str, str]]:
        return [
            *super()._rows(),
            ("tols", f"{self.tols[0]:.3g}..{self.tols[-1]:.3g}"),
            ("moves", f"{self.moves[0]}..{self.moves[-1]}"),
        ]

    def _table(self) -> list[tuple[str, str]]:
        points = zip(self.tols, self.moves, strict=True)
        return [("tol", f"moves ({self.action})"), *((f"{t:.4g}", str(k)) for t, k in points)]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the curve on `ax`, or on a new figure."""
        from fewmoves._report.plots import plot_tradeoff

        return plot_tradeoff(self, ax)
