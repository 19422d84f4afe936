"""A table of text, laid out for a terminal or as HTML."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from itertools import groupby
from typing import NamedTuple

from rich.cells import cell_len

from fewmoves._balance.wording import all_shortened

_WIDEST_CELL = 40
_GUTTER = "  "
_LEFT, _RIGHT = "text-align:left", "text-align:right;white-space:nowrap"
_RULED = "text-align:center;border-bottom:1px solid #aab4bc"


class Heading(NamedTuple):
    """Neighbouring columns with the same `over` share it, on a line above their names."""

    over: str
    name: str
    is_text: bool = False


class Line(NamedTuple):
    cells: Sequence[str]
    depth: int = 0
    """1 for a line that belongs to the one above it."""


@dataclass(frozen=True)
class Printout:
    caption: str
    headings: Sequence[Heading]
    lines: Sequence[Line]
    notes: Sequence[str] = ()

    def without_blanks(self) -> "Printout":
        """Drop the columns in which no line has anything."""
        used = [at for at in range(len(self.headings)) if any(x.cells[at] for x in self.lines)]
        lines = [Line([line.cells[at] for at in used], line.depth) for line in self.lines]
        return Printout(self.caption, [self.headings[at] for at in used], lines, self.notes)

    def text(self) -> str:
        rows = [[heading.name for heading in self.headings]]
        for (first, *others), depth in self.lines:
            rows.append([_GUTTER * depth + first, *others])
        columns = [all_shortened(column, _WIDEST_CELL) for column in zip(*rows, strict=True)]
        widths = [max(map(cell_len, column)) for column in columns]
        above = []
        for over, span in self._spans():
            room = sum(widths[at] for at in span) + len(_GUTTER) * (len(span) - 1)
            widths[span[0]] += max(len(over) - room, 0)
            is_ruled = over and len(span) > 1 and room > len(over) + 3
            above.append(f" {over} ".center(room, "-") if is_ruled else over.rjust(room))
        lines = [above] if any(heading.over for heading in self.headings) else []
        for row in zip(*columns, strict=True):
            lines.append([])
            for cell, width, heading in zip(row, widths, self.headings, strict=True):
                padding = " " * (width - cell_len(cell))
                lines[-1].append(cell + padding if heading.is_text else padding + cell)
        return "\n".join([self.caption, *(_GUTTER.join(x).rstrip() for x in lines), *self.notes])

    def html(self) -> str:
        """Styles are inline, since a notebook keeps no others."""
        aligned = [_LEFT if heading.is_text else _RIGHT for heading in self.headings]
        head = "".join(
            f'<th scope="col" style="{style}">{escape(heading.name)}</th>'
            for heading, style in zip(self.headings, aligned, strict=True)
        )
        if any(heading.over for heading in self.headings):
            above = "".join(
                f'<th colspan="{len(span)}" style="{_RULED if over and span[1:] else _RIGHT}">'
                f"{escape(over)}</th>"
                for over, span in self._spans()
            )
            head = f"{above}</tr><tr>{head}"
        body = []
        for (first, *others), depth in self.lines:
            indent = ";padding-left:1.5em;font-weight:normal" * depth
            cells = zip(others, aligned[1:], strict=True)
            body.append(
                f'<tr class="{"level" if depth else "column"}">'
                f'<th scope="row" style="{_LEFT}{indent}">{escape(first)}</th>'
                + "".join(f'<td style="{style}">{escape(cell)}</td>' for cell, style in cells)
                + "</tr>"
            )
        return (
            f'<table><caption style="caption-side:top;text-align:left">{escape(self.caption)}'
            f"</caption><thead><tr>{head}</tr></thead><tbody>{''.join(body)}</tbody></table>"
            + "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        )

    def _spans(self) -> list[tuple[str, list[int]]]:
        places = range(len(self.headings))
        return [(over, list(at)) for over, at in groupby(places, lambda c: self.headings[c].over)]
