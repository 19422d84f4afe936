"""The values that a result may be made of, and which of them to prefer."""

from typing import NamedTuple

import numpy as np

from fewmoves._containers.column import Column
from fewmoves._kernels.arrays import NO_INTS, Floats, Ints
from fewmoves._kernels.hashing import draw_seed
from fewmoves._kernels.ordering import order
from fewmoves._kernels.slots import slot_ranges
from fewmoves._problem.constraints.kolmogorov import Kolmogorov
from fewmoves._problem.goal import Budget
from fewmoves._problem.problem import Problem
from fewmoves._ranks.lottery import choose_rows
from fewmoves._ranks.profile import Profile
from fewmoves._ranks.sorted_source import profile_of_sorted
from fewmoves._solvers.column.ordered.exchange import keep_by_priority
from fewmoves._solvers.column.ordered.matching import Matching


class Choice(NamedTuple):
    """Which of the sample's rows go, and which of the pool's come, each by ascending value."""

    rows: Ints
    old: Floats
    source: Ints


class Candidates:
    """A sample and perhaps a pool, preferred in the order locked, dearer, cheaper, pool.

    Sets that can be matched form a matroid, so that one order is optimal in count and cost at once.
    Without such an order, every value is as welcome as any other, and none needs ranking.
    """

    locked: Profile | None = None
    """The values that must stay, if any."""
    with_pool: Profile | None = None
    """The sample together with the pool, if there is one."""

    def __init__(self, problem: Problem, pool: Column | None) -> None:
        constraint, self._pool = problem.constraints[0], pool
        assert isinstance(constraint, Kolmogorov)
        self._problem, self._column, law = problem, constraint.column, constraint.law
        self._ranking: tuple[Ints, Floats] | None = None
        """Rows by ascending value, and those values. The pool's rows count on from the sample's."""
        if pool is not None:
            parts = self._column, pool
            rows = [part.rows(np.arange(part.count)) for part in parts]
            indices, ascending = order(np.concatenate([part.values for part in parts]))
            self._ranking = np.append(rows[0], rows[1] + self._column.size)[indices], ascending
            self.with_pool = profile_of_sorted(ascending, law)
        elif problem.locked is not None or problem.cost is not None:
            self._ranking = constraint.ranking()
        if problem.locked is not None and (held := self._column.select(problem.locked)).any():
            self.locked = profile_of_sorted(np.sort(self._column.values[held]), law)
        if isinstance(problem.goal, Budget) or problem.action != "replace":
            self.profile = constraint.profile()
        else:
            self.profile = constraint.profile(once=True, tol=problem.goal[0].at(self._column.count))

    def choose(self, matching: Matching, rng: np.random.Generator) -> Choice:
        """Pick a largest set that fits the slots of the sample's settled `matching`."""
        if self._ranking is None:
            dropped, enter = matching.dropped(), self.profile.source.enter
            leaving, old = choose_rows(self.profile.knots, dropped, draw_seed(rng), enter)
            by_value = np.argsort(old, kind="stable")  # Linear: only a gap's rows are out of order.
            return Choice(self._column.rows(leaving[by_value]), old[by_value], NO_INTS)
        (rows, ascending), size, band = self._ranking, matching.size, matching.band
        slots = slot_ranges(*self.profile.law.bounds(ascending), size, band.at(size), band.tails)
        kept = keep_by_priority(*slots, self._priorities()[rows], draw_seed(rng))
        own = rows < self._column.size
        going = np.flatnonzero(own & ~kept)
        return Choice(rows[going], ascending[going], rows[kept & ~own] - self._column.size)

    def _priorities(self) -> Floats:
        locked, cost, pool = self._problem.locked, self._problem.cost, self._pool
        priority = np.zeros(self._column.size) if cost is None else cost
        if locked is not None:
            priority = np.where(locked, np.inf, priority)
        return priority if pool is None else np.append(priority, np.full(pool.size, -np.inf))
