"""A table on one sheet of an ``.xlsx`` workbook.

The sheet is set out as text, a line for each row, so that titles, headers, totals and numbers
typed as text are found just as in a text file.
"""

import datetime
import itertools
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from fewmoves._errors import InputError, warn
from fewmoves._files import names
from fewmoves._files.file_table import Cells, Edits, FileTable, Progress, as_words
from fewmoves._files.numerals import Style, is_number
from fewmoves._files.settings import Reading
from fewmoves._files.text.delimited import TextTable
from fewmoves._files.text.encoding import UTF8, Decoded, as_bytes
from fewmoves._files.xlsx.package import Package, Tab, reading_parts
from fewmoves._files.xlsx.revision import Revision
from fewmoves._files.xlsx.sheet import Sheet
from fewmoves._files.xlsx.values import CellCodec, CellError
from fewmoves._kernels.arrays import Floats, Ints

LARGEST_UNPACKED = 200 << 20

_SAMPLED_ROWS = 1000


class _SheetText(TextTable):
    def where(self, row: int) -> str:
        return f"{self.label}, row {self.rows.line_number(row)}"


class WorkbookTable(FileTable):
    format = "xlsx"
    is_typed = False

    def __init__(self, raw: bytes, label: str, reading: Reading) -> None:
        self.label, self.reading = label, reading
        with reading_parts(label):
            self._package = Package(raw, label, LARGEST_UNPACKED)
            self._codec = CellCodec(self._package)
            self._sheet = Sheet(self._package, self._choose(reading), self._codec)
            self._sheet.load()
        if uncomputed := sum(not formula.computed for formula in self._sheet.formulas):
            warn(
                f"{label} has formulas that were never computed ({uncomputed:,} on this sheet), "
                "which are read as missing; open and save it in a spreadsheet program"
            )
        text = _as_text(self._sheet.values)
        self._text = _SheetText(Decoded(text, UTF8), label, replace(reading, delimiter="\t"))
        self.names, self.size = self._text.names, self._text.size
        self.has_header = self._text.has_header
        self.notes = [f"sheet {self._sheet.title!r}", *self._text.notes[1:]]
        ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))
        self._lines = np.searchsorted(ends, self._text.rows.starts) + 1
        self._measured: dict[int, str] = {}

    def _choose(self, reading: Reading) -> Tab:
        tabs = self._package.tabs
        if reading.sheet is not None:
            titles = [tab.title for tab in tabs]
            return tabs[names.find(reading.sheet, titles, kind="sheet", label=self.label)]
        filled = [tab for tab in tabs if tab.visible and self._has_numbers(tab)]
        if len(filled) > 1:
            raise InputError(
                f"{self.label} has numbers on the sheets "
                f"{names.listed([tab.title for tab in filled])}; "
                f"choose with {reading.flag('sheet', 'NAME')}"
            )
        return (filled or tabs)[0]

    def _has_numbers(self, tab: Tab) -> bool:
        rows = itertools.islice(Sheet(self._package, tab, self._codec).rows(), _SAMPLED_ROWS)
        return any(is_number(str(cell)) for _, row in rows for cell in row if cell is not None)

    def where(self, row: int) -> str:
        return self._text.where(row)

    def is_numeric(self, column: int) -> bool:
        return self._text.is_numeric(column)

    def numbers(self, column: int) -> Floats:
        numbers = self._text.numbers(column)
        self._measure(column)
        return numbers

    def stored(self, column: int) -> object:
        self._measure(column)
        return self._text.stored(column)

    def _measure(self, column: int) -> None:
        if column not in self._measured:
            self._measured[column] = names.shown(self.title(column))
            self._warn_if_outdated(column)

    def _warn_if_outdated(self, column: int) -> None:
        if self.size and self._package.is_set("calcPr", "fullCalcOnLoad"):
            first, last = int(self._lines[0]), int(self._lines[-1])
            areas = (formula.area for formula in self._sheet.formulas if formula.computed)
            if any(
                area.left <= column <= area.right and area.top <= last and area.bottom >= first
                for area in areas
            ):
                warn(
                    f"{self.label} asks to be recalculated, so the results stored for the formulas "
                    f"in column {self._measured[column]!r} may be out of date; recalculate and "
                    "save it in a spreadsheet program"
                )

    def style(self, column: int) -> Style:
        return self._text.style(column)

    def cells(self, column: int, rows: Ints) -> Cells:
        return [self._sheet.value(line, column) for line in self._lines[rows].tolist()]

    def spell(self, column: int, values: Floats) -> tuple[Cells, Floats]:
        if self.style(column).mark == ",":  # Only numbers typed as text have a comma.
            cells, read = self._text.spell(column, values)
            return [cell or None for cell in cells], read
        cells = [_as_cell(value) for value in values.tolist()]
        return cells, np.array(cells, np.float64)

    def adopt(self, column: int, cells: Cells) -> Cells:
        where = f"column {names.shown(self.title(column))!r} of {self.label}"
        return self._codec.adopt(cells, where)

    def write(self, edits: Edits, path: Path, progress: Progress) -> None:
        header, lines = self._text.layout.header, self._lines.tolist()
        edits = replace(edits, added=_visible(edits.added))
        with reading_parts(self.label):
            revision = Revision(self._package, self._sheet, self._codec, lines, self._measured)
            raw = revision.apply(edits, header.line_number(0) if header else None)
        path.write_bytes(raw)


def _visible(added: Mapping[int, Cells]) -> dict[int, Cells]:
    """Put #N/A in a new row whose cells are all missing, since an empty row is none."""
    rows = zip(*added.values(), strict=True)
    is_blank = [all(cell is None for cell in row) for row in rows]
    return {
        column: [CellError("#N/A") if gap else x for x, gap in zip(cells, is_blank, strict=True)]
        for column, cells in added.items()
    }


def _as_cell(value: float) -> int | float | str | None:
    if np.isfinite(value):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    return None if np.isnan(value) else repr(value)


def _as_field(cell: object) -> str:
    words = as_words(cell)
    if isinstance(cell, float):  # A stored number is never ambiguous, as the text 1.234 may be.
        return words + "0" * (words[-4:-3] == "." and "e" not in words)
    if isinstance(cell, datetime.datetime | datetime.time | datetime.timedelta):
        # A date is stored as its midnight, and no time is finer than a millisecond.
        words = words.removesuffix(" 00:00:00") if "." not in words else words.removesuffix("000")
    words = words.replace("\r", " ").replace("\n", " ").replace("\t", " ")
    needs_quotes = '"' in words or isinstance(cell, CellError)  # #N/A must not open a comment.
    return '"' + words.replace('"', '""') + '"' if needs_quotes else words


def _as_text(rows: dict[int, list[object]]) -> bytes:
    width = max(map(len, rows.values()), default=0)
    lines = []
    for number in range(1, max(rows, default=0) + 1):
        row = rows.get(number, [])
        lines.append("\t".join([*map(_as_field, row), *[""] * (width - len(row))]))
    return as_bytes("\n".join(lines))
