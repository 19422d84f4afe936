"""A table in delimited text."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fewmoves._errors import warn
from fewmoves._files import numerals
from fewmoves._files.file_table import Cells, Change, Edits, FileTable, Progress, as_words
from fewmoves._files.names import shown
from fewmoves._files.numerals import Style
from fewmoves._files.settings import Reading
from fewmoves._files.text.encoding import UTF8, Decoded, decode, from_utf8
from fewmoves._files.text.head import CellKind, kind_of
from fewmoves._files.text.layout import Layout, find_layout
from fewmoves._files.text.number_column import NumberColumn, read_numbers
from fewmoves._files.text.splices import Splicer, spliced
from fewmoves._kernels.arrays import Floats, Ints

_SAMPLED_ROWS = 10_000
_SAMPLED_CELLS = 200


class TextTable(FileTable):
    """Holds the text itself and offsets into it, so what is not edited is copied, not rewritten."""

    format = "text"
    is_typed = False

    def __init__(
        self, decoded: Decoded, label: str, reading: Reading, layout: Layout | None = None
    ) -> None:
        self.label, self.encoding, self.reading = label, decoded.encoding, reading
        self._guessed = decoded.guessed
        self.layout = layout or find_layout(decoded.text, label, reading)
        self.rows, self.names = self.layout.rows, self.layout.names
        self.size, self.has_header = len(self.rows), self.layout.header is not None
        self._numbers: dict[int, NumberColumn] = {}
        self.notes = self.layout.notes
        if self.encoding != UTF8:
            self.layout.notes.insert(0, self.encoding + " (a guess)" * decoded.guessed)

    def where(self, row: int) -> str:
        return f"{self.label}, line {self.rows.line_number(row)}"

    def _hint(self) -> str:
        flag = self.reading.flag
        if not self.has_header:
            return (
                f" (no header was found; see {flag('header', 'yes')} and {flag('skip', 'LINES')})"
            )
        if self._guessed and not all(name.isascii() for name in self.names):
            return f" (read as {self.encoding}; change that with {flag('encoding', 'NAME')})"
        if len(self.names) == 1:
            return f" (if that is several columns, pass {flag('delimiter', 'CHARACTER')})"
        return ""

    def is_numeric(self, column: int) -> bool:
        rows = self.rows[np.arange(0, self.size, self.size // _SAMPLED_ROWS + 1)]
        filled = np.flatnonzero(np.subtract(*rows.spans(column)))
        cells = rows[filled[:: filled.size // _SAMPLED_CELLS + 1]].column(column)
        kinds = [kind_of(cell) for cell in cells if cell not in self.reading.missing]
        return kinds.count(CellKind.NUMBER) >= max(kinds.count(CellKind.TEXT), 1)

    def read(self, column: int) -> NumberColumn:
        if column not in self._numbers:
            name = shown(self.title(column))
            numbers = read_numbers(
                self.rows,
                column,
                self.reading,
                self.layout.usual_mark,
                lambda row: f"{self.where(row)}, column {name!r}",
            )
            self._numbers[column] = numbers
            if numbers.style.mark == "," and numbers.settled and "decimal comma" not in self.notes:
                self.layout.notes.append("decimal comma")
            self._warn_of_sum(numbers.values, name)
        return self._numbers[column]

    def _warn_of_sum(self, values: Floats, name: str) -> None:
        if self.reading.skip_footer is not None or self.reading.role == "frequencies":
            return
        others = values[:-1][np.isfinite(values[:-1])]
        if np.count_nonzero(others) < 3 or not abs(values[-1]) > np.abs(others).max():
            return
        with np.errstate(over="ignore", invalid="ignore"):
            is_sum = np.isclose(others.sum(), values[-1], rtol=1e-9, atol=0)
        if is_sum:
            warn(
                f"{self.where(self.size - 1)}: the last value of {name!r} is the sum of the "
                f"others; if it is a total, pass {self.reading.flag('skip-footer', '1')}"
            )

    def numbers(self, column: int) -> Floats:
        return self.read(column).values

    def stored(self, column: int) -> object:
        from fewmoves._files.text.words import Words

        return Words.between(self.rows.text, *self.rows.spans(column))

    def style(self, column: int) -> Style:
        return self.read(column).style

    def cells(self, column: int, rows: Ints) -> list[str]:
        return self.rows[rows].column(column)

    def spell(self, column: int, values: Floats) -> tuple[Cells, Floats]:
        style = self.style(column)
        cells = [style.spell(value) for value in values.tolist()]
        read = (numerals.read(cell, style.mark) for cell in cells)
        return cells, np.array([numeral.value if numeral else np.nan for numeral in read])

    def adopt(self, column: int, cells: Cells) -> Cells:
        return [as_words(cell) for cell in cells]

    def proved_mark(self) -> str | None:
        """Return the decimal mark that the user gave, or that a column read so far proves."""
        proved = (numbers.style.mark for numbers in self._numbers.values() if numbers.settled)
        return self.reading.decimal or next(proved, None)

    def _splicer(self) -> Splicer:
        mark = self.proved_mark() or self.layout.usual_mark or "."
        return Splicer(self.layout, mark, self.reading.comment, self.title)

    def pieces(self, edits: Edits) -> Iterator[bytes]:
        """Yield the edited file, in its own encoding."""
        splices = (splice[:3] for splice in self._splicer().splices(edits))
        return from_utf8(spliced(self.rows.text, splices), self.encoding)

    def write(self, edits: Edits, path: Path, progress: Progress) -> None:
        with path.open("wb") as file:
            for count, piece in enumerate(self.pieces(edits)):
                file.write(piece)
                if count % 1000 == 0:
                    progress(min(file.tell() / len(self.rows.text), 1.0))

    def changes(self, edits: Edits) -> Iterator[Change]:
        shift = 0
        for start, stop, text, change in self._splicer().splices(edits):
            yield change._replace(offset=start + shift, length=len(text))
            shift += len(text) - (stop - start)


def read_text(raw: bytes, label: str, reading: Reading) -> TextTable:
    return TextTable(decode(raw, label, reading), label, reading)
