"""A table, its targets and its options, read and checked, ready for a planner."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fewmoves._containers.column import NanPolicy
from fewmoves._containers.table import Table, read_table
from fewmoves._errors import InputError
from fewmoves._problem.goal import Band
from fewmoves._solvers.column.planner import Budget
from fewmoves._solvers.table.ranked import Ranked
from fewmoves._solvers.table.spreading import each_column
from fewmoves._solvers.table.table_planner import Bands, TablePlanner
from fewmoves._targets import Target
from fewmoves._targets.conversion import read_target
from fewmoves._verbs.advice import advise_on_input
from fewmoves._verbs.arguments import (
    check_one_goal,
    read_cost,
    read_flag,
    read_goal,
    read_locked,
    read_tol,
)

Targets = Mapping[Hashable, Target]


@dataclass(frozen=True)
class Problem:
    table: Table
    columns: list[Ranked]
    planner: TablePlanner


def read_targets(target: Any, nan_policy: NanPolicy) -> Targets:
    """Read a mapping from columns to targets, or a table whose columns are reference samples."""
    if not isinstance(target, Mapping):
        columns = read_table(target, nan_policy=nan_policy, name="the reference").columns
        target = {name: column.values for name, column in columns.items()}
    if not target:
        raise InputError("target is an empty mapping; name at least one column: {column: target}")
    targets = {}
    for name, given in target.items():
        try:
            targets[name] = read_target(given, nan_policy)
        except InputError as error:
            raise InputError(f"for column {name!r}, {error}") from None
    return targets


def read_goals(
    targets: Targets, *, tol: object, budget: object, alpha: object, tails: object
) -> Bands | Budget:
    """Return a budget in rows, or each column's band."""
    check_one_goal(tol=tol, budget=budget, alpha=alpha)
    if not isinstance(tol, Mapping):
        goals = [
            read_goal(target, tol=tol, budget=budget, alpha=alpha, tails=tails)
            for target in targets.values()
        ]
        bands = [goal for goal in goals if isinstance(goal, Band)]
        return goals[0] if isinstance(goals[0], Budget) else bands
    for name in (*targets, *tol):
        if name not in tol or name not in targets:
            fault = "has no entry for column" if name in targets else "has no target for its entry"
            raise InputError(
                f"tol {fault} {name!r}; give one number, or one for each of {list(targets)}"
            )
    narrowed = read_flag(tails, "tails")
    return [Band(read_tol(tol[name], narrowed, f"tol[{name!r}]"), narrowed) for name in targets]


def read_advised(
    sample: Any, targets: Targets, nan_policy: NanPolicy, workers: int | None = None
) -> Table:
    """Read the columns that have targets, and warn of any that does not look meant for its own."""
    table = read_table(sample, targets, nan_policy=nan_policy, workers=workers)
    for name, column in table.columns.items():
        advise_on_input(
            column.values, column.extent, column.kind.dtype, targets[name], f"column {name!r}"
        )
    return table


def read_problem(
    planner: type[TablePlanner],
    sample: Any,
    targets: Targets,
    nan_policy: NanPolicy,
    *,
    locked: Any = None,
    cost: Any = None,
    pool: Any = None,
    workers: int | None = None,
) -> Problem:
    if pool is not None:
        raise InputError(
            "pool is not supported for a table, where a spare row would have to suit every column "
            "at once; leave pool out, or pass one column and its target"
        )
    table = read_advised(sample, targets, nan_policy, workers)
    names = list(targets)
    stays = np.zeros(table.size, np.bool_) if locked is None else read_locked(locked, table.size)
    every_row = replace(table.columns[names[0]], present=None)
    costs = None if cost is None else read_cost(cost, every_row)
    columns = each_column(
        lambda c: Ranked(names[c], table.columns[names[c]], targets[names[c]], stays, workers),
        (len(names), table.size),
        workers,
    )
    return Problem(table, columns, planner(columns, stays, costs, workers))
