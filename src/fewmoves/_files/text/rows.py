"""The rows of delimited text, held as offsets into it."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fewmoves._files.text.encoding import as_text
from fewmoves._files.text.row_kernels import Bytes, cell_spans, scan_rows
from fewmoves._kernels.arrays import Ints, Mask

_NO_BYTE = -1
_QUOTE = ord('"')
_SPREADSHEET_ERROR = re.compile(rb" *#(N/A|NA\b|NV\b|[A-Z/0]+[!?]|#{3,}[,;\t|])")


@dataclass(frozen=True)
class Rows:
    """Rows that are not blank. A comment line has a negative width."""

    text: bytes
    delimiter: str
    starts: Ints
    ends: Ints
    widths: Ints
    bad_quote: int | None = None
    """The offset of a quote that is not closed properly. No rows follow it."""
    lines_before: int = 0
    """How many lines of a stream came before `text`."""

    @classmethod
    def scan(
        cls, text: bytes, start: int, delimiter: str, comment: str | None, limit: int | None = None
    ) -> Self:
        """Find at most `limit` rows from `start` on. With `comment` None, ``#`` opens a comment."""
        if limit is None:
            limit = text.count(b"\n") + text.count(b"\r") + 1
        starts, ends, widths = (np.empty(limit, np.int64) for _ in range(3))
        marker = _code("#" if comment is None else comment)
        count, quote = scan_rows(
            np.frombuffer(text, np.uint8), start, _code(delimiter), marker, starts, ends, widths
        )
        if comment is None:
            for row in np.flatnonzero(widths[:count] < 0):
                if _SPREADSHEET_ERROR.match(text, starts[row]):
                    widths[row] *= -1
        found = starts[:count], ends[:count], widths[:count]
        return cls(text, delimiter, *found, None if quote < 0 else int(quote))

    def __len__(self) -> int:
        return self.starts.size

    def __getitem__(self, which: slice | Ints | Mask) -> Self:
        return replace(
            self, starts=self.starts[which], ends=self.ends[which], widths=self.widths[which]
        )

    @property
    def codes(self) -> Bytes:
        return np.frombuffer(self.text, np.uint8)

    def spans(self, column: int, count: int = 1) -> tuple[Ints, Ints]:
        """Return where `count` cells of each row begin and end, inside quotes and padding."""
        firsts, lasts = (np.empty(len(self) * count, np.int64) for _ in range(2))
        cell_spans(self.codes, self.starts, self.ends, _code(self.delimiter), column, firsts, lasts)
        return firsts, lasts

    def column(self, column: int) -> list[str]:
        return self._contents(*self.spans(column))

    def cells(self, row: int) -> list[str]:
        return self._contents(*self[row : row + 1].spans(0, abs(int(self.widths[row]))))

    def line(self, row: int) -> str:
        return as_text(self.text[self.starts[row] : self.ends[row]])

    def line_number(self, row: int) -> int:
        return self.lines_before + line_number(self.text, int(self.starts[row]))

    def is_quoted(self, first: int, last: int) -> bool:
        """Say whether the cell with this span stands in quotes."""
        return (
            first > 0
            and last < len(self.text)
            and self.text[first - 1] == self.text[last] == _QUOTE
        )

    def _contents(self, firsts: Ints, lasts: Ints) -> list[str]:
        contents = []
        for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True):
            cell = as_text(self.text[first:last])
            contents.append(cell.replace('""', '"') if self.is_quoted(first, last) else cell)
        return contents


def line_number(text: bytes, offset: int) -> int:
    """Return the line, from 1, on which the byte at `offset` stands."""
    feeds, returns, pairs = (text.count(end, 0, offset) for end in (b"\n", b"\r", b"\r\n"))
    return 1 + feeds + returns - pairs


def _code(character: str) -> int:
    return ord(character) if character else _NO_BYTE
