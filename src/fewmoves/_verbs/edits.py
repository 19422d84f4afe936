"""From a solution to the edits of a table's columns, and from those back to a group's."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fewmoves._containers.column import Edit
from fewmoves._kernels.arrays import NO_FLOATS, NO_INTS, Floats, Ints
from fewmoves._kernels.ordering import order
from fewmoves._problem.problem import Group, Problem
from fewmoves._problem.solution import Solution
from fewmoves._verbs.digits import as_stored


class Planned(NamedTuple):
    """All that is to be done to a table. Rows ascend, and so do a pool's rows that are appended."""

    edits: dict[Hashable, Edit]
    source: Ints | None = None
    weights: Floats | None = None
    owners: Ints = NO_INTS
    """For rows appended to groups, the number of each one's group."""


def planned(problem: Problem, solution: Solution) -> Planned:
    if solution.groups is not None:
        return _of_groups(problem, solution.groups)
    names = problem.table.columns
    if lazy := solution.plans[0].lazy:
        return Planned(dict.fromkeys(names, lazy))
    if problem.action == "reweight":
        return Planned(dict.fromkeys(names, Edit()), weights=solution.weights)
    if problem.action == "remove":
        return Planned(dict.fromkeys(names, Edit(union([plan.rows for plan in solution.plans]))))
    pairs = zip(problem.constraints, solution.plans, strict=True)
    edits = {one.name: as_stored(one, plan, problem.tails) for one, plan in pairs if one.is_main}
    return _in_order(Planned(dict(edits), solution.plans[0].source))


def union(parts: Sequence[Ints]) -> Ints:
    """Return the ascending rows that are in any of `parts`, which are often one and the same."""
    first, *others = parts
    if all(rows is first for rows in others) and np.all(first[1:] > first[:-1]):
        return first
    rows = np.sort(np.concatenate(parts), kind="stable")
    return rows[np.diff(rows, prepend=-1) > 0]


def part_of(
    group: Group, number: int, edits: Mapping[Hashable, Edit], owners: Ints
) -> dict[Hashable, Edit]:
    """Return what the table's `edits` did to one group, in that group's own rows."""
    assert isinstance(group.problem, Problem)
    parts = {}
    for name, column in group.problem.table.columns.items():
        edit = edits[name]
        places = edit.rows.searchsorted(group.rows)
        rows = (
            np.flatnonzero(np.append(edit.rows, -1)[places] == group.rows)
            if edit.rows.size
            else NO_INTS
        )
        new = (
            edit.new[owners == number]
            if owners.size
            else edit.new[places[rows]]
            if edit.new.size
            else NO_FLOATS
        )
        old = column.floats[rows]
        parts[name] = Edit(rows, old[~np.isnan(old)], new)
    return parts


def _of_groups(problem: Problem, answers: Mapping[Hashable, Solution | str]) -> Planned:
    table, design, action = problem.table, problem.weights, problem.action
    weights = np.ones(table.size) if design is None else design / design.mean()
    edits: dict[Hashable, list[Edit]] = {name: [Edit()] for name in table.columns}
    sources, owners = [NO_INTS], [NO_INTS]
    for number, (group, answer) in enumerate(
        zip((problem.groups or {}).values(), answers.values(), strict=True)
    ):
        if isinstance(answer, str) or isinstance(group.problem, str):
            if problem.unmatched == "drop":
                weights[group.rows] = 0.0
                for parts in edits.values() if action == "remove" else ():
                    parts.append(Edit(group.rows))
            continue
        own = planned(group.problem, answer)
        if own.weights is not None:  # Each group keeps the total that it started with.
            weights[group.rows] = own.weights * weights[group.rows].mean()
        first = next(iter(own.edits.values()))
        for name, code in group.key.items():
            new = np.full(first.new.size * (action == "add"), code)
            own.edits[name] = Edit(first.rows if action == "remove" else NO_INTS, new=new)
        for name, edit in own.edits.items():
            edits[name].append(replace(edit, rows=group.rows[edit.rows]))
        sources.append(NO_INTS if own.source is None else group.pool_rows[own.source])
        owners.append(np.full(first.new.size * (action == "add"), number))
    joined = {
        name: Edit(
            *(np.concatenate([getattr(e, f) for e in parts]) for f in ("rows", "old", "new"))
        )
        for name, parts in edits.items()
    }
    source = np.concatenate(sources) if problem.pool else None
    return _in_order(
        Planned(joined, source, weights if action == "reweight" else None, np.concatenate(owners))
    )


def _in_order(plan: Planned) -> Planned:
    edits, source, owners = {}, plan.source, plan.owners
    for name, edit in plan.edits.items():
        key = (
            edit.rows if edit.rows.size or plan.source is None or not edit.new.size else plan.source
        )
        at = order(key.astype(np.float64))[0] if np.any(key[1:] < key[:-1]) else slice(None)
        old, new = (part[at] if part.size else part for part in (edit.old, edit.new))
        edits[name] = Edit(edit.rows[at] if edit.rows.size else edit.rows, old, new)
        if plan.source is not None and len(edits) == 1:
            source, owners = plan.source[at], owners[at] if owners.size else owners
    return Planned(edits, source, plan.weights, owners)
