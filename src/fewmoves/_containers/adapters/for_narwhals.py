"""Polars and Arrow columns and tables, and any frame of one column, through Narwhals."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import narwhals as nw
import numpy as np

from fewmoves._containers.adapters import for_pandas
from fewmoves._containers.adapters.adapter import (
    ColumnAdapter,
    Columns,
    TableAdapter,
    library_of,
    not_numbers,
    not_one_column,
)
from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Array, Ints


def column(sample: Any, name: str) -> ColumnAdapter | None:
    if library_of(sample) == "pyarrow" and hasattr(sample, "buffers"):
        import pyarrow

        chunked = nw.from_native(pyarrow.chunked_array([sample]), series_only=True)
        return _Inside(_Series(chunked, name), lambda part: part.combine_chunks())
    if not hasattr(sample, "columns") and library_of(sample) not in ("polars", "pyarrow"):
        return None
    wrapped = _wrapped(sample, name)
    if isinstance(wrapped, nw.Series):
        return _Series(wrapped, name)
    if not isinstance(wrapped, nw.DataFrame):
        return None
    if wrapped.shape[1] != 1:
        raise not_one_column(name, wrapped.shape)
    (label,) = wrapped.columns
    only = wrapped.get_column(label)
    return _Inside(
        for_pandas.column(only.to_native(), name) or _Series(only, name),
        lambda part: nw.from_native(part, series_only=True).alias(label).to_frame().to_native(),
    )


def table(sample: object, name: str) -> TableAdapter | None:
    return _Table(wrapped) if isinstance(wrapped := _wrapped(sample, name), nw.DataFrame) else None


def _wrapped(sample: Any, name: str) -> object:
    try:
        wrapped = nw.from_native(sample, allow_series=True, pass_through=True)
    except nw.exceptions.DuplicateError as error:
        raise InputError(f"{name} has columns that share a name; rename them. {error}") from None
    if isinstance(wrapped, nw.LazyFrame):
        raise InputError(
            f"{name} is a lazy {type(sample).__name__}, but it must be in memory; "
            "call its collect() or compute() first"
        )
    return wrapped


class _Inside(ColumnAdapter):
    """A column inside a wrapper that results must come back in."""

    def __init__(self, column: ColumnAdapter, wrap: Callable[[Any], object]) -> None:
        self._column, self._wrap = column, wrap
        self.array, self.missing = column.array, column.missing

    def replaced(self, rows: Ints, new: Array) -> object:
        return self._wrap(self._column.replaced(rows, new))

    def taken(self, rows: Ints) -> object:
        return self._wrap(self._column.taken(rows))

    def extended(self, new: Array) -> object:
        return self._wrap(self._column.extended(new))


class _Series(ColumnAdapter):
    """A Polars Series or an Arrow chunked array. Null and NaN stay apart."""

    def __init__(self, series: nw.Series[Any], name: str) -> None:
        self._series = series
        if series.dtype == nw.Decimal:
            # By way of text, which rounds once; Arrow's direct cast does not give 0.3 for 0.3.
            series = series.cast(nw.String).cast(nw.Float64)
        elif not (series.dtype.is_numeric() or series.dtype == nw.Boolean):
            raise not_numbers(name, "text" if series.dtype == nw.String else str(series.dtype))
        self._numeric = series
        if series.null_count():
            self.missing = series.is_null().to_numpy()
            series = series.fill_null(False if series.dtype == nw.Boolean else 0)
        self.array = series.to_numpy()

    def replaced(self, rows: Ints, new: Array) -> object:
        head, items = self._widened(new)
        return (head.scatter(rows.tolist(), items) if new.size else head).to_native()

    def taken(self, rows: Ints) -> object:
        return self._series[rows].to_native()

    def extended(self, new: Array) -> object:
        head, items = self._widened(new)
        return nw.concat([head.to_frame(), items.to_frame()]).get_column(head.name).to_native()

    def _widened(self, new: Array) -> tuple[nw.Series[Any], nw.Series[Any]]:
        """Return the series in a dtype that can hold `new`, and `new` in that dtype."""
        if not new.size:
            return self._series, self._series[:0]
        items = nw.new_series(self._series.name, new, backend=self._series.implementation)
        return self._numeric.cast(items.dtype), items


class _Table(TableAdapter):
    """A Polars or Arrow table."""

    def __init__(self, frame: nw.DataFrame[Any]) -> None:
        self._frame = frame
        self.names = list(frame.columns)

    def column(self, name: Hashable) -> object:
        return self._frame.get_column(str(name)).to_native()

    def replaced(self, columns: Columns) -> object:
        return _with_columns(self._frame, columns)

    def taken(self, rows: Ints) -> object:
        return self._frame[rows].to_native()

    def extended(self, columns: Columns, count: int) -> object:
        stub = self._frame.get_column(str(next(iter(columns)))).to_frame()[
            np.zeros(count, np.int64)
        ]
        return _with_columns(nw.concat([self._frame, stub], how="diagonal"), columns)


def _with_columns(frame: nw.DataFrame[Any], columns: Mapping[Hashable, Any]) -> object:
    return frame.with_columns(
        nw.from_native(column, series_only=True).alias(str(name))
        for name, column in columns.items()
    ).to_native()
