"""One sample and its target, read and checked, ready for a planner."""

from typing import Any

from fewmoves._containers.column import Column, NanPolicy, read_column
from fewmoves._ranks.binned_source import source_for
from fewmoves._ranks.profile import Profile
from fewmoves._ranks.sorted_source import SortedSource
from fewmoves._solvers.column.candidates import Candidates, RankedCandidates
from fewmoves._targets import Target
from fewmoves._verbs.advice import advise_on_input
from fewmoves._verbs.arguments import read_cost, read_locked


def read_advised(
    sample: Any, target: Target, nan_policy: NanPolicy, workers: int | None = None
) -> Column:
    """Read a sample, and warn if it does not look meant for the target."""
    column = read_column(sample, nan_policy=nan_policy, workers=workers)
    advise_on_input(column.values, column.extent, column.kind.dtype, target)
    return column


def with_options(
    column: Column,
    target: Target,
    *,
    nan_policy: NanPolicy,
    locked: Any = None,
    cost: Any = None,
    pool: Any = None,
    only_tol: float | None = None,
    workers: int | None = None,
) -> tuple[Candidates, Column | None]:
    """Read the options that rank values; return the candidates, and the pool if there is one.

    `only_tol` promises that just one plan is wanted, at that tolerance and the sample's own size.
    """
    values = column.values
    if locked is None and cost is None and pool is None:
        source = (
            SortedSource(values, workers)
            if only_tol is None
            else source_for(values, only_tol, workers)
        )
        return Candidates(Profile(source, target, workers)), None
    spares = None if pool is None else read_column(pool, nan_policy=nan_policy, name="pool")
    candidates = RankedCandidates(
        values,
        target,
        locked=None if locked is None else column.select(read_locked(locked, column.size)),
        cost=None if cost is None else read_cost(cost, column),
        pool=None if spares is None else spares.values,
        workers=workers,
    )
    return candidates, spares
