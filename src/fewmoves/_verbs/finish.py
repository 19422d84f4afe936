"""The last step of every verb: apply a solution, read the result back, and measure that."""

import math
from collections.abc import Hashable
from dataclasses import replace
from functools import reduce
from typing import TypedDict

import numpy as np

from fewmoves._containers.column import Column, Edit
from fewmoves._errors import Unreachable, argument
from fewmoves._kernels.arrays import NO_INTS, Floats, Ints
from fewmoves._kernels.ordering import order
from fewmoves._kernels.slots import ALLOWANCE
from fewmoves._problem.advice import advise_on_moves
from fewmoves._problem.constraints.constraint import Constraint
from fewmoves._problem.problem import Problem
from fewmoves._problem.solution import Plan, Solution
from fewmoves._results import Addition, ColumnResult, Outcome, Removal, Repair, Reweighting, Trail
from fewmoves._verbs.digits import as_stored


def finish(problem: Problem, solution: Solution) -> Outcome:
    """Return the result, every figure of which describes the container or weights that it holds.

    A solver's word is taken for its lower bound alone.
    """
    if solution.weights is not None:
        return _weighted(problem, solution, solution.weights)
    pairs = zip(problem.constraints, solution.plans, strict=True)
    plans = [as_stored(constraint, plan, problem.tails) for constraint, plan in pairs]
    if problem.action == "replace":
        plans = list(map(_by_row, plans))
    values, kept, edits = _apply(problem, plans)

    columns, trails = {}, {}
    for constraint, plan, edit in zip(problem.constraints, plans, edits, strict=True):
        column, before = constraint.column, constraint.before
        moves = max(edit.old.size, edit.new.size)
        after = _verified(constraint, constraint.distance(edit) if moves else before, plan.tol)
        # Rows removed for another column's sake say nothing against this one's target.
        advise_on_moves(column, constraint.target, min(edit.old.size, plan.lower_bound), before)
        columns[column.name] = ColumnResult(
            moves=moves,
            before=before,
            after=after,
            tol=after if plan.tol is None or problem.joint else plan.tol,
            changed=edit.rows if problem.action == "replace" else NO_INTS,
        )
        trails[column.name] = constraint.trail(edit, problem.tails, weighted=False)
    shared = _Shared(
        values=values,
        lower_bound=solution.lower_bound,
        before=max(column.before for column in columns.values()),
        after=max(column.after for column in columns.values()),
        tol=max(column.tol for column in columns.values()),
        columns=None if problem.table.adapter is None else columns,
        _trails=trails,
    )
    table, source = problem.table, plans[0].source
    if kept is not None:
        return Removal(moves=edits[0].rows.size, kept=kept, removed=edits[0].rows, **shared)
    if problem.action == "add":
        added = table.appended(values, edits[0].new)
        return Addition(moves=edits[0].new.size, added=added, source=source, **shared)
    changed = reduce(np.union1d, (edit.rows for edit in edits))
    if joint := problem.joint:
        points = np.column_stack(list(map(Column.edited, table.columns.values(), edits)))
        after = joint.of(points) if changed.size else joint.before
        needed = math.ceil(len(points) * (joint.before - after - 2 * ALLOWANCE) / joint.reach)
        shared.update({"before": joint.before, "after": after, "tol": after})
        shared["lower_bound"] = max(needed, solution.lower_bound)
    return Repair(
        moves=changed.size,
        changed=changed,
        source=source,
        measure=joint.name if joint else "kolmogorov",
        tree=solution.tree,
        **shared,
    )


class _Shared(TypedDict):
    """The fields that the results of all three kinds of move have."""

    values: object
    lower_bound: int
    before: float
    after: float
    tol: float
    columns: dict[Hashable, ColumnResult] | None
    _trails: dict[Hashable, Trail]


def _apply(problem: Problem, plans: list[Plan]) -> tuple[object, Ints | None, list[Edit]]:
    """Return the new container, a removal's kept rows, and each column's edit as read back."""
    table, kept = problem.table, None
    names = [constraint.column.name for constraint in problem.constraints]
    edits: dict[Hashable, Edit] = dict(zip(names, plans, strict=True))
    if problem.action == "remove":
        stays = np.ones(table.size, np.bool_)
        for plan in plans:
            stays[plan.rows] = False
        kept, edits = np.flatnonzero(stays), dict.fromkeys(names, Edit(np.flatnonzero(~stays)))
        values = table.taken(kept)
    else:
        values = table.extended(edits) if problem.action == "add" else table.replaced(edits)
    return values, kept, [table.read_back(values, name, edits[name], kept) for name in names]


def _weighted(problem: Problem, solution: Solution, weights: Floats) -> Reweighting:
    (constraint,), (plan,) = problem.constraints, solution.plans
    assert plan.tol is not None
    counted = constraint.column.select(weights)
    return Reweighting(
        weights=weights,
        ess=float(counted.sum() ** 2 / np.square(counted).sum()),
        before=constraint.before,
        after=_verified(constraint, constraint.weighted_distance(weights), plan.tol),
        tol=plan.tol,
        _trails={None: constraint.trail(Edit(), tails=False, weighted=True)},
    )


def _verified(constraint: Constraint, after: float, tol: float | None) -> float:
    """Return the measured distance `after`, or refuse a result that misses the tolerance."""
    if tol is None or after <= tol + ALLOWANCE:
        return after
    raise Unreachable(
        f"{argument('tol', f'{tol:g}')} was missed: the result measures {after:.15g}, because the "
        f"cdf of {constraint.target!r} is too noisy, or does not give the same answer twice; "
        f"raise {argument('tol')} a little",
        # Noise that cost this much once may do so again from a new starting point.
        min(1.0, after + max(10 * (after - tol), 1e-6)) if math.isfinite(after) else 1.0,
    )


def _by_row(plan: Plan) -> Plan:
    at = order(plan.rows.astype(np.float64))[0]
    source = None if plan.source is None else plan.source[at]
    return replace(plan, rows=plan.rows[at], old=plan.old[at], new=plan.new[at], source=source)
