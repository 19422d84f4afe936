"""The verbs that leave a table as it is: distance and tradeoff."""

from typing import Any

import numpy as np

from fewmoves._containers.column import NanPolicy
from fewmoves._problem.goal import Band
from fewmoves._results import Tradeoff
from fewmoves._solvers.table.table_adder import TableAdder
from fewmoves._solvers.table.table_planner import TablePlanner
from fewmoves._solvers.table.table_remover import TableRemover
from fewmoves._solvers.table.table_replacer import TableReplacer
from fewmoves._verbs.arguments import read_workers
from fewmoves._verbs.distance import measure
from fewmoves._verbs.tables.reading import read_advised, read_problem, read_targets
from fewmoves._verbs.tradeoff import default_tols, read_tols

_PLANNERS: dict[str, type[TablePlanner]] = {
    "replace": TableReplacer,
    "remove": TableRemover,
    "add": TableAdder,
}


def distance(
    sample: Any, target: Any, *, weights: Any, nan_policy: NanPolicy, workers: int | None
) -> float:
    """Return the worst column's distance."""
    targets, threads = read_targets(target, nan_policy), read_workers(workers)
    columns = read_advised(sample, targets, nan_policy, threads).columns
    return max(measure(columns[name], targets[name], weights, threads) for name in targets)


def tradeoff(
    sample: Any, target: Any, *, tols: Any, action: str, tails: bool, nan_policy: NanPolicy
) -> Tradeoff:
    """Count the rows that were found to be enough at each tolerance."""
    grid = None if tols is None else read_tols(tols, tails)
    problem = read_problem(_PLANNERS[action], sample, read_targets(target, nan_policy), nan_policy)
    planner, rng = problem.planner, np.random.default_rng(0)

    def bands(tol: float) -> list[Band]:
        return [Band(float(tol), tails)] * len(problem.columns)

    if grid is None:
        before = max(column.profile.distance() for column in problem.columns)
        size = min(column.size for column in problem.columns)
        grid = default_tols(before, size)
        if not planner.surely_succeeds(bands(grid[0])):
            grid = default_tols(before, size, planner.best(tails))
    if not np.isfinite(grid[0]):
        raise planner.unreachable(bands(1.0))
    tightest, *looser = np.argsort(grid, kind="stable")
    moves = np.empty(grid.size, np.int64)
    moves[tightest] = fewest = planner.plan(bands(grid[tightest]), rng).moves
    for point in looser:
        # What meets a tighter tolerance meets this one too.
        plan = planner.attempt(bands(grid[point]), rng)
        moves[point] = fewest = fewest if plan is None else min(fewest, plan.moves)
    return Tradeoff(tols=grid, moves=moves, action=action)
