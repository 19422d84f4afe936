"""Run serial kernels on pieces of an array side by side, and stop them on Ctrl-C."""

import contextlib
import os
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from functools import partial
from itertools import pairwise
from typing import Self, TypeVar

_Value = TypeVar("_Value")

_LEAST_PIECE = 1 << 19
"""Below this many values, starting a thread costs more than it saves."""
_BLOCK = 1 << 18
"""With smaller blocks, threads spend their gain on handing each other the GIL."""
_LEAST_THREADED_COLUMN = 100_000
_WORKERS: ContextVar[int | None] = ContextVar("workers", default=None)
_CREW: ContextVar["_Crew | None"] = ContextVar("crew", default=None)


class _Abandoned(BaseException):
    """Unwinds a thread whose result nobody awaits. Numba would take an Exception for a fault."""


class _Crew:
    """Threads that work in the caller's context, and are stopped and awaited when it leaves."""

    def __init__(self, count: int) -> None:
        self.abandoned = False
        self._pool = ThreadPoolExecutor(count)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.abandoned = True
        self._pool.shutdown(cancel_futures=True)

    def start(self, work: Callable[[], _Value]) -> Future[_Value]:
        context = copy_context()
        context.run(_CREW.set, self)
        return self._pool.submit(context.run, work)


def stop_if_abandoned() -> None:
    """End this thread's work if the caller who wanted it was interrupted or has failed."""
    if (crew := _CREW.get()) is not None and crew.abandoned:
        raise _Abandoned


def sheltered(work: Callable[[], _Value]) -> _Value:
    """Run `work` where no signal's handler can break into it: off the main thread.

    The handler's exception is raised here instead, once `work` has ended or stopped.
    """
    if threading.current_thread() is not threading.main_thread() or _importing():
        return work()
    with _Crew(1) as crew:
        with contextlib.suppress(RuntimeError):  # Python is exiting, or can start no thread.
            work = crew.start(work).result
        return work()


def _importing() -> bool:
    """Whether this thread is inside an import, whose lock another thread might wait for."""
    files = (frame.f_code.co_filename for frame, _ in traceback.walk_stack(None))
    return "<frozen importlib._bootstrap>" in files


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
    return map_each(work, pieces)


def map_each(work: Callable[[slice], _Value], pieces: Sequence[slice]) -> list[_Value]:
    """Do as `map_pieces`, with the `pieces` that it cut before."""
    if len(pieces) == 1 or _WORKERS.get() == 1:
        return list(map(work, pieces))
    with _Crew(len(pieces) - 1) as crew:
        others = [crew.start(partial(work, piece)) for piece in pieces[1:]]
        return [work(pieces[0]), *(other.result() for other in others)]


def map_blocks(
    work: Callable[[slice], _Value], size: int, *, block: int = _BLOCK, least: int = _LEAST_PIECE
) -> list[_Value]:
    """Do as `map_pieces`, in blocks that fit the cache and do not depend on the threads."""
    if size <= block:
        return [work(slice(0, size))]
    blocks = [slice(start, min(start + block, size)) for start in range(0, size, block)]
    pieces = map_pieces(
        lambda piece: list(map(work, blocks[piece])), len(blocks), least=max(1, least // block)
    )
    return [value for piece in pieces for value in piece]


def each_column(work: Callable[[int], _Value], columns: int, rows: int) -> list[_Value]:
    """Return `work` of each column's number, on several threads if the columns are long."""
    least = 1 if rows >= _LEAST_THREADED_COLUMN else max(columns, 1)
    pieces = map_pieces(lambda piece: list(map(work, range(columns)[piece])), columns, least=least)
    return [value for piece in pieces for value in piece]
