"""The kinds of container that hold a table, each taken apart and rebuilt in its own way."""

import sys
from collections.abc import Hashable, Mapping
from typing import Any, Protocol

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from fewmoves._containers.adapters.for_numpy import following_labels
from fewmoves._containers.numbers import LARGEST_EXACT_INTEGER
from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Ints

Columns = Mapping[Hashable, Any]


class Layout(Protocol):
    """A table whose columns come out, and go back in, as its library's own kind of column."""

    names: list[Hashable]

    def column(self, name: Hashable) -> Any: ...
    def replaced(self, columns: Columns) -> Any: ...
    def taken(self, positions: Ints) -> Any: ...
    def extended(self, columns: Columns, count: int) -> Any:
        """Take in `columns`, which are `count` rows longer; pad the others as missing."""


def layout_of(table: Any, name: str) -> Layout:
    """Wrap `table`, which is called `name` in errors."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(table, pandas.DataFrame):
        return _PandasFrame(table)
    if isinstance(table, Mapping):
        return _Named(table, name)
    if isinstance(table, np.ndarray) and table.ndim == 2:
        return _Matrix(table)
    if isinstance(table, list | tuple) and table and isinstance(table[0], list | tuple):
        return _Rows(table, name)
    try:
        frame = nw.from_native(table, pass_through=True)
    except nw.exceptions.DuplicateError as error:
        raise InputError(f"{name} has columns that share a name; rename them. {error}") from None
    if isinstance(frame, nw.DataFrame):
        return _Frame(frame)
    if isinstance(frame, nw.LazyFrame):
        raise InputError(
            f"{name} is a lazy {type(table).__name__}, but a table must be in memory; "
            "call its collect() or compute() first"
        )
    shape = f" of shape {table.shape}" if hasattr(table, "shape") else ""
    raise InputError(
        f"{name} must be a table (a data frame, a 2-D array or a mapping of columns), but is "
        f"{type(table).__name__}{shape}; a single column takes a single target, not one by column"
    )


class _PandasFrame:
    """Handled by position, since pandas lets labels of rows and of columns repeat."""

    def __init__(self, frame: Any) -> None:
        self._frame = frame
        self.names = list(frame.columns)

    def column(self, name: Hashable) -> Any:
        return self._frame.iloc[:, self.names.index(name)]

    def replaced(self, columns: Columns) -> Any:
        result = self._frame.copy()
        for name, column in columns.items():
            result.isetitem(self.names.index(name), column)
        return result

    def taken(self, positions: Ints) -> Any:
        return self._frame.take(positions)

    def extended(self, columns: Columns, count: int) -> Any:
        frame = self._frame
        parts = [
            columns[name] if name in columns else _padded(frame.iloc[:, place], count)
            for place, name in enumerate(self.names)
        ]
        result = sys.modules["pandas"].concat(
            [part.reset_index(drop=True) for part in parts], axis=1, ignore_index=True
        )
        result.index = frame.index.append(following_labels(frame.index, count))
        result.columns, result.attrs = frame.columns, frame.attrs
        return result


class _Frame:
    """A Polars or Arrow table."""

    def __init__(self, frame: nw.DataFrame[Any]) -> None:
        self._frame = frame
        self.names: list[Hashable] = list(frame.columns)

    def column(self, name: Hashable) -> Any:
        return self._frame.get_column(str(name)).to_native()

    def replaced(self, columns: Columns) -> Any:
        return _with_columns(self._frame, columns)

    def taken(self, positions: Ints) -> Any:
        return self._frame[positions].to_native()

    def extended(self, columns: Columns, count: int) -> Any:
        stub = self._frame.get_column(str(next(iter(columns)))).to_frame()[
            np.zeros(count, np.int64)
        ]
        return _with_columns(nw.concat([self._frame, stub], how="diagonal"), columns)


def _with_columns(frame: nw.DataFrame[Any], columns: Columns) -> Any:
    return frame.with_columns(
        nw.from_native(column, series_only=True).alias(str(name))
        for name, column in columns.items()
    ).to_native()


class _Matrix:
    """A plain or masked 2-D array, whose columns are numbered from 0."""

    def __init__(self, array: NDArray[Any]) -> None:
        self._array = array if np.ma.isMaskedArray(array) else np.asarray(array)
        self.names: list[Hashable] = list(range(array.shape[1]))

    def column(self, name: Hashable) -> Any:
        return self._array[:, self.names.index(name)]

    def replaced(self, columns: Columns) -> Any:
        return self._filled(self._array, columns)

    def taken(self, positions: Ints) -> Any:
        return self._array[positions]

    def extended(self, columns: Columns, count: int) -> Any:
        if len(columns) < len(self.names):
            return self._filled(_padded(self._array, count), columns)
        join: Any = np.ma.concatenate if np.ma.isMaskedArray(self._array) else np.concatenate
        return self._filled(join([self._array, self._array[np.zeros(count, np.int64)]]), columns)

    def _filled(self, array: NDArray[Any], columns: Columns) -> Any:
        dtype = np.result_type(array, *columns.values())
        result = array.astype(object if dtype.kind == "f" and _past_floats(array) else dtype)
        for name, column in columns.items():
            result[:, self.names.index(name)] = column
        return result


class _Rows:
    """A list or tuple of rows, whose columns are numbered from 0."""

    def __init__(self, rows: Any, name: str) -> None:
        if any(not isinstance(row, list | tuple) or len(row) != len(rows[0]) for row in rows):
            raise InputError(f"{name} has rows of mixed lengths; pad them with None")
        self._rows = rows
        self.names: list[Hashable] = list(range(len(rows[0])))

    def column(self, name: Hashable) -> Any:
        place = self.names.index(name)
        return [row[place] for row in self._rows]

    def replaced(self, columns: Columns) -> Any:
        return self.extended(columns, 0)

    def taken(self, positions: Ints) -> Any:
        return self._built(self._rows[position] for position in positions.tolist())

    def extended(self, columns: Columns, count: int) -> Any:
        parts = [columns.get(name) or _padded(self.column(name), count) for name in self.names]
        return self._built(zip(*parts, strict=True))

    def _built(self, rows: Any) -> Any:
        row_type = tuple if isinstance(self._rows[0], tuple) else list
        return (tuple if isinstance(self._rows, tuple) else list)(map(row_type, rows))


class _Named:
    """A mapping from names to lists, arrays or pandas Series. It comes back as a dict."""

    def __init__(self, columns: Columns, name: str) -> None:
        pandas = sys.modules.get("pandas")
        allowed = (list, tuple, range, np.ndarray, *([pandas.Series] if pandas else []))
        for label, column in columns.items():
            if not isinstance(column, allowed) or getattr(column, "ndim", 1) != 1:
                raise InputError(
                    f"column {label!r} of {name} must be a list, a 1-D array or a pandas Series, "
                    f"but is {type(column).__name__}; or pass a data frame"
                )
        lengths = {label: len(column) for label, column in columns.items()}
        if len(set(lengths.values())) > 1:
            raise InputError(f"the columns of {name} must be equally long, but have {lengths}")
        self._columns = columns
        self.names = list(columns)

    def column(self, name: Hashable) -> Any:
        return self._columns[name]

    def replaced(self, columns: Columns) -> Any:
        return self.taken(np.arange(len(self.column(self.names[0])))) | dict(columns)

    def taken(self, positions: Ints) -> Any:
        return {
            name: column.take(positions)
            if hasattr(column, "take")
            else [column[position] for position in positions.tolist()]
            for name, column in self._columns.items()
        }

    def extended(self, columns: Columns, count: int) -> Any:
        return {
            name: columns[name] if name in columns else _padded(column, count)
            for name, column in self._columns.items()
        }


def _past_floats(array: NDArray[Any]) -> bool:
    if array.dtype.kind not in "iu":
        return False
    return max(int(np.asarray(array).max()), -int(np.asarray(array).min())) > LARGEST_EXACT_INTEGER


def _padded(column: Any, count: int) -> Any:
    """Return a list, an array or a pandas Series with `count` missing rows, and nothing rounded."""
    if isinstance(column, list | tuple | range):
        return [*column, *[None] * count]
    if isinstance(column, np.ndarray):
        shape = (count, *column.shape[1:])
        if np.ma.isMaskedArray(column):
            return np.ma.concatenate([column, np.ma.masked_all(shape, column.dtype)])
        if column.dtype.kind in "Mm":
            return np.concatenate([column, np.full(shape, "NaT", column.dtype)])
        if column.dtype.kind not in "biuf" or _past_floats(column):
            return np.concatenate([column.astype(object), np.full(shape, None)])
        dtype = column.dtype if column.dtype.kind == "f" else np.float64
        return np.concatenate([column, np.full(shape, np.nan, dtype)])
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biu":
        column = column.convert_dtypes()
    result = column.reset_index(drop=True).reindex(range(len(column) + count))
    return result.set_axis(column.index.append(following_labels(column.index, count)))
