"""The kinds of container that hold one column, each read and rebuilt in its own way."""

import reprlib
import sys
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fewmoves._containers.numbers import (
    LARGEST_EXACT_INTEGER,
    exact_floats,
    holding,
    not_numbers,
)
from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._kernels.threads import map_pieces


class Kind(Protocol):
    """A container with its contents. No method changes it."""

    floats: Floats
    """Every entry, NaN where missing."""
    dtype: np.dtype[Any]

    def replaced(self, positions: Ints, new: Floats) -> Any: ...
    def taken(self, positions: Ints) -> Any: ...
    def extended(self, new: Floats) -> Any: ...


def kind_of(sample: Any, name: str, workers: int | None = None) -> Kind:
    """Wrap `sample`, which is called `name` in errors."""
    if isinstance(sample, np.ndarray):
        return _Array(sample, name, workers)
    if isinstance(sample, list | tuple | range):
        return _List(sample, name)
    library = type(sample).__module__.partition(".")[0]
    if library == "dask":
        raise InputError(
            f"{name} is partitioned, which only the sample of distance() and repair() may be; "
            "call its compute() first"
        )
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(sample, pandas.Series):
        return _PandasSeries(sample, name)
    if hasattr(sample, "columns") or library in ("polars", "pyarrow"):
        from fewmoves._containers.adapters.for_narwhals import frame_kind

        return frame_kind(sample, name)
    if not isinstance(sample, str | bytes) and np.ndim(sample) > 0:
        return _Array(np.asarray(sample), name, workers)
    raise InputError(
        f"{name} must be a list, an array or a Series, but is {type(sample).__name__} "
        f"({reprlib.repr(sample)})"
    )


def not_one_column(name: str, shape: tuple[float, ...]) -> InputError:
    return InputError(
        f"{name} must be one column, but has shape {shape}; pick a column, "
        "or for a table give the target as a mapping {column: target}"
    )


class _Array:
    """A plain or masked array of shape (n,) or (n, 1)."""

    def __init__(self, array: NDArray[Any], name: str, workers: int | None) -> None:
        if array.ndim == 0 or array.shape[1:] not in ((), (1,)):
            raise not_one_column(name, array.shape)
        self._array = array if np.ma.isMaskedArray(array) else np.asarray(array)
        self._workers = workers
        self.dtype = array.dtype
        hidden = np.ma.getmask(array)
        if hidden is np.ma.nomask or array.dtype.kind not in "biufO":
            self.floats = exact_floats(np.asarray(array).reshape(-1), name)
        else:
            shown = exact_floats(np.ma.filled(array, 0).reshape(-1), name)
            self.floats = np.where(hidden.reshape(-1), np.nan, shown)

    def replaced(self, positions: Ints, new: Floats) -> Any:
        source, dtype = self._array, holding(self.dtype, new)
        if np.ma.isMaskedArray(source):
            result = source.astype(dtype)
        else:
            result = np.empty(source.shape, dtype)
            map_pieces(
                lambda piece: np.copyto(result[piece], source[piece], casting="unsafe"),
                len(source),
                self._workers,
            )
        result[positions] = self._shaped(new, dtype)
        return result

    def taken(self, positions: Ints) -> Any:
        return self._array[positions]

    def extended(self, new: Floats) -> Any:
        dtype = holding(self.dtype, new)
        join: Any = np.ma.concatenate if np.ma.isMaskedArray(self._array) else np.concatenate
        return join([self._array.astype(dtype, copy=False), self._shaped(new, dtype)])

    def _shaped(self, new: Floats, dtype: np.dtype[Any]) -> NDArray[Any]:
        return new.astype(dtype).reshape(new.size, *self._array.shape[1:])


