"""Which figures a printed balance shows, and where."""

from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np

from fewmoves._balance.column_balance import ColumnBalance, level_smds, telling_levels
from fewmoves._balance.printout import Heading, Line, Printout
from fewmoves._balance.wording import (
    fixed,
    label_of,
    name_of,
    percent,
    pvalue,
    shortened,
)
from fewmoves._errors import printable

Stages = Mapping[Hashable, Sequence[ColumnBalance]]
"""By column, its figures as it stands, or before and after."""

_MOST_LEVELS, _MOST_GROUPS, _MOST_REASONS = 6, 20, 3
_STAGES = ["before", "after"]
_COST = "cost: each column's share of the blame for what was lost"
_MEAN = "mean or share"


def column_sheet(caption: str, columns: Stages, costs: Mapping[Hashable, float]) -> Printout:
    """Give each column a line, and under it one for each telling level and for missing cells."""
    is_change = len(next(iter(columns.values()))) > 1
    names = _STAGES if is_change else [""]
    headings = [
        Heading("", "column", is_text=True),
        *_staged("distance", names),
        Heading("", "where", is_text=True),
        *(Heading(_MEAN, name or "sample") for name in (*names, "target")),
        *_staged("smd", names),
        *([Heading("var. ratio", "after")] if is_change else [Heading("variance", "ratio")]),
        *_staged("p-value", names[-1:]),
        Heading("", "cost"),
    ]
    lines = []
    for name, stages in columns.items():
        last = stages[-1]
        cells = [
            name_of(name),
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
    return Printout(caption, headings, lines, [_COST] * bool(costs)).without_blanks()


def sheet_over_groups(
    caption: str, groups: Mapping[Hashable, Stages], costs: Mapping[Hashable, float]
) -> Printout:
    """Give each column a line with its worst figures in any group."""
    columns = next(iter(groups.values()))
    parts = {name: {key: group[name] for key, group in groups.items()} for name in columns}
    lines = []
    for name, by_group in sorted(parts.items(), key=lambda item: _rank(item[1])):
        cost = f"{costs[name]:.0%}" if name in costs else ""
        lines.append(Line([label_of(name), *_worst(by_group), cost]))
    headings = [
        Heading("", "column", True),
        *_worst_headings(columns, "group"),
        Heading("", "cost"),
    ]
    return Printout(caption, headings, lines, [_COST] * bool(costs)).without_blanks()


def sheet_by_group(
    groups: Mapping[Hashable, Stages],
    sizes: Mapping[Hashable, Sequence[float]],
    is_weighted: bool,
    unmatched: Mapping[Hashable, str],
) -> Printout:
    """Give the groups that are furthest off a line each, with their worst figures in any column."""
    shown = sorted(groups, key=lambda key: _rank(groups[key]))[:_MOST_GROUPS]
    lines = [
        Line([label_of(key), *(f"{size:,.0f}" for size in sizes[key]), *_worst(groups[key])])
        for key in shown
    ]
    names = _STAGES if len(sizes[shown[0]]) > 1 else [""]
    headings = [
        Heading("", "group", is_text=True),
        *_staged("effective size" if is_weighted else "rows", names),
        *_worst_headings(groups[shown[0]], "column"),
    ]
    notes = [
        f"left out: {shortened(label_of(key), 40)}, as {shortened(printable(reason), 160)}"
        for key, reason in list(unmatched.items())[:_MOST_REASONS]
    ]
    if len(unmatched) > len(notes):
        notes.append(f"left out: {len(unmatched) - len(notes):,} more")
    caption = "By group" + f", the {len(shown)} furthest off" * (len(shown) < len(groups))
    return Printout(caption, headings, lines, notes).without_blanks()


def _staged(figure: str, names: Sequence[str]) -> list[Heading]:
    return [Heading(figure, name) if name else Heading("", figure) for name in names]


def _rank(parts: Stages) -> float:
    return -max(stages[0].distance for stages in parts.values())


def _worst_headings(columns: Stages, part: str) -> list[Heading]:
    if len(next(iter(columns.values()))) == 1:
        worst = [Heading("worst", "distance"), Heading("", f"in {part}", is_text=True)]
        return [*worst, Heading("worst", "|smd|"), Heading("least", "p-value")]
    return [
        *_staged("worst distance", _STAGES),
        Heading("", f"in {part}", is_text=True),
        *_staged("worst |smd|", _STAGES),
        Heading("least p", "after"),
    ]


def _worst(parts: Stages) -> list[str]:
    """Return the cells under `_worst_headings`. The part named is the furthest off at first."""
    stages = list(zip(*parts.values(), strict=True))
    furthest = max(parts, key=lambda key: parts[key][0].distance)
    return [
        *(fixed(max(one.distance for one in stage), _digits(parts[furthest])) for stage in stages),
        label_of(furthest),
        *(fixed(np.fmax.reduce([abs(one.smd) for one in stage])) for stage in stages),
        pvalue(np.fmin.reduce([one.pvalue for one in stages[-1]])),
    ]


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
