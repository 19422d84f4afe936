"""The formats, and opening a file as the one that its first bytes show."""

import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from fewmoves._errors import InputError
from fewmoves._extras import require
from fewmoves._files.file_table import FileTable
from fewmoves._files.settings import Reading
from fewmoves._files.staging import STANDARD


class Format(NamedTuple):
    signature: bytes
    """How its files begin."""
    suffixes: tuple[str, ...]
    reader: str
    """As module:name, what makes a `FileTable` from a file's bytes, its label and a `Reading`."""
    extra: tuple[str, str] | None = None
    """A library that it needs, and the extra that installs it."""


# A format's module is imported only when a file needs it. Text has no signature, so it comes last.
FORMATS = {
    "parquet": Format(b"PAR1\x15", (".parquet", ".pq"), "parquet.dataset:ParquetTable"),
    "npy": Format(b"\x93NUMPY", (".npy",), "npy:NpyTable"),
    "xlsx": Format(
        b"PK\x03\x04", (".xlsx", ".xlsm"), "xlsx.workbook:WorkbookTable", ("openpyxl", "excel")
    ),
    "text": Format(b"", (".csv", ".tsv", ".txt"), "text.delimited:read_text"),
}
_SUFFIXES = {suffix: name for name, format in FORMATS.items() for suffix in format.suffixes}
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected workbook; save it as plain .xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it, or pipe it in with gzip -dc and name the file -",
    b"\xfd7zXZ": "compressed; unpack it, or pipe it in with xz -dc and name the file -",
    b"\x28\xb5\x2f\xfd": "compressed; unpack it, or pipe it in with zstd -dc and name the file -",
    b"ARROW1": "an Arrow file; save it as Parquet",
    b"%PDF-": "a PDF; export its table as CSV",
    b"SQLite format 3": "a database; export a table as CSV",
}


def label_of(name: str) -> str:
    return "standard input" if name == STANDARD else name


def read_bytes(name: str) -> bytes:
    if name != STANDARD:
        return Path(name).read_bytes()
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("- means standard input, and nothing is piped in; name a file")
    return sys.stdin.buffer.read()


def format_of(raw: bytes) -> str:
    return next(name for name, format in FORMATS.items() if raw.startswith(format.signature))


def open_table(name: str, reading: Reading) -> FileTable:
    """Open a file, a folder of Parquet files, or standard input for ``-``."""
    path = Path(name)
    if name != STANDARD and (path.is_dir() or (path.is_file() and _is_parquet(path))):
        return _reader("parquet")(path, name, reading)  # It is read a part at a time.
    return table_from(read_bytes(name), label_of(name), reading)


def with_rows(table: FileTable) -> FileTable:
    if not table.size:
        raise InputError(f"{table.label} has no rows of data")
    return table


def table_from(raw: bytes, label: str, reading: Reading) -> FileTable:
    format = format_of(raw)
    if reading.sheet is not None and format != "xlsx":
        raise InputError(f"{label} is not a workbook, so --sheet does not apply to it")
    for mark, advice in _REFUSED.items():
        if raw.startswith(mark):
            raise InputError(f"{label} is {advice}")
    return _reader(format)(raw, label, reading)


def _reader(format: str) -> Callable[[bytes | Path, str, Reading], FileTable]:
    module, _, name = FORMATS[format].reader.partition(":")
    if needs := FORMATS[format].extra:
        require(needs[0], extra=needs[1], purpose=f"reading {FORMATS[format].suffixes[0]}")
    return getattr(importlib.import_module(f"fewmoves._files.{module}"), name)


def check_suffix(output: str, table: FileTable) -> None:
    """Refuse a name that promises another format: an output is a copy of its input."""
    promised = _SUFFIXES.get(Path(output).suffix.lower(), table.format)
    if promised != table.format and promised != _SUFFIXES.get(Path(table.label).suffix.lower()):
        suffix = FORMATS[table.format].suffixes[0]
        raise InputError(
            f"the output keeps the format of {table.label}, but {output!r} names another; "
            f"end it in {suffix}"
        )


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return format_of(file.read(8)) == "parquet"
