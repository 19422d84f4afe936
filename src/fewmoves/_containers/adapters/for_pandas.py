"""pandas' Series and frames. pandas is never imported here: a user who has one has done so."""

import sys
from collections.abc import Hashable
from typing import Any

import numpy as np

from fewmoves._containers.adapters.adapter import ColumnAdapter, Columns, TableAdapter, not_numbers
from fewmoves._kernels.arrays import Array, DType, Ints


def is_a(sample: object, kind: str) -> bool:
    return "pandas" in sys.modules and isinstance(sample, getattr(sys.modules["pandas"], kind))


def column(sample: object, name: str) -> ColumnAdapter | None:
    return _PandasSeries(sample, name) if is_a(sample, "Series") else None


def table(sample: object, name: str) -> TableAdapter | None:
    return _Frame(sample) if is_a(sample, "DataFrame") else None


class _PandasSeries(ColumnAdapter):
    """A Series backed by NumPy, by a nullable array or by Arrow."""

    def __init__(self, series: Any, name: str) -> None:
        self._series, self._pandas = series, sys.modules["pandas"]
        if series.dtype.kind in "biuf" and hasattr(series.dtype, "numpy_dtype"):
            self.array = series.to_numpy(series.dtype.numpy_dtype, na_value=0)
            self.missing = series.isna().to_numpy()
        elif isinstance(series.dtype, np.dtype):
            self.array = series.to_numpy()
        else:
            raise not_numbers(name, "text" if "str" in str(series.dtype) else str(series.dtype))

    def replaced(self, rows: Ints, new: Array) -> object:
        result, items = self._widened(new)
        result.iloc[rows] = items
        return result

    def taken(self, rows: Ints) -> object:
        return self._series.iloc[rows]

    def extended(self, new: Array) -> object:
        head, items = self._widened(new)
        if not new.size:
            return head
        tail = self._pandas.Series(items, _following_labels(head.index, new.size), name=head.name)
        return self._pandas.concat([head, tail.astype(head.dtype)])

    def _widened(self, new: Array) -> tuple[Any, Any]:
        """Return a copy that can hold `new`, and `new` in its dtype."""
        dtype = _in_family(self._series.dtype, new.dtype)
        return self._series.astype(dtype).copy(), self._pandas.array(new, dtype=dtype)


class _Frame(TableAdapter):
    """Handled by position, since pandas lets labels of rows and of columns repeat."""

    def __init__(self, frame: Any) -> None:
        self._frame = frame
        self.names = list(frame.columns)

    def column(self, name: Hashable) -> object:
        return self._frame.iloc[:, self.names.index(name)]

    def replaced(self, columns: Columns) -> object:
        result = self._frame.copy()
        for name, column in columns.items():
            result.isetitem(self.names.index(name), column)
        return result

    def taken(self, rows: Ints) -> object:
        return self._frame.take(rows)

    def extended(self, columns: Columns, count: int) -> object:
        frame = self._frame
        parts: list[Any] = [
            columns[name] if name in columns else padded(frame.iloc[:, place], count)
            for place, name in enumerate(self.names)
        ]
        result = sys.modules["pandas"].concat(
            [part.reset_index(drop=True) for part in parts], axis=1, ignore_index=True
        )
        result.index = frame.index.append(_following_labels(frame.index, count))
        result.columns, result.attrs = frame.columns, frame.attrs
        return result


def padded(series: Any, count: int) -> object:
    """Return `series` with `count` missing rows after its own, and nothing rounded."""
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biu":
        series = series.convert_dtypes()
    result = series.reset_index(drop=True).reindex(range(len(series) + count))
    return result.set_axis(series.index.append(_following_labels(series.index, count)))


def _in_family(like: Any, plain: DType) -> object:
    """Return `plain` in the family of the pandas dtype `like`: NumPy, nullable or Arrow."""
    if isinstance(like, np.dtype):
        return plain
    if like.numpy_dtype == plain:
        return like
    is_arrow = isinstance(like, sys.modules["pandas"].ArrowDtype)
    return f"{plain.name}[pyarrow]" if is_arrow else plain.name.capitalize()


def _following_labels(index: Any, count: int) -> object:
    """Label `count` new rows of a pandas index: integers count on; other labels are missing."""
    pandas = sys.modules["pandas"]
    if index.nlevels > 1:
        return pandas.MultiIndex.from_arrays([[None] * count] * index.nlevels, names=index.names)
    if index.dtype.kind in "iu":
        start = int(index.max()) + 1
        return pandas.RangeIndex(start, start + count, name=index.name)
    dtype = object if index.dtype.kind == "b" else index.dtype
    return pandas.Index([None] * count, dtype=dtype, name=index.name)
