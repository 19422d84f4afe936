"""The kinds of column. The first whose coding takes a column gets it."""

from fewmoves._containers.adapters.adapter import ColumnAdapter, not_numbers
from fewmoves._containers.codings.coding import Coding
from fewmoves._containers.codings.levels import Levels
from fewmoves._containers.codings.numbers import Numbers

_CODINGS: tuple[type[Coding], ...] = (Levels, Numbers)


def coding_of(adapter: ColumnAdapter, name: str) -> Coding:
    for kind in _CODINGS:
        if (coding := kind.of(adapter)) is not None:
            return coding
    dtype = adapter.array.dtype
    raise not_numbers(name, "text" if dtype.kind in "UST" else str(dtype))
