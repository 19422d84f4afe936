"""Which figures a printed balance shows, and where."""

from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np

from fewmoves._balance.column_balance import ColumnBalance, level_smds, telling_levels
from fewmoves._balance.sheet import Heading, Line, Sheet
from fewmoves._balance.wording import fixed, label_of, percent, pvalue

Stages = Mapping[Hashable, Sequence[ColumnBalance]]
"""By column, its figures as it stands, or before and after."""

_MOST_LEVELS = 6
_MEAN = "mean or share"


def column_sheet(caption: str, columns: Stages, costs: Mapping[Hashable, float]) -> Sheet:
    """Give each column a line, and under it one for each telling level and for missing cells."""
    is_change = len(next(iter(columns.values()))) > 1
    names = ["before", "after"] if is_change else [""]

    def staged(figure: str, shown: Sequence[str] = names) -> list[Heading]:
        return [Heading(figure, name) if name else Heading("", figure) for name in shown]

    headings = [
        Heading("", "column", is_text=True),
        *staged("distance"),
        Heading("", "where", is_text=True),
        *(Heading(_MEAN, name or "sample") for name in (*names, "target")),
        *staged("smd"),
        *([Heading("var. ratio", "after")] if is_change else [Heading("variance", "ratio")]),
        *staged("p-value", names[-1:]),
        Heading("", "cost"),
    ]
    lines = []
    for name, stages in columns.items():
        last = stages[-1]
        cells = [
            label_of(name),
            *(fixed(stage.distance, _digits(stages)) for stage in stages),
            "" if is_change else last._wording.where,
            *(stage._wording.mean for stage in stages),
            last._wording.target_mean,
            *(fixed(stage.smd) for stage in stages),
            fixed(last.variance_ratio, 2),
            pvalue(last.pvalue),
            f"{costs[name]:.0%}" if name in costs else "",
        ]
        lines.append(Line(cells))
        for label, *figures in _details(stages):
            cells = [label, *[""] * (len(stages) + 1), *figures]
            lines.append(Line(cells + [""] * (len(headings) - len(cells)), depth=1))
    notes = ["cost: each column's share of the blame for what was lost"] if costs else []
    return Sheet(caption, headings, lines, notes).without_blanks()


def _digits(stages: Sequence[ColumnBalance]) -> int:
    """Large samples have small distances, which should still show two digits."""
    return 3 if max(stage.size for stage in stages) < 10_000 else 4


def _details(stages: Sequence[ColumnBalance]) -> Iterator[list[str]]:
    """Yield a label, the share at each stage, the target's share, and perhaps each stage's smd."""
    if wanted := stages[0].target_shares:
        shown = telling_levels(stages, _MOST_LEVELS + (len(wanted) == _MOST_LEVELS + 1))
        for level in shown:
            shares = [(stage.shares or {})[level] for stage in stages]
            smds = level_smds(np.array(shares), np.array(wanted[level]))
            yield [label_of(level), *map(percent, (*shares, wanted[level])), *map(fixed, smds)]
        if others := wanted.keys() - shown:
            parts = (*(stage.shares or {} for stage in stages), wanted)
            totals = (sum(part[level] for level in others) for part in parts)
            yield [f"({len(others):,} other levels)", *map(percent, totals)]
    if any(missing := [*(stage.missing for stage in stages), stages[0].target_missing]):
        yield ["(missing)", *map(percent, missing)]
