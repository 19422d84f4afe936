"""NumPy's plain and masked arrays."""

from collections.abc import Hashable
from decimal import Decimal
from typing import Any

import numpy as np

from fewmoves._containers.adapters.adapter import (
    ColumnAdapter,
    Columns,
    TableAdapter,
    not_one_column,
    splice_order,
)
from fewmoves._containers.adapters.arrival import Arrival, object_array
from fewmoves._kernels.arrays import Array, DType, Floats, Ints, Mask
from fewmoves._kernels.long_arrays import copy_into, taken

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
        self._source = _kept(array)
        self.array = np.asarray(array).reshape(-1)
        if np.ma.getmask(array) is not np.ma.nomask and not array.dtype.names:
            self.missing = np.ma.getmaskarray(array).reshape(-1)

    def replaced(self, rows: Ints, new: Array) -> Array:
        source, dtype = self._source, self.widened(new)
        if type(source) is not np.ndarray:
            result = source.astype(dtype)
        else:
            result = copy_into(np.empty(source.shape, dtype), source)
        _writable(result)[rows] = self._shaped(new)
        return result

    def taken(self, rows: Ints) -> Array:
        return taken(self._source, rows)

    def extended(self, new: Array) -> Array:
        source = self._source
        filled, gaps = split_gaps(new, source.dtype)
        if gaps.any() and np.ma.isMaskedArray(source):
            new = np.ma.array(filled, mask=gaps)
        elif gaps.any() and source.dtype.kind in "UST":
            if not hasattr(source.dtype, "na_object"):
                return joined(source.astype(object), self._shaped(new))
            return joined(source, self._shaped(np.where(gaps, source.dtype.na_object, new)))
        return joined(source.astype(self.widened(new), copy=False), self._shaped(new))

    def widened(self, new: Array) -> DType:
        """Return the dtype of a copy that takes in `new`."""
        own = self._source.dtype
        if own.kind not in "UST":
            return own if own.kind in "OMm" else new.dtype
        texts = np.asarray(new).tolist()
        if own.kind == "T" or not texts:
            return own
        typed = np.array(texts, own.kind)
        if typed.tolist() != texts:  # Fixed widths drop trailing zero characters.
            return np.dtype(object)
        return own if typed.itemsize <= own.itemsize else typed.dtype.newbyteorder(own.byteorder)

    def _shaped(self, new: Array) -> Array:
        return new.reshape(new.size, *self._source.shape[1:])


class _Matrix(TableAdapter):
    """A 2-D array, whose columns are numbered from 0."""

    def __init__(self, array: Array) -> None:
        self._array = _kept(array)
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
        return self._filled(joined(self._array, self._array[np.zeros(count, np.int64)]), columns)

    def arrival(self, name: Hashable, rows: Ints) -> Arrival:
        return ArrayArrival(self.column(name)[rows], f"column {name!r}")

    def receiving(self, name: Hashable, arrival: Arrival, rows: Ints | None) -> Array:
        return received(self.column(name), arrival, rows)

    def _filled(self, array: Array, columns: Columns) -> Array:
        dtype = _common(array, *map(np.asarray, columns.values()))
        result = _cast(array, dtype)
        for name, cells in columns.items():
            _writable(result)[:, self.names.index(name)] = _cast(np.asanyarray(cells), dtype)
        return result


class ArrayArrival(Arrival):
    def objects(self) -> list[object]:
        cells, masked = (
            _cast(np.asarray(self.native), np.dtype(object)),
            np.ma.getmaskarray(self.native),
        )
        if self.native.dtype.kind == "O":
            masked |= np.array([is_missing(x) and not isinstance(x, float) for x in cells], bool)
        elif self.native.dtype.kind in "MmT":
            masked |= np.array(list(map(is_missing, cells)), bool)
        return [None if gap is True else x for x, gap in zip(cells, masked.tolist(), strict=True)]

    def typed(self) -> tuple[Array, Mask] | None:
        if self.native.dtype.kind not in "biufcMm":
            return super().typed()
        gaps = np.ma.getmaskarray(self.native)
        return np.asarray(self.native)[~gaps], gaps

    def arrow(self) -> Any:
        import pyarrow as pa

        array = np.asarray(self.native)
        if array.dtype.kind not in "biufMm" or array.itemsize > 8:
            return super().arrow()
        dtype = array.dtype.newbyteorder("=")
        if dtype.kind in "Mm" and dtype != "M8[D]":  # Arrow has only these units.
            dtype = np.result_type(
                f"{dtype.kind}8[s]", f"{dtype.kind}8[{np.datetime_data(dtype)[0]}]"
            )
        return pa.chunked_array(
            [
                pa.array(
                    array.astype(dtype),
                    mask=np.ma.getmaskarray(self.native) | (array != array) & (dtype.kind != "f"),
                )
            ]
        )


def received(array: Array, arrival: Arrival, rows: Ints | None) -> Array:
    """Return a flat array with `arrival` in `rows`, or with None appended."""
    tail, count = arrival.native, len(arrival.native)
    order, gaps = splice_order(len(array), count, rows), np.zeros(count, bool)
    if not (type(tail) is type(array) and tail.dtype == array.dtype):
        if array.dtype.kind in "biufcMm" and (typed := arrival.typed()) is not None:
            tail, gaps = typed
        else:
            tail = object_array(arrival.objects())
            gaps = np.array([item is None for item in tail])
            tail = tail[~gaps]
            texts = {"U": str, "S": bytes, "T": str}.get(array.dtype.kind)
            if texts and all(isinstance(item, texts) for item in tail):
                tail = tail.astype(ArrayColumn(array, arrival.name).widened(tail))
        dtype = _common(np.asarray(array), tail)
        array, tail = _cast(array, dtype), _cast(tail, dtype)
    both = joined(array, tail)
    if not gaps.any():
        return both[order]
    places = np.where(gaps, len(both), len(array) + np.cumsum(~gaps) - 1)
    return padded(both, 1)[np.append(np.arange(len(array)), places)[order]]


