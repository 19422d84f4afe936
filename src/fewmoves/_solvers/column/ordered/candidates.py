"""The values that a result may be made of, and which of them to prefer."""

from typing import NamedTuple

import numpy as np

from fewmoves._containers.column import Column
from fewmoves._kernels.arrays import NO_FLOATS, NO_INTS, Floats, Ints
from fewmoves._kernels.hashing import draw_seed
from fewmoves._kernels.long_arrays import sort
from fewmoves._kernels.ordering import order
from fewmoves._problem.constraints.kolmogorov import Kolmogorov
from fewmoves._problem.goal import Band
from fewmoves._problem.problem import Problem
from fewmoves._ranks.lottery import draw_from_ranges
from fewmoves._ranks.profile import Profile
from fewmoves._ranks.sorted_source import profile_of_sorted
from fewmoves._solvers.column.ordered.matching import Matching
from fewmoves._solvers.column.ordered.preference import keep_closest


class Choice(NamedTuple):
    """The sample's rows that go, ascending, and the pool's that come or else the empty slots."""

    rows: Ints
    old: Floats
    source: Ints
    """By ascending value."""
    holes: Ints


class Candidates:
    """A sample and perhaps a pool, preferred in the order locked, dearer, cheaper, pool.

    Sets that can be matched form a matroid, so that one order is optimal in count and cost at once.
    Without costs or a pool, every free value is as welcome as any other, and none needs ranking.
    """

    locked: Profile | None = None
    """The values that must stay, if any."""
    with_pool: Profile | None = None
    """The sample together with the pool, if there is one."""

    def __init__(self, problem: Problem, pool: Column | None) -> None:
        constraint, self._pool = problem.constraints[0], pool
        assert isinstance(constraint, Kolmogorov)
        self._problem, self._column, law = problem, constraint.column, constraint.law
        self._ranking: Ints | None = None
        """Rows by ascending value. The pool's rows count on from the sample's."""
        if pool is not None:
            parts = self._column, pool
            rows = [part.rows(np.arange(part.count)) for part in parts]
            indices, ascending = order(np.concatenate([part.values for part in parts]))
            self._ranking = np.append(rows[0], rows[1] + self._column.size)[indices]
            self.with_pool = profile_of_sorted(ascending, law)
        elif problem.cost is not None:
            self._ranking = constraint.ranking()[0]
        self._held = NO_FLOATS
        """The locked values, ascending."""
        if problem.locked is not None and (held := self._column.select(problem.locked)).any():
            self._held = sort(self._column.values.compress(held))
            self.locked = profile_of_sorted(self._held, law)
        self.profile = constraint.profile(problem.finest)

    def choose(self, size: int, band: Band, rng: np.random.Generator) -> Choice:
        """Pick a largest set that fits `size` slots: the most preferred, and then the closest."""
        if self._ranking is None:
            dropped, holes = Matching(self.profile, size, band).closest(rng, self._held)
            if not dropped.any():
                return Choice(NO_INTS, NO_FLOATS, NO_INTS, holes)
            leaving, old = self._draw(dropped, draw_seed(rng))
            return Choice(self._column.rows(leaving), old, NO_INTS, holes)
        rows, matching = self._ranking, Matching(self.with_pool or self.profile, size, band)
        fills = self._pool is None and self._problem.action != "remove"
        kept, holes = keep_closest(matching, self._priorities()[rows], rng, fills=fills)
        own = rows < self._column.size
        going = np.sort(rows[own & ~kept])
        source = rows[kept & ~own] - self._column.size
        return Choice(going, self._column.floats[going], source, holes)

    def _draw(self, dropped: Ints, seed: int) -> tuple[Ints, Floats]:
        """Do as `Source.draw`, among the values that are not locked."""
        knots, locked = self.profile.knots, self._problem.locked
        if locked is None or not self._held.size:
            return self.profile.source.draw(knots, dropped, seed)
        cells, values = np.flatnonzero(dropped), self._column.values
        ends, counts = knots.cells(cells)
        counts -= np.diff(knots.ranks_of(self._held))[cells]
        is_free = ~self._column.select(locked)
        indices = draw_from_ranges(values, ends, counts, dropped[cells], seed, among=is_free)
        return indices, values[indices]

    def _priorities(self) -> Floats:
        locked, cost, pool = self._problem.locked, self._problem.cost, self._pool
        priority = np.zeros(self._column.size) if cost is None else cost
        if locked is not None:
            priority = np.where(locked, np.inf, priority)
        return priority if pool is None else np.append(priority, np.full(pool.size, -np.inf))
