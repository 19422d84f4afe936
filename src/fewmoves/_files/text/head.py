"""Tell titles, header and data apart in the first rows of a file."""

import re
from collections import Counter
from enum import Enum
from functools import lru_cache

from fewmoves._errors import InputError
from fewmoves._files import numerals
from fewmoves._files.names import fold
from fewmoves._files.settings import Reading
from fewmoves._files.text.notations import is_time
from fewmoves._files.text.rows import Rows

_ROWS = 120
_BYTES = 1 << 18
_BLANK_LINE = re.compile(rb"(?:\r\n|\n|\r(?!\n))[^\r\n]*[\r\n]")
_BRACKETED = re.compile(r"[(\[].*[)\]]")
_YEARS = range(1800, 2200)


class CellKind(Enum):
    MISSING = 0
    NUMBER = 1
    TEXT = 2


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> CellKind:
    if numerals.is_missing(cell):
        return CellKind.MISSING
    return CellKind.NUMBER if numerals.is_number(cell) else CellKind.TEXT


class Head:
    """The first rows that are no comments. Their later half shows what the data looks like."""

    def __init__(self, rows: Rows, reading: Reading) -> None:
        rows = rows[rows.widths > 0][:_ROWS]
        if len(rows):
            rows = rows[: max(10, int((rows.ends < rows.starts[0] + _BYTES).sum()))]
        self.rows, self._reading = rows, reading
        self.cells = [rows.cells(row) for row in range(len(rows))]
        self.kinds = [
            [CellKind.MISSING if cell in reading.missing else kind_of(cell) for cell in cells]
            for cells in self.cells
        ]
        # Titles and notes may outnumber the rows of a short table, so rows with numbers vote.
        voters = [row for row, kinds in enumerate(self.kinds) if CellKind.NUMBER in kinds]
        voters = voters or list(range(len(rows)))
        self.body = voters[len(voters) // 2 :]
        widths = Counter(len(self.cells[row]) for row in self.body)
        self.width = max(widths, key=lambda width: (widths[width], width), default=0)
        full = [self.kinds[row] for row in self.body if len(self.kinds[row]) == self.width]
        self.numeric = [
            column
            for column, kinds in enumerate(zip(*full, strict=True))
            if kinds.count(CellKind.NUMBER) >= max(kinds.count(CellKind.TEXT), 1)
        ]
        self.first_data = next(filter(self._is_data, voters), 0)

    def count(self, row: int, kind: CellKind) -> int:
        """Count the row's cells of one kind in the columns that hold numbers."""
        kinds = self.kinds[row]
        return sum(column < len(kinds) and kinds[column] is kind for column in self.numeric)

    def _is_data(self, row: int) -> bool:
        return len(self.cells[row]) >= self.width and self.count(row, CellKind.NUMBER) > 0

    def marks(self) -> set[str]:
        """Return the decimal marks that cells of the data prove."""
        cells = (cell for row in self.cells[self.first_data :] for cell in row)
        return {
            mark
            for cell in cells
            if kind_of(cell) is CellKind.NUMBER and (mark := numerals.only_mark(cell))
        }

    def find_header(self, label: str) -> int | None:
        """Return the row that names the columns, if there is one."""
        reading = self._reading
        if reading.header is False or not self.cells:
            return None
        if reading.header and reading.skip is not None:
            return 0
        if not self.numeric:
            row = next(row for row, cells in enumerate(self.cells) if len(cells) == self.width)
            return row if reading.header or self.is_wanted(row) or not self._recurs(row) else None
        best = None
        for row in self._candidates():
            if best is None or self._is_better(row, best):
                best = row
        if best is None:
            named = reading.header or self._has_numbers_as_names(label)
            return self.first_data if named else None
        if sum(self._is_data(row) and all(self.cells[row]) for row in range(best)) > 4:
            raise InputError(
                f"{label} seems to hold more than one table, the later one from line "
                f"{self.rows.line_number(best)}; say how many lines to pass over with "
                f"{reading.flag('skip', 'LINES')}"
            )
        return best

    def _recurs(self, row: int) -> bool:
        """Say whether a row without numbers is data: it has a date, or only words that recur."""
        below = [cells for cells in self.cells[row + 1 :] if len(cells) == self.width]
        columns = zip(self.cells[row], *below, strict=True)
        return any(map(is_time, self.cells[row])) or all(top in rest for top, *rest in columns)

    def _candidates(self) -> list[int]:
        """Rows with words above numbers. Once data has begun, a word is more likely a bad cell."""
        candidates = []
        fullest = 0
        for row in range(1 if self._reading.skip is not None else self.body[-1]):
            fill = self._fill(row)
            # A header may lack the field above R's row names, or above a delimiter at the end.
            quoted = all(self.rows.line(at).startswith('"') for at in (row, self.first_data))
            leeway = row + 1 == self.first_data and (fill > 0 or quoted)
            wide = len(self.cells[row]) >= self.width - leeway
            shifted = leeway and quoted and len(self.cells[row]) < self.width
            wordy = self.count(row, CellKind.TEXT) > 0 or self.is_wanted(row) or shifted
            fresh = not self.count(row, CellKind.NUMBER) and (
                self.is_wanted(row)
                or ((fill > fullest or self._follows_gap(row)) and self._stands_out(row))
            )
            if wordy and wide and (fresh or (row <= self.first_data and self._may_name(row))):
                candidates.append(row)
            fullest = max(fullest, fill)
        return candidates

    def _may_name(self, row: int) -> bool:
        """Say whether any numbers in a row with words could be names too."""
        numbers = [cell for cell in self.cells[row] if kind_of(cell) is CellKind.NUMBER]
        return (
            not numbers or self.is_wanted(row) or (_are_labels(numbers) and self._stands_out(row))
        )

    def _stands_out(self, row: int) -> bool:
        """Say whether the row has a word in a column that has none further down."""
        below = self.kinds[row + 1 :]
        return any(
            all(kinds[column : column + 1] != [CellKind.TEXT] for kinds in below)
            for column in self._columns(row, CellKind.TEXT)
        )

    def _columns(self, row: int, kind: CellKind) -> list[int]:
        kinds = self.kinds[row]
        return [column for column in self.numeric if kinds[column : column + 1] == [kind]]

    def _fill(self, row: int) -> int:
        """Count distinct cells but the first, which a title fills and an index leaves empty."""
        return len(set(self.cells[row][1:]) - {""})

    def _repeats(self, row: int) -> int:
        """Count repeated cells, as a row of group names has."""
        cells = [cell for cell in self.cells[row] if cell]
        return len(cells) - len(set(cells))

    def is_wanted(self, row: int) -> bool:
        wanted = {fold(name) for name in self._reading.wanted if not name.isdigit()}
        return bool(wanted) and any(fold(cell) in wanted for cell in self.cells[row])

    def _follows_gap(self, row: int) -> bool:
        between = self.rows.text[self.rows.ends[row - 1] : self.rows.starts[row]] if row else b""
        return bool(_BLANK_LINE.match(between))

    def _is_better(self, later: int, earlier: int) -> bool:
        ranks = [
            (self.is_wanted(row), self._fill(row), -self._repeats(row)) for row in (later, earlier)
        ]
        if ranks[0] != ranks[1]:
            return ranks[0] > ranks[1]
        if self.cells[later] == self.cells[earlier] or self.is_units(later, alone=True):
            return False
        if any(self._follows_gap(row) for row in range(earlier + 1, later + 1)):
            return True
        is_title = self.width == 1 and re.search(" |^```", self.cells[earlier][0]) is not None
        return is_title and self.cells[later][0][:1].isalpha()

    def is_units(self, row: int, *, alone: bool = False) -> bool:
        """Say whether a row under the header describes the columns and holds no data.

        One word in place of a number may be a bad cell, so it takes brackets, or unless `alone`
        words in several columns.
        """
        if row >= len(self.cells) or self.count(row, CellKind.NUMBER):
            return False
        words = [self.cells[row][column] for column in self._columns(row, CellKind.TEXT)]
        if words and all(map(_BRACKETED.fullmatch, words)):
            return True
        return not alone and len(words) > 1 and not any(re.match(r"\W*\d", word) for word in words)

    def _has_numbers_as_names(self, label: str) -> bool:
        """Recognise years, and the 0, 1, 2 that pandas writes for columns without names."""
        row = self.first_data
        columns = self._columns(row, CellKind.NUMBER)
        names = [self.cells[row][column] for column in columns]
        below = [cells[c] for cells in self.cells[row + 1 :] for c in columns if c < len(cells)]
        if not below or not _are_labels(names):
            return False
        are_years = int(names[0]) in _YEARS
        if are_years and set(names) & set(self._reading.wanted):
            return True
        whole = [int(cell) for cell in below if cell.isascii() and cell.isdigit() and len(cell) < 9]
        if any(number in _YEARS for number in whole) if are_years else whole:
            return False
        if len(names) > 1:
            return True
        flag = self._reading.flag
        raise InputError(
            f"{label}, line {self.rows.line_number(row)}: {names[0]!r} could be a column's name or "
            f"its first value; say which with {flag('header', 'yes')} or {flag('header', 'no')}"
        )


def _are_labels(cells: list[str]) -> bool:
    """Say whether cells are rising years, or count from 0."""
    if not cells or not all(re.fullmatch("[0-9]{1,4}", cell) for cell in cells):
        return False
    numbers = [int(cell) for cell in cells]
    are_years = all(number in _YEARS for number in numbers) and numbers == sorted(set(numbers))
    return are_years or numbers == list(range(len(numbers)))
