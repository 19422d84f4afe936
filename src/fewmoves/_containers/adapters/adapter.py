"""What an adapter offers: a user's container taken apart, and copies of it with edits."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence

from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Array, Ints, Mask

Columns = Mapping[Hashable, object]
"""By name, columns in their library's own kind of container."""


class ColumnAdapter(ABC):
    """A container of one column. No method changes it, and each returns one of its kind."""

    array: Array
    """The entries, flat, in the nearest NumPy dtype. This may be the user's own memory."""
    missing: Mask | None = None
    """The entries that are missing although `array` does not show it."""
    levels: Sequence[Hashable] | None = None
    """For text and categories, the distinct entries. `array` then holds places in this list, and
    new values come as an array of the entries themselves."""
    ordered = False
    """Whether `levels` are in an order that means something."""
    widens = True
    """Whether a copy takes on the dtype of new values. If not, they must suit `array`'s."""

    @abstractmethod
    def replaced(self, rows: Ints, new: Array) -> object:
        """Return a copy with `new` at the ascending `rows`."""

    @abstractmethod
    def taken(self, rows: Ints) -> object: ...

    @abstractmethod
    def extended(self, new: Array) -> object: ...

    def rounded(self, values: Array, extra: int) -> Array | None:
        """Round to the column's usual digits and `extra` more. Return None if it has no habit."""
        return None


class TableAdapter(ABC):
    """A container of named columns. No method changes it, and each returns one of its kind."""

    names: list[Hashable]

    @abstractmethod
    def column(self, name: Hashable) -> object: ...

    @abstractmethod
    def replaced(self, columns: Columns) -> object: ...

    @abstractmethod
    def taken(self, rows: Ints) -> object: ...

    @abstractmethod
    def extended(self, columns: Columns, count: int) -> object:
        """Take in `columns`, which are `count` rows longer; pad the others as missing."""


def library_of(container: object) -> str:
    """Name the library that a container comes from, without importing it."""
    return type(container).__module__.partition(".")[0].removesuffix("_expr")


def not_numbers(name: str, held: str) -> InputError:
    return InputError(
        f"{name} must hold real numbers, but holds {held}; convert it first "
        "(dates to a count of days or seconds, ordered categories to their codes)"
    )


def not_one_column(name: str, shape: tuple[float, ...]) -> InputError:
    return InputError(
        f"{name} must be one column, but has shape {shape}; pick a column, "
        "or for a table give the target as a mapping {column: target}"
    )
