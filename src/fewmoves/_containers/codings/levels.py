"""Columns of text and categories: each level stands as its place in a list."""

from collections.abc import Hashable, Iterable
from typing import Self

import numpy as np

from fewmoves._containers.adapters.adapter import ColumnAdapter
from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Array, Floats


class Levels:
    """A `Coding` whose list grows by each new level that a target or a pool brings.

    The first `ranked` levels are in an order that means something. For plain text that is none.
    """

    dtype = np.dtype(object)
    precision = np.dtype(float)

    def __init__(self, levels: Iterable[Hashable], ordered: bool) -> None:
        self._places = {level: place for place, level in enumerate(levels)}
        self.ranked = len(self._places) if ordered else 0

    @property
    def levels(self) -> list[Hashable]:
        return list(self._places)

    @classmethod
    def of(cls, adapter: ColumnAdapter) -> Self | None:
        if adapter.levels is not None:
            return cls(adapter.levels, adapter.ordered)
        array = adapter.array
        is_text = array.dtype.kind == "O" and any(isinstance(item, str) for item in array)
        return cls((), False) if is_text or array.dtype.kind in "UST" else None

    def codes(self, levels: Iterable[Hashable]) -> Floats:
        """Return the code of each of `levels`, taking in the new ones."""
        places = self._places
        return np.array([places.setdefault(level, len(places)) for level in levels], np.float64)

    def encode(self, adapter: ColumnAdapter, name: str) -> Floats:
        if adapter.levels is not None:
            places = adapter.array
            if adapter.missing is not None:
                places = np.where(adapter.missing, len(adapter.levels), places)
            return np.append(self.codes(adapter.levels), np.nan)[places]
        items = adapter.array.tolist()
        floats = np.full(len(items), np.nan)
        rows = [row for row, item in enumerate(items) if item is not None and item == item]
        if len({isinstance(items[row], str | bytes) for row in rows}) > 1:
            raise InputError(f"{name} mixes text and numbers; convert it to one of the two")
        floats[rows] = self.codes(items[row] for row in rows)
        return floats

    def decode(self, floats: Floats) -> Array:
        return np.fromiter(self._places, object)[floats.astype(np.int64)]

    def show(self, value: float) -> str:
        return repr(self.decode(np.array([value]).clip(0, len(self._places) - 1))[0])
