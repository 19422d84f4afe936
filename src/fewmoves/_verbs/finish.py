"""The last step of every verb: apply a solution, read the result back, and measure that."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import reduce
from typing import TypedDict

import numpy as np

from fewmoves._containers.column import Column, Edit
from fewmoves._errors import Unreachable, argument
from fewmoves._kernels.arrays import NO_INTS, Ints
from fewmoves._kernels.ordering import order
from fewmoves._kernels.slots import ALLOWANCE
from fewmoves._problem.advice import advise_on_moves
from fewmoves._problem.constraints.constraint import Constraint
from fewmoves._problem.constraints.kolmogorov import Kolmogorov
from fewmoves._problem.goal import Budget
from fewmoves._problem.problem import Problem
from fewmoves._problem.solution import Plan, Solution
from fewmoves._results import Addition, ColumnResult, Outcome, Removal, Repair, Reweighting
from fewmoves._solvers.weights.design import weight_fields
from fewmoves._verbs.digits import as_stored
from fewmoves._verbs.trails import Trails, trails_for


def finish(problem: Problem, solution: Solution) -> Outcome:
    """Return the result, every figure of which describes the container or weights that it holds.

    A solver's word is taken for its lower bound alone.
    """
    table, weights = problem.table, solution.weights
    pairs = list(zip(problem.constraints, solution.plans, strict=True))
    plans = {
        one.column.name: as_stored(one, plan, problem.tails) for one, plan in pairs if one.is_main
    }
    if problem.action == "replace":
        plans = {name: _by_row(plan) for name, plan in plans.items()}
    values, kept, edits = _apply(problem, solution, plans)
    columns = _measured(problem, solution, edits)
    shared = _Shared(
        before=max(column.before for column in columns.values()),
        after=max(column.after for column in columns.values()),
        tol=max(column.tol for column in columns.values()),
        columns=None if table.adapter is None else columns,
        _trails=trails_for(problem, solution, edits),
    )
    if weights is not None:
        return Reweighting(**weight_fields(problem, weights, solution.gap), **shared)
    edit, bound = edits[table.first.name], solution.lower_bound
    if kept is not None:
        return Removal(
            values=values,
            moves=edit.rows.size,
            lower_bound=bound,
            kept=kept,
            removed=edit.rows,
            **shared,
        )
    source = plans[table.first.name].source
    if problem.action == "add":
        added = table.appended(values, edit.new)
        return Addition(
            values=values,
            moves=edit.new.size,
            lower_bound=bound,
            added=added,
            source=source,
            **shared,
        )
    changed = reduce(np.union1d, (edit.rows for edit in edits.values()))
    if joint := problem.joint:
        points = np.column_stack(list(map(Column.edited, table.columns.values(), edits.values())))
        after = joint.of(points) if changed.size else joint.before
        needed = math.ceil(len(points) * (joint.before - after - 2 * ALLOWANCE) / joint.reach)
        shared.update({"before": joint.before, "after": after, "tol": after})
        bound = max(needed, bound)
    return Repair(
        values=values,
        lower_bound=bound,
        moves=changed.size,
        changed=changed,
        source=source,
        measure=joint.name if joint else "kolmogorov",
        tree=solution.tree,
        **shared,
    )


class _Shared(TypedDict):
    """The fields that all results have."""

    before: float
    after: float
    tol: float
    columns: dict[Hashable, ColumnResult] | None
    _trails: Trails


def _apply(
    problem: Problem, solution: Solution, plans: Mapping[Hashable, Edit]
) -> tuple[object, Ints | None, dict[Hashable, Edit]]:
    """Return the new container, a removal's kept rows, and each column's edit as read back."""
    table, kept = problem.table, None
    if solution.weights is not None:
        return None, None, dict.fromkeys(table.columns, Edit())
    if problem.action == "remove":
        stays = np.ones(table.size, np.bool_)
        for plan in solution.plans:
            stays[plan.rows] = False
        kept, plans = (
            np.flatnonzero(stays),
            dict.fromkeys(table.columns, Edit(np.flatnonzero(~stays))),
        )
        values = table.taken(kept)
    else:
        values = table.extended(plans) if problem.action == "add" else table.replaced(plans)
    return values, kept, {name: table.read_back(values, name, plans[name], kept) for name in plans}


def _measured(
    problem: Problem, solution: Solution, edits: Mapping[Hashable, Edit]
) -> dict[Hashable, ColumnResult]:
    """Measure every constraint, refuse a result that misses one, and sum up by column."""
    afters, tols = [], []
    for place, (one, plan) in enumerate(zip(problem.constraints, solution.plans, strict=True)):
        edit = edits[one.column.name]
        if solution.weights is not None:
            after = one.weighted_distance(solution.weights)
        else:
            after = one.distance(edit) if edit.rows.size or edit.new.size else one.before
        passes = isinstance(problem.goal, Budget) or one.passes(edit, problem.goal[place])
        if not passes or (plan.tol is not None and not after <= plan.tol + ALLOWANCE):
            raise _missed(one, after, plan.tol or 0.0)
        if isinstance(one, Kolmogorov):
            # Rows removed for another column's sake say nothing against this one's target.
            moves = min(edit.old.size, plan.lower_bound)
            advise_on_moves(one.column, one.law, moves, one.before, problem.action == "replace")
        afters.append(after)
        tols.append(after if plan.tol is None or problem.joint else plan.tol)
    if (
        isinstance(problem.goal, Budget)
        and len(afters) > 1
        and not (problem.tails or problem.joint)
    ):
        tols = [max(problem.worst(afters).values())] * len(tols)  # A search may beat its own aim.
    before, after_by_name, tol = map(problem.worst, (problem.distances(), afters, tols))
    return {
        one.name: ColumnResult(
            moves=max((edit := edits[one.column.name]).old.size, edit.new.size),
            before=before[one.name],
            after=after_by_name[one.name],
            tol=tol[one.name],
            changed=edit.rows if problem.action == "replace" else NO_INTS,
        )
        for one in problem.constraints
        if one.is_main
    }


def _missed(constraint: Constraint, after: float, tol: float) -> Unreachable:
    return Unreachable(
        f"{argument('tol', f'{tol:g}')} was missed: {constraint.label} measures {after:.15g} in "
        "the result, because the target's cdf is too noisy, or does not give the same answer "
        f"twice; raise {argument('tol')} a little",
        # Noise that cost this much once may do so again from a new starting point.
        min(1.0, after + max(10 * (after - tol), 1e-6)) if math.isfinite(after) else 1.0,
    )


def _by_row(plan: Plan) -> Plan:
    at = order(plan.rows.astype(np.float64))[0]
    source = None if plan.source is None else plan.source[at]
    return replace(plan, rows=plan.rows[at], old=plan.old[at], new=plan.new[at], source=source)
