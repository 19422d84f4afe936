"""Edit the cells of one worksheet's XML in place.

Saving through openpyxl would round every number to 16 digits and drop charts, pictures and the
computed values of formulas, so rows and cells are cut out and put in as text.
"""

import datetime
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.sax.saxutils import escape

from openpyxl.utils import column_index_from_string, get_column_letter
from openpyxl.utils.datetime import to_excel

from fewmoves._errors import InputError

_LAST_ROW = 1_048_576
_ROW = re.compile(r"<((?:\w+:)?)row\b([^>]*?)(?:/>|>(.*?)</\1row>)", re.DOTALL)
_CELL = re.compile(r"<((?:\w+:)?)c\b([^>]*?)(?:/>|>(.*?)</\1c>)", re.DOTALL)
_PLACE = re.compile(r"""\sr=["']([A-Za-z]*)(\d+)["']""")
_STYLE = re.compile(r"""\ss=["']\d+["']""")
_SPANS = re.compile(r"""\sspans=["'][^"']*["']""")
_SHARED_FORMULA = re.compile(r"<(?:\w+:)?f\b[^>]*\sref=")
_EXTENT = re.compile(r"(<(?:\w+:)?dimension\s+ref=.)[^\"']*")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]")

Row = dict[int, object]
"""New cells by column, from 0."""


@dataclass
class SheetEdits:
    """Rows are the sheet's own numbers."""

    last: int
    """The last row of data, after which `added` go."""
    added: list[Row]
    removed: set[int]
    cells: dict[int, Row] = field(default_factory=dict)


class SheetEditor:
    def __init__(self, edits: SheetEdits, label: str, epoch: datetime.datetime, movable: bool):
        """With `movable`, nothing refers to rows by number, so rows close up or make room."""
        self._edits, self._label, self._epoch, self._movable = edits, label, epoch, movable
        self._number = self._shift = self._bottom = self._right = 0

    def edit(self, xml: str) -> str:
        xml = _ROW.sub(self._row, xml)
        if self._bottom > _LAST_ROW:
            raise InputError(
                f"a sheet holds {_LAST_ROW:,} rows, too few; save {self._label} as CSV"
            )
        corner = f"{get_column_letter(self._right + 1)}{max(self._bottom, 1)}"
        return _EXTENT.sub(rf"\g<1>A1:{corner}", xml, count=1)

    def _row(self, match: re.Match[str]) -> str:
        edits = self._edits
        prefix, attributes, body = match[1], match[2], match[3] or ""
        place = _PLACE.search(attributes)
        number = self._number = int(place[2]) if place else self._number + 1
        cells = dict(_cells(body))
        if number in edits.removed:
            for cell in cells.values():
                self._check_free(cell, number)
            self._shift -= self._movable
            return ""
        if not self._movable and edits.last < number <= edits.last + len(edits.added):
            if re.search(r"<(?:\w+:)?(?:v|f|is)\b", body):
                raise InputError(
                    f"{self._label}, row {number} is in the way of the new rows, and formulas or "
                    "formatting would not follow if it moved; move it down or save the sheet as CSV"
                )
            return ""
        new = edits.cells.get(number, {})
        for column in new.keys() & cells.keys():
            self._check_free(cells[column], number)
        written = self._written(prefix, attributes, number + self._shift, cells, new)
        if number == edits.last:
            # New rows take the formats of the last one.
            blank = {column: self._cell(prefix, cell, None) for column, cell in cells.items()}
            for below, row in enumerate(edits.added, start=1):
                written += self._written(prefix, "", number + self._shift + below, blank, row)
            self._shift += len(edits.added) * self._movable
        return written

    def _check_free(self, cell: str, number: int) -> None:
        if _SHARED_FORMULA.search(cell):
            raise InputError(
                f"{self._label}, row {number} has to change, but holds a formula that other cells "
                "share; paste the sheet as values first"
            )

    def _written(
        self, prefix: str, attributes: str, number: int, cells: dict[int, str], new: Row
    ) -> str:
        cells = cells | {
            column: self._cell(prefix, cells.get(column, ""), value)
            for column, value in new.items()
        }
        self._bottom, self._right = max(self._bottom, number), max([self._right, *cells])
        opening = len(prefix) + len("<c")
        body = "".join(
            f'{cell[:opening]} r="{get_column_letter(column + 1)}{number}"{cell[opening:]}'
            for column, cell in sorted(cells.items())
        )
        attributes = _SPANS.sub("", _PLACE.sub("", attributes))
        return f'<{prefix}row r="{number}"{attributes}>{body}</{prefix}row>'

    def _cell(self, prefix: str, old: str, value: Any) -> str:
        """Return a cell, without its place, that has `value` and the format of `old`."""
        style = "".join(_STYLE.findall(old.partition(">")[0]))
        if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
            is_zoned = getattr(value, "tzinfo", None) is not None
            value = to_excel(value, self._epoch) if style and not is_zoned else str(value)
        if isinstance(value, float) and not math.isfinite(value):
            value = None if math.isnan(value) else repr(value)
        if value is None or value == "":
            return f"<{prefix}c{style}/>"
        if isinstance(value, str):  # An inline string stays text even if it begins with =.
            words = escape(_NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", value))
            kind = "inlineStr"
            body = f'<{prefix}is><{prefix}t xml:space="preserve">{words}</{prefix}t></{prefix}is>'
        else:
            kind = "b" if isinstance(value, bool) else "n"
            body = f"<{prefix}v>{value + 0!r}</{prefix}v>"
        return f'<{prefix}c{style} t="{kind}">{body}</{prefix}c>'


def _cells(body: str) -> Iterator[tuple[int, str]]:
    """Yield each cell's column and its XML without its place."""
    column = -1
    for cell in _CELL.finditer(body):
        place = _PLACE.search(cell[2])
        column = column_index_from_string(place[1]) - 1 if place else column + 1
        yield column, _PLACE.sub("", cell[0], count=1) if place else cell[0]
