"""Find the table in a text file: its delimiter, its header and which lines are its data."""

import codecs
import re
from dataclasses import dataclass, field, replace

import numpy as np

from fewmoves._errors import InputError, warn
from fewmoves._files.names import counted, fold, shown
from fewmoves._files.settings import Reading
from fewmoves._files.text.delimiter import NAMES, find_delimiter
from fewmoves._files.text.head import CellKind, Head, kind_of
from fewmoves._files.text.rows import Rows, line_number

LONGEST_LINE = 1 << 20

_LINE_END = re.compile(rb"\r\n|\n|\r")
_SEP_LINE = re.compile(rb'"?sep=([\t -~])"?[,;]*(?:\r\n|\n|\r)', re.IGNORECASE)
_TOTAL = re.compile(
    r"(grand |sub)?totals?|totale|totaal|sum|summe|suma|gesamt|insgesamt"
    r"|mean|average|итого|合计|合計"
)
_CHECKED_COMMENTS = 10_000


class Incomplete(InputError):
    """More text could make this a table."""


@dataclass
class Layout:
    rows: Rows
    """The data."""
    header: Rows | None
    names: list[str]
    usual_mark: str | None
    """The decimal mark that the file as a whole suggests, or None where it leaves doubt."""
    notes: list[str] = field(default_factory=list)


def find_layout(text: bytes, label: str, reading: Reading) -> Layout:
    start, declared = _start(text, reading)
    _check_lengths(text, label)
    delimiter = reading.delimiter if reading.delimiter is not None else declared
    if delimiter is None:
        delimiter = find_delimiter(text, start, label, reading)
    rows, comments = _apart(Rows.scan(text, start, delimiter, reading.comment), label)
    if not len(rows):
        raise Incomplete(f"{label} has no rows" if text.strip() else f"{label} is empty")
    head = Head(rows[:1000], reading)
    layout = _below_header(rows, comments, head, label, reading)
    if reading.comment is None:
        _check_comments(comments, layout, label, reading)
    _drop_footer(layout, label, reading)
    _check_widths(layout, label, reading)
    if delimiter not in (",", ""):
        layout.notes.insert(0, f"{NAMES.get(delimiter, repr(delimiter))} between fields")
    if len(comments):
        layout.notes.append(f"{counted(len(comments), 'line')} of comment")
    return layout


def continue_layout(
    layout: Layout, text: bytes, lines_before: int, label: str, reading: Reading
) -> Layout:
    """Lay out further lines of a stream whose first ones had `layout`."""
    _check_lengths(text, label)
    lines = Rows.scan(text, 0, layout.rows.delimiter, reading.comment)
    rows, comments = _apart(replace(lines, lines_before=lines_before), label)
    later = Layout(rows, None, [*layout.names], layout.usual_mark)
    if reading.comment is None:
        _check_comments(comments, later, label, reading)
    _check_widths(later, label, reading)
    return later


def _apart(lines: Rows, label: str) -> tuple[Rows, Rows]:
    """Return the rows and the comments."""
    if lines.bad_quote is not None:
        raise Incomplete(
            f"{label}, line {lines.lines_before + line_number(lines.text, lines.bad_quote)}: a "
            "quote opens a cell and is not closed at the end of one; close it, or double a quote "
            "that belongs to the text"
        )
    comments = lines[lines.widths < 0]
    return (lines[lines.widths > 0] if len(comments) else lines), comments


def _start(text: bytes, reading: Reading) -> tuple[int, str | None]:
    """Return where reading begins, and the delimiter that a ``sep=`` line declares."""
    start = len(codecs.BOM_UTF8) if text.startswith(codecs.BOM_UTF8) else 0
    declared = _SEP_LINE.match(text, start)
    for _ in range(max(reading.skip or 0, bool(declared))):
        end = _LINE_END.search(text, start)
        if end is None:
            return len(text), None
        start = end.end()
    return start, declared[1].decode() if declared else None


def _check_lengths(text: bytes, label: str) -> None:
    at = 0
    while at + LONGEST_LINE < len(text):
        stop = at + LONGEST_LINE + 1
        end = text.rfind(b"\n", at, stop)
        end = max(end, text.rfind(b"\r", max(end, at), stop))
        if end < 0:
            raise InputError(
                f"{label}, line {line_number(text, at)} is longer than the limit of "
                f"{LONGEST_LINE:,} bytes; is this a table with one row to a line?"
            )
        at = end + 1


def _below_header(rows: Rows, comments: Rows, head: Head, label: str, reading: Reading) -> Layout:
    marks = head.marks()
    usual_mark = "," if marks == {","} else "."
    doubtful = len(marks) == 2 or (not marks and rows.delimiter == ";")
    layout = Layout(rows, None, [], None if doubtful else usual_mark)
    found = head.find_header(label)
    if found is None:
        titles = 0
        if reading.skip is None:
            while titles < head.first_data and _is_title(head, titles):
                titles += 1
        layout.rows = rows[titles:]
        if reading.header is None:
            _take_commented_header(layout, comments, head.width)
        if layout.header is None:
            layout.names = [str(column + 1) for column in range(head.width)]
            layout.notes.append("no header")
    else:
        titles, first = found, found + 1
        while first < head.first_data and head.is_units(first):
            layout.notes.append(f"line {rows.line_number(first)} taken as part of the header")
            first += 1
        layout.rows, layout.header = rows[first:], rows[found : found + 1]
        layout.names = head.cells[found]
        if len(layout.names) == head.width - 1 and _has_row_names(layout):
            layout.names = ["", *layout.names]
    if titles:
        layout.notes.append(f"{counted(titles, 'line')} above the table")
    return layout