def _common(own: Array, *others: Array) -> DType:
    """Return the dtype of `own` if it holds all the arrays exactly, or else one that does."""
    arrays = [own, *(other for other in others if other.size and other.dtype != own.dtype)]
    kinds = {array.dtype.kind for array in arrays}
    if len(arrays) == 1 or "O" in kinds or not (len(kinds) == 1 or kinds <= set("biufc")):
        return own.dtype if len(arrays) == 1 else np.dtype(object)
    wide = np.result_type(*arrays)
    for dtype in (own.dtype, *[np.dtype(np.int64)] * (kinds <= set("iu")), wide):
        if all(_survives(np.asarray(array), dtype) for array in arrays):
            return dtype
    return np.dtype(object)


def _survives(array: Array, dtype: DType) -> bool:
    if array.dtype == dtype or (dtype.kind in "US" and dtype.itemsize >= array.itemsize):
        return True
    if array.dtype.kind == "c" and dtype.kind != "c":
        return False
    with np.errstate(all="ignore"):
        there = array.astype(dtype)
        same = (there.astype(array.dtype) == array) & (there == array)
    return bool(np.all(same | ((array != array) & (there != there))))


def _cast(array: Array, dtype: DType) -> Array:
    """Do as `astype`, but let no date in nanoseconds turn into an integer."""
    result = array.astype(dtype)
    if dtype.kind == "O" and array.dtype.kind in "Mm":
        plain, objects = np.asarray(array), np.asarray(result)
        for place in np.ndindex(plain.shape):
            objects[place] = plain[place] if isinstance(objects[place], int) else objects[place]
    return result


def padded(array: Array, count: int) -> Array:
    """Return `array` with `count` missing rows after its own, and nothing rounded."""
    shape = (count, *array.shape[1:])
    if np.ma.isMaskedArray(array):
        return joined(array, np.ma.masked_all(shape, array.dtype))
    if array.dtype.kind in "Mm":
        return joined(array, np.full(shape, "NaT", array.dtype))
    if hasattr(array.dtype, "na_object"):
        return joined(array, np.full(shape, array.dtype.na_object, object))
    if array.dtype.kind not in "biufc" or _past_floats(array):
        return joined(array.astype(object), np.full(shape, None))
    return joined(
        array if array.dtype.kind in "fc" else array.astype(float), np.full(shape, np.nan)
    )


def joined(head: Array, tail: Array) -> Array:
    """Return the rows of both in the dtype, class and memory order of `head`."""
    result = np.empty_like(head, shape=(len(head) + len(tail), *head.shape[1:]))
    if np.ma.isMaskedArray(result):
        result.mask = False
    cells = _writable(result)
    if type(head) is np.ndarray:
        copy_into(cells[: len(head)], head)
    else:
        cells[: len(head)] = _writable(head)
    cells[len(head) :] = _writable(tail)
    return result


def holding(dtype: DType, new: Floats) -> DType:
    """Return `dtype` if it holds `new` exactly, or else int64 or float64."""
    if dtype == np.float64:
        return dtype
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            exact = np.array_equal(new.astype(dtype), new, equal_nan=True)
        return dtype if exact else np.dtype(np.float64)
    if not np.all((new == np.rint(new)) & (np.abs(new) <= LARGEST_EXACT_INTEGER)):
        return np.dtype(np.float64)
    low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    return dtype if bool(np.all((new >= low) & (new <= high))) else np.dtype(np.int64)


def split_gaps(new: Array, like: DType) -> tuple[Array, Mask]:
    """Return `new` with stand-ins for its missing entries, and where those are.

    Numbers that were floats only in order to hold NaN go back to the dtype `like`.
    """
    gaps = np.array([x is None for x in new], bool) if new.dtype.kind == "O" else new != new
    if not gaps.any():
        return new, gaps
    filled = new.copy()
    filled[gaps] = np.zeros(1, like)[0] if like.kind in "UST" else 0
    if new.dtype.kind == "f" and like.kind in "biu":
        filled = filled.astype(holding(like, filled))
    return filled, gaps


def is_missing(item: object) -> bool:
    """Say whether an object is None, NaN, NaT or some library's own mark for a missing value."""
    if item is None or item is np.ma.masked:
        return True
    if isinstance(item, Decimal):
        return item.is_nan()
    differs: object = item != item
    return differs is True or differs is np.True_ or type(item).__name__ == "NAType"


def first_present(array: Array) -> object:
    """Return the first object that is not missing, which tells what kind of column it is."""
    return next((item for item in array if not is_missing(item)), None)


def _writable(array: Array) -> Array:
    """Get round a subclass's own rules, such as on units, except for a mask."""
    return array if np.ma.isMaskedArray(array) else np.asarray(array)


def _kept(array: Array) -> Array:
    """Keep a subclass, unless its rows stay 2-D or it stands for a file."""
    return np.asarray(array) if isinstance(array, np.matrix | np.memmap) else array


def _past_floats(array: Array) -> bool:
    if array.dtype.kind not in "iu":
        return False
    return max(int(np.asarray(array).max()), -int(np.asarray(array).min())) > LARGEST_EXACT_INTEGER
