"""Write outputs under temporary names, and put them in place only when all are complete."""

import contextlib
import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from fewmoves._errors import InputError

STANDARD = "-"
"""The name that stands for standard input or standard output."""


def check_files(inputs: Sequence[str | None], outputs: Sequence[str | None], force: bool) -> None:
    """Refuse, before any work is done, names that clash or that would destroy something."""
    if inputs.count(STANDARD) > 1:
        raise InputError("only one file can be -, for standard input")
    if "" in inputs or "" in outputs:
        raise InputError("a file's name is empty")
    sources = [Path(name).resolve() for name in inputs if name and name != STANDARD]
    taken: list[Path | str] = []
    for name in outputs:
        if name is None:
            continue
        path = Path(name).resolve()
        if (STANDARD if name == STANDARD else path) in taken:
            raise InputError(f"two outputs are both {name!r}; give each its own name")
        taken.append(STANDARD if name == STANDARD else path)
        if _is_stream(name):
            continue
        for source in sources:
            is_link = path.exists() and source.exists() and path.samefile(source)
            if is_link or path.is_relative_to(source) or source.is_relative_to(path):
                raise InputError(
                    f"writing {name!r} would change an input, which is never done; "
                    "choose another name"
                )
        if not path.parent.is_dir():
            raise InputError(f"cannot write {name!r}: there is no folder {str(path.parent)!r}")
        if path.exists() and not force:
            raise InputError(f"{name!r} exists; pass --force to replace it")


class Stage:
    """Hands out temporary paths. `staged` puts them in place, or deletes them."""

    def __init__(self, cleanup: contextlib.ExitStack, force: bool) -> None:
        self._cleanup, self._force = cleanup, force
        self._pending: list[tuple[Path, str]] = []

    @contextlib.contextmanager
    def making(self, name: str) -> Iterator[Path]:
        """Yield a free path at which to make the file or folder `name`."""
        if _is_stream(name):
            folder = self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="fewmoves-"))
            path = Path(folder, "output")
        else:
            path = _beside(Path(name).resolve())
            self._cleanup.callback(_delete, path)
        self._pending.append((path, name))
        try:
            yield path
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno else error
            raise InputError(f"cannot write {name!r}: {reason}; nothing was changed") from error

    def commit(self) -> None:
        for path, name in self._pending:
            self._prepare(path, name)
        # A stream can still fail half way, so streams go before the first file is in place.
        for path, name in sorted(self._pending, key=lambda entry: not _is_stream(entry[1])):
            if name == STANDARD:
                with path.open("rb") as file:
                    shutil.copyfileobj(file, sys.stdout.buffer)
                sys.stdout.buffer.flush()
            elif _is_stream(name):
                with path.open("rb") as file, Path(name).open("wb") as stream:
                    shutil.copyfileobj(file, stream)
            else:
                self._move(path, Path(name).resolve())

    def _prepare(self, path: Path, name: str) -> None:
        if _is_stream(name):
            if path.is_dir():
                raise InputError(f"a folder of Parquet files cannot be written to {name!r}")
            return
        for part in filter(Path.is_file, [path, *path.rglob("*")]):
            with part.open("rb+") as file:
                os.fsync(file.fileno())
        final = Path(name)
        if not final.exists():
            return
        if not self._force:
            raise InputError(f"{name!r} has appeared since the start; pass --force to replace it")
        if final.is_dir() != path.is_dir():
            kind = "folder" if final.is_dir() else "file"
            raise InputError(f"{name!r} is a {kind}, and the output is not; choose another name")
        for old in filter(Path.is_file, final.rglob("*")):
            if not (path / old.relative_to(final)).exists():
                raise InputError(
                    f"replacing the folder {name!r} would delete {str(old)!r}; choose another name"
                )
        shutil.copymode(final, path)

    def _move(self, path: Path, final: Path) -> None:
        if not final.is_dir():
            path.replace(final)
            return
        old = _beside(final)
        try:
            final.rename(old)
            path.rename(final)
        except BaseException:
            if not final.exists():
                old.rename(final)
            raise
        _delete(old)


@contextlib.contextmanager
def staged(*, force: bool) -> Iterator[Stage]:
    with contextlib.ExitStack() as cleanup:
        stage = Stage(cleanup, force)
        yield stage
        stage.commit()


def _is_stream(name: str) -> bool:
    """Devices and pipes are written to; renaming a file over one would replace it."""
    path = Path(name)
    return name == STANDARD or (path.exists() and not path.is_file() and not path.is_dir())


def _beside(final: Path) -> Path:
    return final.with_name(f".{final.name[:50]}.{secrets.token_hex(6)}.tmp")


def _delete(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
