"""What a command reports, as lines for people and as JSON."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from rich.cells import cell_len

from fewmoves._cli.sample import ChosenColumn, Selection
from fewmoves._cli.terminal import Terminal, printable
from fewmoves._files.names import counted
from fewmoves._targets.law import Law

VERSION = 1
_FIGURES = ("distance", "before", "after", "tol", "moves")


def figure(value: float) -> str:
    """Write a distance or a count."""
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:.6f}" if value >= 0.001 else f"{value:.4g}"


def aligned(rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> list[str]:
    """Set out a table. The columns at `left` hold words; the others hold numbers."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(place: int, cell: str) -> str:
        space = " " * (widths[place] - cell_len(cell))
        return cell + space if place in left else space + cell

    return ["  ".join(padded(*entry) for entry in enumerate(row)).rstrip() for row in cells]


@dataclass
class Summary:
    """Facts for people and fields for programs, gathered as a command goes."""

    command: str
    chosen: Selection
    fields: dict[str, object] = field(default_factory=dict)
    by_column: dict[str, dict[str, float]] = field(default_factory=dict)
    facts: list[tuple[str, str]] = field(default_factory=list)
    appendix: list[str] = field(default_factory=list)

    def count_points(self) -> None:
        """Report n for a joint measure, which leaves out every row with a missing cell."""
        points = self.fields["n"] = int(np.sum(~self.chosen.gaps().any(axis=0)))
        self.facts.append(("points", counted(points, "complete row")))

    def show(self, terminal: Terminal, *, as_json: bool, aside: bool = False) -> None:
        if as_json:
            terminal.say([self._json(terminal.warnings)])
            return
        lines = aligned(self.all_facts(), left=(0, 1))
        if self.chosen.is_table:
            lines += ["", *self._column_lines()]
        terminal.say([*lines, *([""] if self.appendix else []), *self.appendix], aside=aside)

    def all_facts(self) -> list[tuple[str, str]]:
        table, column = self.chosen.table, self.chosen.columns[0]
        notes = f" ({', '.join(table.notes)})" if table.notes else ""
        facts = [("file", f"{table.label}: {counted(table.size, 'row')}{notes}")]
        if not self.chosen.is_table:
            missing = f", and {column.missing:,} missing, left alone" if column.missing else ""
            facts.append(("column", f"{column.name}: n = {table.size - column.missing:,}{missing}"))
            facts.append(("target", _target_words(column)))
        return facts + self.facts

    def _column_lines(self) -> list[str]:
        columns, size = self.chosen.columns, self.chosen.table.size
        figures = [name for name in _FIGURES if name in self.by_column.get(columns[0].name, {})]
        rows = [["column", "n", "missing", *figures, "target"]]
        for column in columns:
            numbers: list[float] = [size - column.missing, column.missing]
            numbers += [self.by_column[column.name][name] for name in figures]
            rows.append([column.name, *map(figure, numbers), _target_words(column)])
        return aligned(rows, left=(0, len(rows[0]) - 1))

    def _json(self, warnings: list[str]) -> str:
        size = self.chosen.table.size
        columns = {
            column.name: {
                "n": size - column.missing,
                "missing": column.missing,
                "target": column.description,
                "support": list(Law(column.target).support),
                "median": float(column.target.quantile(0.5)),
                **self.by_column.get(column.name, {}),
            }
            for column in self.chosen.columns
        }
        present = size if self.chosen.is_table else size - self.chosen.columns[0].missing
        fields = {"n": present, **self.fields, "columns": columns, "warnings": warnings}
        return as_json(self.command, fields)


def as_json(command: str, fields: Mapping[str, object]) -> str:
    return json.dumps(_finite({"version": VERSION, "command": command, **fields}), allow_nan=False)


def _finite(value: object) -> object:
    """JSON has no infinity, so null stands for it."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _target_words(column: ChosenColumn) -> str:
    low, high = Law(column.target).support
    median = column.target.quantile(0.5)
    return f"{column.description}; support {low:g} to {high:g}, median {median:g}"
