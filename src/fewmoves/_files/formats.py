"""Open a file as a table, telling its format from its first bytes."""

import sys
from pathlib import Path

from fewmoves._errors import InputError
from fewmoves._extras import require
from fewmoves._files.file_table import Table
from fewmoves._files.settings import Reading
from fewmoves._files.staging import STANDARD
from fewmoves._files.text.encoding import decode

_SIGNATURES = {b"PAR1\x15": "parquet", b"\x93NUMPY": "npy", b"PK\x03\x04": "xlsx"}
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected workbook; save it as plain .xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it, or pipe it in with gzip -dc and name the file -",
    b"\xfd7zXZ": "compressed; unpack it, or pipe it in with xz -dc and name the file -",
    b"\x28\xb5\x2f\xfd": "compressed; unpack it, or pipe it in with zstd -dc and name the file -",
    b"ARROW1": "an Arrow file; save it as Parquet",
    b"%PDF-": "a PDF; export its table as CSV",
    b"SQLite format 3": "a database; export a table as CSV",
}
_SUFFIXES = {
    **dict.fromkeys((".csv", ".tsv", ".txt"), "text"),
    **dict.fromkeys((".parquet", ".pq"), "parquet"),
    **dict.fromkeys((".xlsx", ".xlsm"), "xlsx"),
    ".npy": "npy",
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
    return next((name for mark, name in _SIGNATURES.items() if raw.startswith(mark)), "text")


def open_table(name: str, reading: Reading) -> Table:
    """Open a file, a folder of Parquet files, or standard input for ``-``."""
    path = Path(name)
    if name != STANDARD and (path.is_dir() or (path.is_file() and _is_parquet(path))):
        from fewmoves._files.parquet.dataset import ParquetTable

        return ParquetTable(path, name)
    return table_from(read_bytes(name), label_of(name), reading)


def table_from(raw: bytes, label: str, reading: Reading) -> Table:
    # Each format's library is imported only when a file needs it.
    format = format_of(raw)
    if reading.sheet is not None and format != "xlsx":
        raise InputError(f"{label} is not a workbook, so --sheet does not apply to it")
    if format == "parquet":
        from fewmoves._files.parquet.dataset import ParquetTable

        return ParquetTable(raw, label)
    if format == "npy":
        from fewmoves._files.npy import NpyTable

        return NpyTable(raw, label)
    if format == "xlsx":
        require("openpyxl", extra="excel", purpose="reading a workbook")
        from fewmoves._files.xlsx.workbook import WorkbookTable

        return WorkbookTable(raw, label, reading)
    for mark, advice in _REFUSED.items():
        if raw.startswith(mark):
            raise InputError(f"{label} is {advice}")
    from fewmoves._files.text.delimited import TextTable

    return TextTable(decode(raw, label, reading), label, reading)


def check_suffix(output: str, table: Table) -> None:
    """Refuse a name that promises another format: an output is a copy of its input."""
    promised = _SUFFIXES.get(Path(output).suffix.lower(), table.format)
    if promised != table.format and promised != _SUFFIXES.get(Path(table.label).suffix.lower()):
        suffix = next(suffix for suffix, format in _SUFFIXES.items() if format == table.format)
        raise InputError(
            f"the output keeps the format of {table.label}, but {output!r} names another; "
            f"end it in {suffix}"
        )


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return format_of(file.read(8)) == "parquet"