def _is_title(head: Head, row: int) -> bool:
    return len(head.cells[row]) < head.width and CellKind.NUMBER not in head.kinds[row]


def _has_row_names(layout: Layout) -> bool:
    """Recognise R's ``write.table``, whose header leaves out the quoted names of the rows."""
    rows = layout.rows[:100]
    return layout.header is not None and all(
        part.line(row).startswith('"') and part.cells(row)[-1] != ""
        for part in (layout.header, rows)
        for row in range(len(part))
    )


def _take_commented_header(layout: Layout, comments: Rows, width: int) -> None:
    """Use the comment just above the data if it has a word for each column, as NumPy writes."""
    above = comments[comments.starts < layout.rows.starts[0]][-1:]
    if not len(above):
        return
    names = above.cells(0)
    if len(names) > width and len(names[0]) == 1:
        del names[0]
    elif len(names[0]) > 1:
        names[0] = names[0][1:].strip()
    is_prose = width == 1 and " " in names[0]
    if len(names) == width and not is_prose and CellKind.NUMBER not in map(kind_of, names):
        layout.header, layout.names = above, names


def _check_comments(comments: Rows, layout: Layout, label: str, reading: Reading) -> None:
    """Refuse to pass over a line such as ``#17,4.5``, whose first cell may just begin with #."""
    width = len(layout.names)
    top = layout.header.starts[0] if layout.header is not None else -1
    alike = comments[(comments.widths == -width) & (comments.starts > top)][:_CHECKED_COMMENTS]
    for row in range(len(alike)):
        first, *others = alike.cells(row)
        if first[1:2].strip() and CellKind.NUMBER in map(kind_of, others):
            raise InputError(
                f"{label}, line {alike.line_number(row)}: {shown(alike.line(row))!r} could be a "
                f"comment or a row of data; say which with {reading.flag('comment', '#')} or "
                f"{reading.flag('comment', 'none')}"
            )


def _drop_footer(layout: Layout, label: str, reading: Reading) -> None:
    rows = layout.rows
    size = max(len(rows) - (reading.skip_footer or 0), 0)
    while reading.skip_footer is None and size > 1:
        if _is_total(rows[:size]):
            warn(
                f"{label}, line {rows.line_number(size - 1)}: {shown(rows.line(size - 1))!r} is "
                f"taken as a total, and is neither counted nor updated; pass "
                f"{reading.flag('skip-footer', '0')} if it is data"
            )
        elif not _is_note(rows, size - 1, len(layout.names)):
            break
        size -= 1
    if size < len(rows):
        layout.notes.append(f"{counted(len(rows) - size, 'line')} below the table")
    layout.rows = rows[:size]


def _is_note(rows: Rows, row: int, width: int) -> bool:
    """Recognise a source line under a table of several columns, or the end of a code fence."""
    cell = rows.cells(row)[0]
    return rows.widths[row] == 1 and kind_of(cell) is CellKind.TEXT and (width > 1 or cell == "```")


def _is_total(rows: Rows) -> bool:
    """Say whether the last row is labelled as a total, with a word that no other row has."""
    for column, cell in enumerate(rows.cells(len(rows) - 1)):
        if _TOTAL.fullmatch(fold(cell).rstrip(":")):
            return rows[-1000:].column(column).count(cell) == 1
    return False


def _check_widths(layout: Layout, label: str, reading: Reading) -> None:
    rows, width = layout.rows, len(layout.names)
    named = max((index + 1 for index, name in enumerate(layout.names) if name), default=width)

    def describe(row: int) -> str:
        return (
            f"{label}, line {rows.line_number(row)}: {shown(rows.line(row))!r} has "
            f"{counted(int(rows.widths[row]), 'field')} where the table has {width}"
        )

    advice = (
        f"; put quotes round a cell that holds the delimiter, or set "
        f"{reading.flag('delimiter', 'CHARACTER')} or {reading.flag('skip', 'LINES')}"
    )
    longer = np.flatnonzero(rows.widths > width)
    for extra in np.unique(rows.widths[longer]).tolist():
        alike = longer[rows.widths[longer] == extra]
        firsts, lasts = rows[alike].spans(width, extra - width)
        # Empty fields at the end are harmless only if they cannot be cells pushed to the right.
        filled = (lasts > firsts).reshape(alike.size, -1).any(axis=1)
        if filled.any() or 2 * longer.size < len(rows):
            raise InputError(describe(int(alike[filled.argmax()])) + advice)
    shorter = np.flatnonzero(rows.widths < named)
    if shorter.size and rows.delimiter == " ":
        raise InputError(f"{describe(int(shorter[0]))}; write NA in each empty cell")
    if shorter.size:
        others = f", and {shorter.size - 1:,} more rows are short" if shorter.size > 1 else ""
        warn(f"{describe(int(shorter[0]))}{others}; the last cells are taken as missing")
    if longer.size:
        layout.names += [""] * (int(rows.widths.max()) - width)
