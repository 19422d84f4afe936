"""How long work tells whoever is watching what it is doing."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

Watcher = Callable[[str, float | None], None]
"""Is told a task, and what share of it is done if that is known."""

_WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextlib.contextmanager
def watching(watcher: Watcher | None) -> Iterator[None]:
    """Send the progress of the work inside to `watcher`, or with None to nobody."""
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def progress(task: str, share: float | None = None) -> None:
    if watcher := _WATCHER.get():
        watcher(task, share)
