"""A table on one sheet of an ``.xlsx`` workbook.

The sheet is set out as text, a line for each row, so that titles, headers, totals and numbers
typed as text are found just as in a text file.
"""

import datetime
import io
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl

from fewmoves._errors import InputError
from fewmoves._files import names
from fewmoves._files.file_table import Cells, Edits, FileTable, Progress, as_words
from fewmoves._files.numerals import Style, is_number
from fewmoves._files.settings import Reading
from fewmoves._files.text.delimited import TextTable
from fewmoves._files.text.encoding import UTF8, Decoded, as_bytes
from fewmoves._files.xlsx.package import Package
from fewmoves._files.xlsx.sheet import SheetEdits
from fewmoves._kernels.arrays import Floats, Ints

LARGEST_UNPACKED = 200 << 20
MOST_CELLS = 5_000_000

Grid = list[tuple[object, ...]]


class _SheetText(TextTable):
    def where(self, row: int) -> str:
        return f"{self.label}, row {self.rows.line_number(row)}"


class WorkbookTable(FileTable):
    format = "xlsx"

    def __init__(self, raw: bytes, label: str, reading: Reading) -> None:
        self.label, self._raw = label, raw
        _check_size(raw, label)
        self._sheet, self._grid = _load(raw, label, reading)
        width = max(map(len, self._grid), default=0)
        if width * len(self._grid) > MOST_CELLS:
            raise _too_many_cells(label)
        lines = (
            "\t".join(map(_as_field, row + (None,) * (width - len(row)))) for row in self._grid
        )
        text = as_bytes("\n".join(lines))
        self._text = _SheetText(Decoded(text, UTF8), label, replace(reading, delimiter="\t"))
        self.names, self.size = self._text.names, self._text.size
        self.has_header = self._text.has_header
        self.notes = [f"sheet {self._sheet!r}", *self._text.notes[1:]]
        ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))
        self._lines = np.searchsorted(ends, self._text.rows.starts) + 1

    def where(self, row: int) -> str:
        return self._text.where(row)

    def is_numeric(self, column: int) -> bool:
        return self._text.is_numeric(column)

    def numbers(self, column: int) -> Floats:
        return self._text.numbers(column)

    def style(self, column: int) -> Style:
        return self._text.style(column)

    def cells(self, column: int, rows: Ints) -> Cells:
        found = (self._grid[line - 1][column : column + 1] for line in self._lines[rows].tolist())
        return [cell[0] if cell else None for cell in found]

    def spell(self, column: int, values: Floats) -> tuple[Cells, Floats]:
        if self.style(column).mark == ",":  # Only numbers typed as text have a comma.
            return self._text.spell(column, values)
        cells = [_as_cell(value) for value in values.tolist()]
        return cells, np.array(cells, np.float64)

    def adopt(self, column: int, cells: Cells) -> Cells:
        plain = str | int | float | datetime.date | datetime.time | datetime.timedelta | None
        return [cell if isinstance(cell, plain) else str(cell) for cell in cells]

    def write(self, edits: Edits, path: Path, progress: Progress) -> None:
        sheet = SheetEdits(
            removed=set(self._lines[edits.removed].tolist()),
            last=int(self._lines[-1]),
            added=[
                {column: cells[row] for column, cells in edits.added.items()}
                for row in range(edits.added_rows)
            ],
        )
        for row, column, cell in edits.replacements():
            sheet.cells.setdefault(int(self._lines[row]), {})[column] = cell
        if edits.appended:
            name, values = edits.appended
            header = self._text.layout.header
            lines = zip(self._lines.tolist(), values.tolist(), strict=True)
            for line, cell in [*([(header.line_number(0), name)] if header else []), *lines]:
                sheet.cells[line] = {len(self.names): cell}
        Package(self._raw, self.label).write(self._sheet, sheet, path)


def _as_cell(value: float) -> int | float | str | None:
    if np.isfinite(value):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    return None if np.isnan(value) else repr(value)


def _as_field(cell: object) -> str:
    words = as_words(cell)
    if isinstance(cell, float):  # A stored number is never ambiguous, as the text 1.234 may be.
        return words + "0" * (words[-4:-3] == "." and "e" not in words)
    words = words.replace("\r", " ").replace("\n", " ").replace("\t", " ")
    return '"' + words.replace('"', '""') + '"' if '"' in words else words


def _check_size(raw: bytes, label: str) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise InputError(f"{label} cannot be read as a workbook: {error}") from error
    if not any(member.filename == "[Content_Types].xml" for member in members):
        raise InputError(f"{label} is a zip archive but no .xlsx workbook; unpack or convert it")
    unpacked = sum(member.file_size for member in members)
    if unpacked > LARGEST_UNPACKED:
        raise InputError(
            f"{label} unpacks to {unpacked >> 20:,} MiB, past the limit of "
            f"{LARGEST_UNPACKED >> 20} MiB for a workbook; save the sheet as CSV"
        )


def _too_many_cells(label: str) -> InputError:
    return InputError(
        f"{label} spans more than the limit of {MOST_CELLS:,} cells on a sheet; save it as CSV"
    )


def _load(raw: bytes, label: str, reading: Reading) -> tuple[str, Grid]:
    """Return the chosen sheet's name and values. A formula gives its last computed value."""
    try:
        with warnings.catch_warnings():
            # It warns of parts that it would drop on saving, and it never does the saving here.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            sheet = _choose(book.worksheets, label, reading)
            grid = _values(sheet, label)
        Package(raw, label).warn_of_uncomputed(sheet.title)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise InputError(f"{label} cannot be read as a workbook: {error}") from error
    return sheet.title, grid


def _choose(sheets: list[Any], label: str, reading: Reading) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs state a wrong extent, which would hide rows.
    titles = [sheet.title for sheet in sheets]
    if reading.sheet is not None:
        return sheets[names.find(reading.sheet, titles, kind="sheet", label=label)]
    filled = [sheet for sheet in sheets if sheet.sheet_state == "visible" and _has_numbers(sheet)]
    if len(filled) > 1:
        raise InputError(
            f"{label} has numbers on the sheets {names.listed([sheet.title for sheet in filled])}; "
            f"choose with {reading.flag('sheet', 'NAME')}"
        )
    return (filled or sheets)[0]


def _has_numbers(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=1000, values_only=True)
    return any(is_number(str(cell)) for row in rows for cell in row if cell is not None)


def _values(sheet: Any, label: str) -> Grid:
    grid: Grid = []
    seen = 0
    for row in sheet.iter_rows(values_only=True):
        seen += max(len(row), 1)
        if seen > MOST_CELLS:
            raise _too_many_cells(label)
        width = len(row)
        while width and row[width - 1] is None:
            width -= 1
        grid.append(tuple(row[:width]))
    while grid and not grid[-1]:
        grid.pop()
    return grid
