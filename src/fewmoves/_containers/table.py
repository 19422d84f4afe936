"""Some columns of a user's table, and the way back into it. A lone column is a table of one."""

import difflib
import reprlib
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from fewmoves._containers.adapters import table_adapter
from fewmoves._containers.adapters.adapter import TableAdapter, library_of
from fewmoves._containers.column import Column, Edit, NanPolicy
from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Floats, Ints


@dataclass(frozen=True)
class Table:
    """No method changes the user's container, and each returns one of the same kind."""

    columns: Mapping[Hashable, Column]
    """The columns that were asked for, in that order. A lone column is named None."""
    adapter: TableAdapter | None
    """None for a lone column."""

    @property
    def first(self) -> Column:
        return next(iter(self.columns.values()))

    @property
    def size(self) -> int:
        """How many rows there are."""
        return self.first.size

    def replaced(self, edits: Mapping[Hashable, Edit]) -> object:
        copies = {name: self.columns[name].replaced(edit) for name, edit in edits.items()}
        return copies[None] if self.adapter is None else self.adapter.replaced(copies)

    def taken(self, rows: Ints) -> object:
        return (self.adapter or self.first.adapter).taken(rows)

    def extended(self, edits: Mapping[Hashable, Edit]) -> object:
        """Append rows that hold each column's new values, equally many, and nothing elsewhere."""
        count = next(iter(edits.values())).new.size
        if not count:
            return self.replaced(edits)
        longer = {name: self.columns[name].extended(edit.new) for name, edit in edits.items()}
        return longer[None] if self.adapter is None else self.adapter.extended(longer, count)

    def spliced(self, pool: "Table | TableAdapter", source: Ints, rows: Ints | None) -> object:
        """Do as `TableAdapter.spliced`."""
        theirs = pool.adapter if isinstance(pool, Table) else pool
        if self.adapter is None or theirs is None:
            raise InputError("a pool of whole rows needs the sample and the pool to be tables")
        return self.adapter.spliced(theirs, source, rows)

    def read_back(self, returned: object, name: Hashable, edit: Edit, kept: Ints | None) -> Edit:
        """Do as `Column.read_back`, given a container that one of the methods above `returned`."""
        if self.adapter is not None:
            returned = table_adapter(returned, "the result").column(name)
        return self.columns[name].read_back(returned, edit, kept)

    def appended(self, longer: object, new: Floats) -> object:
        """Return the rows that `extended` added to give `longer`: for a lone column, an array."""
        if self.adapter is None:
            return self.first.coding.decode(new)
        return table_adapter(longer, "the result").taken(self.size + np.arange(new.size))


def read_lone(sample: object, nan_policy: NanPolicy, name: str = "sample") -> Table:
    """Read one column, in memory or on Dask."""
    if library_of(sample) == "dask":
        from fewmoves._containers.partitioned import PartitionedColumn

        sample = PartitionedColumn(sample, nan_policy)
    column = sample if isinstance(sample, Column) else Column(sample, nan_policy, name)
    return Table({None: column}, None)


def read_table(
    sample: object,
    names: Iterable[Hashable] | None = None,
    nan_policy: NanPolicy = "raise",
    name: str = "sample",
) -> Table:
    """Read the columns `names`, or all, of a frame, a 2-D array or a mapping of columns."""
    adapter = table_adapter(sample, name)
    owner = "" if name == "sample" else f" of {name}"
    columns = {}
    for label in adapter.names if names is None else names:
        _check_label(label, adapter.names, name)
        columns[label] = Column(adapter.column(label), nan_policy, f"column {label!r}{owner}")
        columns[label].name = label
    if not columns:
        raise InputError(f"{name} has no columns; it needs at least one")
    return Table(columns, adapter)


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
