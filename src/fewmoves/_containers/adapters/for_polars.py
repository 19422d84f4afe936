"""Polars' Series and frames, whose cells are read and widened as Arrow's are."""

import re
import sys
from collections.abc import Hashable
from typing import Any

from fewmoves._containers.adapters import arrow_cells
from fewmoves._containers.adapters.adapter import (
    ColumnAdapter,
    Columns,
    Inside,
    TableAdapter,
    is_a,
    not_one_column,
    splice_order,
    unreadable,
)
from fewmoves._containers.adapters.arrival import Arrival
from fewmoves._containers.adapters.arrow_cells import Cells
from fewmoves._containers.adapters.for_arrow import ArrowColumn
from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Array, Ints

pl: Any = sys.modules["polars"]


def column(sample: Any, name: str) -> ColumnAdapter | None:
    if is_a(sample, "polars", "Series"):
        return _PolarsSeries(sample, name)
    if sample.width != 1:
        raise not_one_column(name, sample.shape)
    return Inside(_PolarsSeries(sample.to_series(), name), lambda part: part.to_frame())


def table(sample: object, name: str) -> TableAdapter | None:
    return _PolarsFrame(sample) if is_a(sample, "polars", "DataFrame") else None


class _PolarsSeries(ColumnAdapter):
    def __init__(self, series: Any, name: str) -> None:
        self._series, self._name = series, name
        if series.dtype == pl.Object or series.dtype.is_nested():
            raise unreadable(name, series.dtype)
        if series.dtype == pl.Enum:
            self._arrow = ArrowColumn(to_arrow(series.to_physical(), name), name)
            self._arrow.levels, self._arrow.ordered = series.dtype.categories.to_list(), True
        else:
            self._arrow = ArrowColumn(to_arrow(series, name), name)
        self.read_as(self._arrow)

    def replaced(self, rows: Ints, new: Array) -> object:
        return self.extended(new).gather(splice_order(self.array.size, new.size, rows))

    def taken(self, rows: Ints) -> object:
        return self._series.gather(rows)

    def extended(self, new: Array) -> Any:
        return _joined(self._series, self._arrow.cells_of(new), self._name)


class _PolarsFrame(TableAdapter):
    def __init__(self, frame: Any) -> None:
        self._frame = frame
        self.names = list(frame.columns)

    def column(self, name: Hashable) -> object:
        return self._frame.get_column(name)

    def replaced(self, columns: Columns) -> object:
        return self.extended(columns, 0)

    def taken(self, rows: Ints) -> object:
        return self._frame[rows]

    def extended(self, columns: Columns, count: int) -> object:
        return pl.DataFrame(
            {
                name: columns[name] if name in columns else _padded(self.column(name), count)
                for name in self.names
            }
        )

    def arrival(self, name: Hashable, rows: Ints) -> Arrival:
        return _PolarsArrival(self._frame.get_column(name).gather(rows), f"column {name!r}")

    def receiving(self, name: Hashable, arrival: Arrival, rows: Ints | None) -> object:
        head, tail = self._frame.get_column(name), arrival.native
        if is_a(tail, "polars", "Series") and tail.dtype == head.dtype:
            both = pl.concat([head, tail])
        elif head.dtype == pl.Object:
            both = pl.Series(name, [*head, *arrival.objects()], dtype=pl.Object)
        else:
            both = _joined(head, arrival.arrow(), arrival.name)
        return both.gather(splice_order(len(head), len(tail), rows))


class _PolarsArrival(Arrival):
    def objects(self) -> list[object]:
        # Polars' own objects stop at microseconds.
        return super().objects() if self.native.dtype.is_temporal() else list(self.native.to_list())

    def arrow(self) -> Cells:
        return (
            super().arrow() if self.native.dtype == pl.Object else to_arrow(self.native, self.name)
        )


def to_arrow(series: Any, name: str) -> Cells:
    """Return the cells of a Series in a type that Arrow knows."""
    if series.dtype in (pl.Categorical, pl.Enum):
        series = series.cast(pl.String)
    elif _is_wide(series.dtype):
        narrow = series.cast(pl.Int64, strict=False)
        if narrow.null_count() > series.null_count():
            raise InputError(
                f"{name} has integers past 2**63, which neither floats nor Arrow hold; subtract "
                "an offset or use a coarser unit, in the target too"
            )
        series = narrow
    return arrow_cells.chunked(series.to_arrow())


def _is_wide(dtype: Any) -> bool:
    return str(dtype) in ("Int128", "UInt128")


def _padded(series: Any, count: int) -> Any:
    return pl.concat([series, series.clear(count)]) if count else series


def _joined(head: Any, tail: Cells, name: str) -> Any:
    """Do as `arrow_cells.joined`, and keep the types that only Polars has."""
    dtype = head.dtype
    if (fitted := arrow_cells.held(tail, to_arrow(head.clear(), name).type)) is not None:
        last = pl.Series(head.name, fitted)
        if dtype == pl.Enum:
            dtype = pl.Enum(
                pl.concat([dtype.categories.alias(head.name), last.drop_nulls()]).unique(
                    maintain_order=True
                )
            )
            head = head if dtype == head.dtype else head.cast(pl.String).cast(dtype)
        if (typed := last.cast(dtype, strict=False)).null_count() == last.null_count():
            return pl.concat([head, typed], rechunk=True)
    both = arrow_cells.joined(to_arrow(head, name), tail, name)
    if re.search("decimal256|extension|union|interval|list_view", str(both.type)):
        raise InputError(
            f"{name} would need the type {both.type}, which Polars lacks; cast its new cells first"
        )
    return pl.Series(head.name, both)
