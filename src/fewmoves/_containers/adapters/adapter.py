"""What an adapter offers: a user's container taken apart, and copies of it with edits."""

import reprlib
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from datetime import tzinfo
from typing import Any

import numpy as np

from fewmoves._containers.adapters.arrival import Arrival
from fewmoves._errors import InputError, warn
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
    zone: tzinfo | str | None = None
    """The time zone of dates that have one. `array` and new values are then in UTC."""
    of_day = False
    """Whether the durations in `array` are times of day, counted from midnight."""
    widens = True
    """Whether a copy takes on the dtype of new values. If not, they must suit `array`'s."""

    @abstractmethod
    def replaced(self, rows: Ints, new: Array) -> object:
        """Return a copy with `new` at the ascending `rows`."""

    @abstractmethod
    def taken(self, rows: Ints) -> object: ...

    @abstractmethod
    def extended(self, new: Array) -> object:
        """Return a copy with `new` appended, in which NaN, NaT or None asks for a missing cell."""

    def places(self) -> Array:
        """For a column with `levels`, return each entry's place among them, or -1 if missing."""
        if self.missing is None:
            return self.array
        return np.where(self.missing, np.intp(-1), self.array.astype(np.intp))

    def read_as(self, other: "ColumnAdapter") -> None:
        """Take over how `other` has read its entries."""
        self.array, self.missing, self.levels = other.array, other.missing, other.levels
        self.ordered, self.zone, self.of_day = other.ordered, other.zone, other.of_day

    def rounded(self, values: Array, extra: int) -> Array | None:
        """Round to the column's usual digits and `extra` more. Return None if it has no habit."""
        return None


class Inside(ColumnAdapter):
    """A column inside a wrapper that results must come back in."""

    def __init__(self, column: ColumnAdapter, wrap: Callable[[Any], object]) -> None:
        self._column, self._wrap = column, wrap
        self.read_as(column)

    def replaced(self, rows: Ints, new: Array) -> object:
        return self._wrap(self._column.replaced(rows, new))

    def taken(self, rows: Ints) -> object:
        return self._wrap(self._column.taken(rows))

    def extended(self, new: Array) -> object:
        return self._wrap(self._column.extended(new))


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

    def spliced(self, pool: "TableAdapter", source: Ints, rows: Ints | None) -> object:
        """Return a copy in which the pool's rows `source` replace the ascending `rows`, or with
        None are appended. Columns are matched by name, and widened where they cannot hold a cell.
        """
        shared = [name for name in self.names if name in pool.names] if source.size else []
        columns = {}
        for name in shared:
            if max(self.names.count(name), pool.names.count(name)) > 1:
                raise InputError(
                    f"the sample or the pool has several columns named {name!r}; rename all but one"
                )
            columns[name] = self.receiving(name, pool.arrival(name, source), rows)
        if source.size and (lacking := [name for name in self.names if name not in shared]):
            fate = "are missing in the new rows" if rows is None else "keep their old cells"
            warn(f"the pool lacks the columns {reprlib.repr(lacking)}, which therefore {fate}")
        if rows is None and source.size:
            return self.extended(columns, source.size)
        return self.replaced(columns)

    def arrival(self, name: Hashable, rows: Ints) -> Arrival:
        """As a pool, give up those `rows` of a column."""
        raise InputError("this kind of table cannot be a pool of whole rows; use a data frame")

    def receiving(self, name: Hashable, arrival: Arrival, rows: Ints | None) -> object:
        """Return a column with `arrival` in `rows`, or with None appended."""
        raise InputError("this kind of table cannot take whole rows from a pool; use a data frame")


def library_of(container: object) -> str:
    """Name the library that a container comes from, without importing it."""
    return type(container).__module__.partition(".")[0].removesuffix("_expr")


def is_a(container: object, library: str, *kinds: str) -> bool:
    """Test for classes of a library without importing it: a user who has one has done so."""
    module = sys.modules.get(library)
    return any(isinstance(container, getattr(module, kind, ())) for kind in kinds)


def splice_order(size: int, count: int, rows: Ints | None) -> Ints:
    """Given `size` rows followed by `count` new ones, return those to take so that the new ones
    replace `rows`, or with None stay at the end.
    """
    if rows is None:
        return np.arange(size + count)
    order = np.arange(size)
    order[rows] = size + np.arange(count)
    return order


def not_numbers(name: str, held: str) -> InputError:
    return InputError(f"{name} must hold real numbers, but holds {held}; convert it to numbers")


def unreadable(name: str, held: object) -> InputError:
    return InputError(
        f"{name} must hold real numbers, dates, text or categories, but holds {held}; "
        "convert it to one of those"
    )


def not_one_column(name: str, shape: tuple[float, ...]) -> InputError:
    return InputError(
        f"{name} must be one column, but has shape {shape}; pick a column, "
        "or for a table give the target as a mapping {column: target}"
    )
