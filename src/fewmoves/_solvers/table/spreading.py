"""Work on a table's columns side by side."""

from collections.abc import Callable
from typing import TypeVar

from fewmoves._kernels.threads import map_pieces

_Value = TypeVar("_Value")

_LEAST_THREADED = 100_000


def each_column(
    work: Callable[[int], _Value], shape: tuple[int, int], workers: int | None
) -> list[_Value]:
    """Return `work` of each column's number, on several threads if the columns are long."""
    count, size = shape
    pieces = map_pieces(
        lambda piece: [work(c) for c in range(count)[piece]],
        count,
        workers if size >= _LEAST_THREADED else 1,
        least=1,
    )
    return [value for piece in pieces for value in piece]
