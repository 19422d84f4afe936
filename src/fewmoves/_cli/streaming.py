"""Decide whether a file is streamed, and on which scheduler."""

import contextlib
from collections.abc import Iterator, Mapping

from fewmoves._cli.options import Inputs, Streaming
from fewmoves._cli.terminal import Terminal
from fewmoves._errors import InputError
from fewmoves._extras import require
from fewmoves._files.file_table import FileTable

STREAMED_ROWS = 50_000_000
_CONNECTION_SECONDS = 10


def refuse_any(flags: Mapping[str, object], reason: str) -> None:
    for flag, given in flags.items():
        if given is not None and given is not False:
            raise InputError(f"{flag} does not work {reason}")


@contextlib.contextmanager
def streamed(
    terminal: Terminal,
    table: FileTable,
    streaming: Streaming | None,
    inputs: Inputs,
    obstacles: Mapping[str, object],
) -> Iterator[bool]:
    """Yield whether to stream. Only a command with `streaming` flags does, and none with any of
    the `obstacles`, flags that need whole columns in memory.
    """
    chosen = (table.crossed(name) for name in inputs.columns or ())
    is_mixed = table.is_typed and any(at[1:] or not table.is_numeric(at[0]) for at in chosen)
    obstacles = {**obstacles, **inputs.beyond_numbers(), "a --column of text or dates": is_mixed}
    is_large = table.format == "parquet" and table.size > STREAMED_ROWS
    if streaming and (streaming.stream or streaming.scheduler):
        refuse_any(obstacles, "on a streamed file; leave out --stream and --scheduler")
    elif not streaming or not is_large or any(obstacles.values()):
        yield False
        return
    if streaming.scheduler:
        with _cluster(terminal, streaming.scheduler):
            yield True
        return
    callbacks = require("dask.callbacks", extra="dask", purpose="streaming Parquet")

    def report(
        key: object, result: object, graph: object, state: Mapping[str, set[object]], *_: object
    ) -> None:
        counts = [len(state[stage]) for stage in ("finished", "running", "ready", "waiting")]
        terminal.progress(f"passing over {table.label}", counts[0] / sum(counts))

    with callbacks.Callback(posttask=report):
        yield True


def _cluster(terminal: Terminal, address: str) -> contextlib.AbstractContextManager[object]:
    distributed = require("distributed", extra="dask", purpose="--scheduler")
    terminal.progress(f"working on {address}")
    try:
        client: contextlib.AbstractContextManager[object] = distributed.Client(
            address, timeout=_CONNECTION_SECONDS
        )
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address!r} cannot be reached: {error}") from None
    return client
