"""The verbs that move a table's rows: repair, remove and add."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from fewmoves._containers.column import NanPolicy
from fewmoves._containers.table import read_table
from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._results import Addition, ColumnResult, Removal, Repair, Trail
from fewmoves._solvers.table.table_adder import TableAdder
from fewmoves._solvers.table.table_planner import TablePlan, TablePlanner
from fewmoves._solvers.table.table_remover import TableRemover
from fewmoves._solvers.table.table_replacer import TableReplacer
from fewmoves._verbs.advice import advise_on_moves
from fewmoves._verbs.arguments import Seed, read_rng, read_workers
from fewmoves._verbs.finish import verified
from fewmoves._verbs.tables.reading import Problem, read_goals, read_problem, read_targets

_NO_ROWS: Ints = np.empty(0, np.int64)


def repair(sample: Any, target: Any, *, rng: Seed, workers: int | None, **options: Any) -> Repair:
    """Replace each column's fewest cells, in few rows."""
    threads = read_workers(workers)
    problem, plan = _planned(
        TableReplacer, sample, target, read_rng(rng), workers=threads, **options
    )

    changes, changed = {}, {}
    for ranked, part in zip(problem.columns, plan.columns, strict=True):
        changes[ranked.name] = part.leaving, part.new
        changed[ranked.name] = ranked.column.positions(part.leaving)
    values = problem.table.replaced(changes)

    result = read_table(values, changes, nan_policy="omit", workers=threads).columns
    written = {name: result[name].kind.floats[rows] for name, rows in changed.items()}
    return Repair(
        values=values,
        changed=np.unique(np.concatenate(list(changed.values()))),
        **_certified(problem, plan, options["tails"], written, changed),
    )


def remove(sample: Any, target: Any, *, rng: Seed, **options: Any) -> Removal:
    """Leave out few rows, so that the rest match in every column."""
    problem, plan = _planned(TableRemover, sample, target, read_rng(rng), **options)

    stays = np.ones(problem.table.size, np.bool_)
    for ranked, part in zip(problem.columns, plan.columns, strict=True):
        stays[ranked.column.positions(part.leaving)] = False
    kept = np.flatnonzero(stays)

    return Removal(
        values=problem.table.taken(kept),
        kept=kept,
        removed=np.flatnonzero(~stays),
        **_certified(problem, plan, options["tails"], {}, {}),
    )


def add(sample: Any, target: Any, *, rng: Seed, **options: Any) -> Addition:
    """Append the fewest rows, whose columns are paired at random."""
    generator = read_rng(rng)
    problem, plan = _planned(TableAdder, sample, target, generator, **options)

    parts = zip(problem.columns, plan.columns, strict=True)
    new = {ranked.name: generator.permutation(part.new) for ranked, part in parts}
    values = problem.table.extended(new)

    result, size = read_table(values, new, nan_policy="omit"), problem.table.size
    written = {name: column.kind.floats[size:].copy() for name, column in result.columns.items()}
    return Addition(
        values=values,
        added=result.taken(np.arange(size, result.size)),
        **_certified(problem, plan, options["tails"], written, {}),
    )


def _planned(
    planner: type[TablePlanner],
    sample: Any,
    target: Any,
    rng: np.random.Generator,
    *,
    tol: object,
    budget: object,
    alpha: object,
    tails: object,
    nan_policy: NanPolicy,
    **options: Any,
) -> tuple[Problem, TablePlan]:
    targets = read_targets(target, nan_policy)
    goal = read_goals(targets, tol=tol, budget=budget, alpha=alpha, tails=tails)
    problem = read_problem(planner, sample, targets, nan_policy, **options)
    return problem, problem.planner.plan(goal, rng)


def _certified(
    problem: Problem,
    plan: TablePlan,
    tails: bool,
    written: dict[Hashable, Floats],
    changed: dict[Hashable, Ints],
) -> dict[str, Any]:
    """Measure each column with its new values as `written`; return the figures of the result.

    `changed` holds the rows in which they replaced others, in the same order.
    """
    columns, trails = {}, {}
    for ranked, part in zip(problem.columns, plan.columns, strict=True):
        name, target, profile = ranked.name, ranked.target, ranked.profile
        old, new, rows = part.old, written.get(name, np.empty(0)), changed.get(name, _NO_ROWS)
        before = profile.distance()
        after = verified(profile.distance(old, np.sort(new)), part.tol, target)
        # Rows removed for another column's sake say nothing against this one's target.
        advise_on_moves(
            min(old.size, part.lower_bound), ranked.size, before, target, f"column {name!r}"
        )
        if rows.size:
            by_row = np.argsort(rows)
            old, new, rows = old[by_row], new[by_row], rows[by_row]
        columns[name] = ColumnResult(
            moves=max(old.size, new.size), before=before, after=after, tol=part.tol, changed=rows
        )
        trails[name] = Trail(target, old, new, bool(tails))
    worst = {
        figure: max(getattr(column, figure) for column in columns.values())
        for figure in ("before", "after", "tol")
    }
    counts = {"moves": plan.moves, "lower_bound": plan.lower_bound}
    return {"columns": columns, "_trails": trails, **counts, **worst}
