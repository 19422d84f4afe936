"""Run serial kernels on pieces of an array side by side."""

import contextlib
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from itertools import pairwise
from typing import TypeVar

_Value = TypeVar("_Value")

_LEAST_PIECE = 1 << 19
"""Below this many values, starting a thread costs more than it saves."""
_LEAST_THREADED_COLUMN = 100_000
_WORKERS: ContextVar[int | None] = ContextVar("workers", default=None)


@contextlib.contextmanager
def threads(workers: int | None) -> Iterator[None]:
    """Let the work inside use at most `workers` threads. None means all cores."""
    token = _WORKERS.set(workers)
    try:
        yield
    finally:
        _WORKERS.reset(token)


def cores() -> int:
    """Return how many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_pieces(
    work: Callable[[slice], _Value], size: int, *, least: int = _LEAST_PIECE
) -> list[_Value]:
    """Cut ``range(size)`` into a piece for each thread and return each one's result, in order.

    The pool lives for one call, so no thread is left to be lost in a fork or shared by callers.
    """
    count = min(_WORKERS.get() or cores(), size // least) if size >= 2 * least else 1
    if count <= 1:
        return [work(slice(0, size))]
    pieces = [slice(*ends) for ends in pairwise(size * i // count for i in range(count + 1))]
    with ThreadPoolExecutor(count - 1) as pool:
        others = pool.map(work, pieces[1:])
        return [work(pieces[0]), *others]


def each_column(work: Callable[[int], _Value], columns: int, rows: int) -> list[_Value]:
    """Return `work` of each column's number, on several threads if the columns are long."""
    least = 1 if rows >= _LEAST_THREADED_COLUMN else columns
    pieces = map_pieces(lambda piece: list(map(work, range(columns)[piece])), columns, least=least)
    return [value for piece in pieces for value in piece]
