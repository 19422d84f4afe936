"""Some columns of a user's table, and the way back into it."""

import difflib
import reprlib
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from fewmoves._containers.adapters.for_pandas import Layout, layout_of
from fewmoves._containers.column import Column, NanPolicy, check_nan_policy, read_column
from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Floats, Ints


@dataclass(frozen=True)
class Table:
    """No method changes the user's table, and each returns one of the same kind."""

    columns: Mapping[Hashable, Column]
    """The columns that were asked for, in that order."""
    layout: Layout

    @property
    def size(self) -> int:
        """How many rows there are."""
        return next(iter(self.columns.values())).size

    def replaced(self, changes: Mapping[Hashable, tuple[Ints, Floats]]) -> Any:
        """Apply each column's (indices, new values), as `Column.replaced` takes them."""
        return self.layout.replaced(
            {name: self.columns[name].replaced(*change) for name, change in changes.items()}
        )

    def taken(self, positions: Ints) -> Any:
        return self.layout.taken(positions)

    def extended(self, new: Mapping[Hashable, Floats]) -> Any:
        """Append rows that hold `new`, equally many in each column, and nothing elsewhere."""
        count = len(next(iter(new.values())))
        if not count:
            return self.replaced({})
        longer = {name: self.columns[name].extended(values) for name, values in new.items()}
        return self.layout.extended(longer, count)


def read_table(
    sample: Any,
    names: Iterable[Hashable] | None = None,
    *,
    nan_policy: NanPolicy = "raise",
    name: str = "sample",
    workers: int | None = None,
) -> Table:
    """Read the columns `names`, or all, of a frame, a 2-D array or a mapping of columns."""
    check_nan_policy(nan_policy)
    layout = layout_of(sample, name)
    owner = "" if name == "sample" else f" of {name}"
    columns = {}
    for label in layout.names if names is None else names:
        _check_label(label, layout.names, name)
        columns[label] = read_column(
            layout.column(label),
            nan_policy=nan_policy,
            name=f"column {label!r}{owner}",
            workers=workers,
        )
    if not columns:
        raise InputError(f"{name} has no columns; it needs at least one")
    return Table(columns, layout)


def _check_label(label: Hashable, labels: list[Hashable], name: str) -> None:
    count = labels.count(label)
    if count > 1:
        raise InputError(f"{name} has {count} columns named {label!r}; rename all but one")
    if count == 0:
        spelt = {str(other).strip().casefold(): other for other in labels}
        near = difflib.get_close_matches(str(label).strip().casefold(), spelt, n=1)
        hint = f" (did you mean {spelt[near[0]]!r}?)" if near else ""
        raise InputError(
            f"{name} has no column {label!r}{hint}; its columns are {reprlib.repr(labels)}"
        )
