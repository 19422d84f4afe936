"""The values that a result may be made of, and which of them to prefer."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from fewmoves._kernels.arrays import Floats, Ints, Mask
from fewmoves._kernels.hashing import draw_seed
from fewmoves._kernels.ordering import order
from fewmoves._kernels.slots import slot_ranges
from fewmoves._ranks.lottery import choose_rows
from fewmoves._ranks.profile import Profile
from fewmoves._ranks.sorted_source import profile_of_sorted
from fewmoves._solvers.column.exchange import keep_by_priority
from fewmoves._solvers.column.matching import Matching
from fewmoves._targets import Target

_NO_INDICES = np.empty(0, np.int64)


@dataclass(frozen=True)
class Choice:
    """Which of the sample's values go, by ascending value, and which of the pool's come."""

    leaving: Ints
    old: Floats
    source: Ints


class Candidates:
    """A sample whose values are all equally welcome to stay."""

    locked: Profile | None = None
    """The values that must stay, if any."""
    with_pool: Profile | None = None
    """The sample together with the pool, if there is one."""
    pool: Floats | None = None

    def __init__(self, profile: Profile) -> None:
        self.profile = profile

    def choose(self, matching: Matching, rng: np.random.Generator) -> Choice:
        """Pick a largest set that fits the slots of the sample's settled `matching`."""
        dropped = matching.dropped()
        enter = self.profile.source.enter
        leaving, old = choose_rows(self.profile.knots, dropped, draw_seed(rng), enter)
        ascending = np.argsort(old, kind="stable")  # Linear: only a gap's rows are out of order.
        return Choice(leaving[ascending], old[ascending], _NO_INDICES)


class RankedCandidates(Candidates):
    """A sample and perhaps a pool, preferred in the order locked, dearer, cheaper, pool.

    Sets that can be matched form a matroid, so that one order is optimal in count and cost at once.
    """

    def __init__(
        self,
        values: Floats,
        target: Target,
        *,
        locked: Mask | None = None,
        cost: Floats | None = None,
        pool: Floats | None = None,
        workers: int | None = None,
    ) -> None:
        self.pool = pool
        priority = np.zeros(values.size) if cost is None else cost
        if locked is not None:
            priority = np.where(locked, np.inf, priority)
        if pool is not None:
            priority = np.concatenate([priority, np.full(pool.size, -np.inf)])
        self._order, self._ascending = order(
            values if pool is None else np.concatenate([values, pool])
        )
        self._priority = priority[self._order]

        profile_of = partial(profile_of_sorted, target=target, workers=workers)

        if pool is None:
            super().__init__(profile_of(self._ascending))
        else:
            super().__init__(profile_of(self._ascending[self._order < values.size]))
            self.with_pool = profile_of(self._ascending)
        if locked is not None and locked.any():
            self.locked = profile_of(self._ascending[self._priority == np.inf])

    @cached_property
    def _masses(self) -> tuple[Floats, Floats]:
        return self.profile.bounds(self._ascending)

    def choose(self, matching: Matching, rng: np.random.Generator) -> Choice:
        size, band = matching.size, matching.band
        first, last = slot_ranges(*self._masses, size, band.at(size), band.tails)
        kept = keep_by_priority(first, last, self._priority, draw_seed(rng))
        own = self._order < self.profile.size
        going = np.flatnonzero(own & ~kept)
        source = self._order[kept & ~own] - self.profile.size
        return Choice(self._order[going], self._ascending[going], source)