class _List:
    """A list or tuple of numbers, or of rows of one number. Unchanged items stay themselves."""

    def __init__(self, items: Sequence[Any], name: str) -> None:
        self._items = items
        self._build = tuple if isinstance(items, tuple) else list
        try:
            # NumPy would turn a masked item into NaN with a warning, and numbers beside text
            # into text, and round a large integer that stands beside floats.
            plain = set(map(type, items)) <= {int, float}
            array = np.array(items) if plain else np.array(items, dtype=object)
        except ValueError:
            raise InputError(f"{name} must be one column, but has rows of mixed shapes") from None
        if array.dtype.kind == "f" and np.any(np.abs(array) >= LARGEST_EXACT_INTEGER):
            array = np.array(items, dtype=object)
        self.floats = _Array(array, name, 1).floats
        self._nested = array.ndim == 2
        self.dtype = array.dtype
        if array.dtype.kind == "O":
            present = array.reshape(-1)[~np.isnan(self.floats)]
            self.dtype = np.dtype(np.float64)
            for types, dtype in ((int | np.integer, np.int64), (bool | np.bool_, np.bool_)):
                if all(isinstance(item, types) for item in present):
                    self.dtype = np.dtype(dtype)

    def replaced(self, positions: Ints, new: Floats) -> Any:
        items = list(self._items)
        for position, item in zip(positions.tolist(), self._as_items(new), strict=True):
            items[position] = item
        return self._build(items)

    def taken(self, positions: Ints) -> Any:
        return self._build(self._items[position] for position in positions.tolist())

    def extended(self, new: Floats) -> Any:
        return self._build([*self._items, *self._as_items(new)])

    def _as_items(self, new: Floats) -> list[Any]:
        typed = new.astype(holding(self.dtype, new))
        return list((typed[:, None] if self._nested else typed).tolist())


class _PandasSeries:
    """A pandas Series backed by NumPy, by a nullable array or by Arrow."""

    def __init__(self, series: Any, name: str) -> None:
        self._series = series
        self._pandas = sys.modules["pandas"]
        if isinstance(series.dtype, np.dtype):
            array = series.to_numpy()
            self.floats = exact_floats(array, name)
        elif series.dtype.kind in "biuf" and hasattr(series.dtype, "numpy_dtype"):
            array = series.to_numpy(series.dtype.numpy_dtype, na_value=0)
            self.floats = np.where(series.isna().to_numpy(), np.nan, exact_floats(array, name))
        else:
            raise not_numbers(name, "text" if "str" in str(series.dtype) else str(series.dtype))
        self.dtype = array.dtype

    def replaced(self, positions: Ints, new: Floats) -> Any:
        result, items = self._widened(new)
        result.iloc[positions] = items
        return result

    def taken(self, positions: Ints) -> Any:
        return self._series.iloc[positions]

    def extended(self, new: Floats) -> Any:
        head, items = self._widened(new)
        if not new.size:
            return head
        tail = self._pandas.Series(items, following_labels(head.index, new.size), name=head.name)
        return self._pandas.concat([head, tail.astype(head.dtype)])

    def _widened(self, new: Floats) -> tuple[Any, Any]:
        """Return a copy that can hold `new`, and `new` in its dtype."""
        plain = holding(self.dtype, new)
        dtype = pandas_dtype(self._series.dtype, plain)
        return self._series.astype(dtype).copy(), self._pandas.array(new.astype(plain), dtype=dtype)


def pandas_dtype(like: Any, plain: np.dtype[Any]) -> Any:
    """Return `plain` in the family of the pandas dtype `like`: NumPy, nullable or Arrow."""
    if isinstance(like, np.dtype):
        return plain
    if like.numpy_dtype == plain:
        return like
    is_arrow = isinstance(like, sys.modules["pandas"].ArrowDtype)
    return f"{plain.name}[pyarrow]" if is_arrow else plain.name.capitalize()


def following_labels(index: Any, count: int) -> Any:
    """Label `count` new rows of a pandas index: integers count on; other labels are missing."""
    pandas = sys.modules["pandas"]
    if index.nlevels > 1:
        return pandas.MultiIndex.from_arrays([[None] * count] * index.nlevels, names=index.names)
    if index.dtype.kind in "iu":
        start = int(index.max()) + 1
        return pandas.RangeIndex(start, start + count, name=index.name)
    dtype = object if index.dtype.kind == "b" else index.dtype
    return pandas.Index([None] * count, dtype=dtype, name=index.name)
