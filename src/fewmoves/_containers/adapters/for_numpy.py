"""NumPy's plain and masked arrays."""

from collections.abc import Hashable

import numpy as np

from fewmoves._containers.adapters.adapter import (
    ColumnAdapter,
    Columns,
    TableAdapter,
    not_one_column,
)
from fewmoves._kernels.arrays import Array, Ints
from fewmoves._kernels.threads import map_pieces

LARGEST_EXACT_INTEGER = 2**53


def column(sample: object, name: str) -> ColumnAdapter | None:
    return ArrayColumn(sample, name) if isinstance(sample, np.ndarray) else None


def table(sample: object, name: str) -> TableAdapter | None:
    return _Matrix(sample) if isinstance(sample, np.ndarray) and sample.ndim == 2 else None


class ArrayColumn(ColumnAdapter):
    """An array of shape (n,) or (n, 1)."""

    def __init__(self, array: Array, name: str) -> None:
        if array.ndim == 0 or array.shape[1:] not in ((), (1,)):
            raise not_one_column(name, array.shape)
        self._source = array if np.ma.isMaskedArray(array) else np.asarray(array)
        self.array = np.asarray(array).reshape(-1)
        if np.ma.getmask(array) is not np.ma.nomask and not array.dtype.names:
            self.missing = np.ma.getmaskarray(array).reshape(-1)

    def replaced(self, rows: Ints, new: Array) -> Array:
        source = self._source
        if np.ma.isMaskedArray(source):
            result = source.astype(new.dtype)
        else:
            result = np.empty(source.shape, new.dtype)
            map_pieces(lambda part: np.copyto(result[part], source[part], "unsafe"), len(source))
        result[rows] = self._shaped(new)
        return result

    def taken(self, rows: Ints) -> Array:
        return self._source[rows]

    def extended(self, new: Array) -> Array:
        return _joined(self._source.astype(new.dtype, copy=False), self._shaped(new))

    def _shaped(self, new: Array) -> Array:
        return new.reshape(new.size, *self._source.shape[1:])


class _Matrix(TableAdapter):
    """A 2-D array, whose columns are numbered from 0."""

    def __init__(self, array: Array) -> None:
        self._array = array if np.ma.isMaskedArray(array) else np.asarray(array)
        self.names = list(range(array.shape[1]))

    def column(self, name: Hashable) -> Array:
        return self._array[:, self.names.index(name)]

    def replaced(self, columns: Columns) -> Array:
        return self._filled(self._array, columns)

    def taken(self, rows: Ints) -> Array:
        return self._array[rows]

    def extended(self, columns: Columns, count: int) -> Array:
        if len(columns) < len(self.names):
            return self._filled(padded(self._array, count), columns)
        return self._filled(_joined(self._array, self._array[np.zeros(count, np.int64)]), columns)

    def _filled(self, array: Array, columns: Columns) -> Array:
        dtype = np.result_type(array, *map(np.asarray, columns.values()))
        result = array.astype(object if dtype.kind == "f" and _past_floats(array) else dtype)
        for name, cells in columns.items():
            result[:, self.names.index(name)] = cells
        return result


def padded(array: Array, count: int) -> Array:
    """Return `array` with `count` missing rows after its own, and nothing rounded."""
    shape = (count, *array.shape[1:])
    if np.ma.isMaskedArray(array):
        return _joined(array, np.ma.masked_all(shape, array.dtype))
    if array.dtype.kind in "Mm":
        return _joined(array, np.full(shape, "NaT", array.dtype))
    if array.dtype.kind not in "biuf" or _past_floats(array):
        return _joined(array.astype(object), np.full(shape, None))
    return _joined(array, np.full(shape, np.nan, array.dtype if array.dtype.kind == "f" else float))


def _joined(head: Array, tail: Array) -> Array:
    parts = [head, tail]
    return np.ma.concatenate(parts) if np.ma.isMaskedArray(head) else np.concatenate(parts)


def _past_floats(array: Array) -> bool:
    if array.dtype.kind not in "iu":
        return False
    return max(int(np.asarray(array).max()), -int(np.asarray(array).min())) > LARGEST_EXACT_INTEGER
