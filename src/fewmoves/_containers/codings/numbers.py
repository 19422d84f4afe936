"""Columns of numbers and booleans: to exact float64, and back to a dtype that holds new values."""

import numbers
import reprlib
import sys
from decimal import Decimal
from typing import Self

import numpy as np

from fewmoves._containers.adapters.adapter import ColumnAdapter, not_numbers
from fewmoves._containers.adapters.for_numpy import LARGEST_EXACT_INTEGER
from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Array, DType, Floats

_REAL = (numbers.Real, Decimal, np.bool_)


class Numbers:
    """A `Coding` in which each entry stands for itself. Nothing is rounded."""

    def __init__(self, dtype: DType, *, boxed: bool = False) -> None:
        self.dtype, self._boxed = dtype, boxed
        self.precision = dtype if dtype.kind == "f" and dtype.itemsize < 8 else np.dtype(float)

    @classmethod
    def of(cls, adapter: ColumnAdapter) -> Self | None:
        array = adapter.array
        if adapter.levels is not None:
            return None
        if array.dtype.kind != "O":
            return cls(array.dtype) if array.dtype.kind in "biuf" else None
        present = [item for item in array if isinstance(item, _REAL) and item == item]
        for types, dtype in ((bool | np.bool_, bool), (int | np.integer, np.int64)):
            if all(isinstance(item, types) for item in present):
                return cls(np.dtype(dtype), boxed=True)
        return cls(np.dtype(float), boxed=True)

    def encode(self, adapter: ColumnAdapter, name: str) -> Floats:
        array, missing = adapter.array, adapter.missing
        if adapter.levels is not None or array.dtype.kind not in "biufO":
            raise not_numbers(name, "text")
        if missing is None or not missing.any():
            return exact_floats(array, name)
        return np.where(missing, np.nan, exact_floats(np.where(missing, False, array), name))

    def decode(self, floats: Floats) -> Array:
        typed = floats.astype(_holding(self.dtype, floats))
        return typed.astype(object) if self._boxed else typed

    def show(self, value: float) -> str:
        return f"{value:.6g}"


def exact_floats(array: Array, name: str) -> Floats:
    """Return a flat array of numbers as contiguous float64, NaN where missing."""
    kind = array.dtype.kind
    if kind == "O":
        return np.array([_exact_float(item, i, name) for i, item in enumerate(array)], np.float64)
    if kind in "iu" and array.itemsize > 4 and array.size:
        for position in (int(array.argmin()), int(array.argmax())):
            _exact_float(int(array[position]), position, name)
    floats = np.ascontiguousarray(array, dtype=np.float64)
    if array.itemsize > 8 and not np.array_equal(floats, array, equal_nan=True):
        raise InputError(
            f"{name} holds {array.dtype} values that float64 would round; "
            "convert them with astype(float) if that is acceptable"
        )
    return floats


def _exact_float(item: object, position: int, name: str) -> float:
    if isinstance(item, int | np.integer) and abs(int(item)) > LARGEST_EXACT_INTEGER:
        shown = str(item) if int(item).bit_length() < 200 else "a very large integer"
        raise InputError(
            f"{name} has {shown} at position {position}, past 2**53, where floats would round "
            "integers; subtract an offset or use a coarser unit, in the target too"
        )
    if isinstance(item, _REAL):
        return float(item)
    pandas_missing = getattr(sys.modules.get("pandas"), "NA", None)
    if item is None or item is pandas_missing or item is np.ma.masked:
        return np.nan
    held = "text" if isinstance(item, str | bytes) else type(item).__name__
    raise not_numbers(name, f"{held} ({reprlib.repr(item)} at position {position})")


def _holding(dtype: DType, new: Floats) -> DType:
    """Return `dtype` if it holds `new` exactly, or else int64 or float64."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            exact = np.array_equal(new.astype(dtype), new)
        return dtype if exact else np.dtype(np.float64)
    if not np.all((new == np.rint(new)) & (np.abs(new) <= LARGEST_EXACT_INTEGER)):
        return np.dtype(np.float64)
    low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    return dtype if bool(np.all((new >= low) & (new <= high))) else np.dtype(np.int64)
