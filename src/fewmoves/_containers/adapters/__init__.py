"""The adapter for each kind of container. A library's module returns None for another's."""

import reprlib
from collections.abc import Iterator
from types import ModuleType

import numpy as np

from fewmoves._containers.adapters import for_builtins, for_numpy, for_pandas
from fewmoves._containers.adapters.adapter import ColumnAdapter, TableAdapter, is_a, library_of
from fewmoves._errors import InputError


def _libraries(container: object, name: str) -> Iterator[ModuleType]:
    yield from (for_numpy, for_pandas, for_builtins)
    # These two import Arrow, which other containers are spared.
    if is_a(container, "pyarrow", "Array", "ChunkedArray", "Table", "RecordBatch"):
        from fewmoves._containers.adapters import for_arrow

        yield for_arrow
    if is_a(container, "polars", "Series", "DataFrame"):
        from fewmoves._containers.adapters import for_polars

        yield for_polars
    if hasattr(type(container), "collect") or library_of(container) == "dask":
        raise InputError(
            f"{name} is a lazy {type(container).__name__}, but it must be in memory; "
            "call its collect() or compute() first"
        )


def column_adapter(sample: object, name: str) -> ColumnAdapter:
    """Wrap `sample`, which is called `name` in errors."""
    if isinstance(sample, ColumnAdapter):
        return sample
    if library_of(sample) == "dask":
        raise InputError(
            f"{name} is partitioned, but it must be in memory; call its compute() first"
        )
    for library in _libraries(sample, name):
        if (adapter := library.column(sample, name)) is not None:
            return adapter
    if not isinstance(sample, str | bytes) and (array := np.asarray(sample)).ndim:
        return for_numpy.ArrayColumn(array, name)
    raise InputError(
        f"{name} must be a list, an array or a Series, but is {type(sample).__name__} "
        f"({reprlib.repr(sample)})"
    )


def table_adapter(table: object, name: str) -> TableAdapter:
    """Wrap `table`, which is called `name` in errors."""
    if isinstance(table, TableAdapter):
        return table
    for library in _libraries(table, name):
        if (adapter := library.table(table, name)) is not None:
            return adapter
    shape = f" of shape {table.shape}" if hasattr(table, "shape") else ""
    raise InputError(
        f"{name} must be a table (a data frame, a 2-D array or a mapping of columns), but is "
        f"{type(table).__name__}{shape}; a single column takes a single target, not one by column"
    )
