"""Add: the least size at which every value has a slot and the other slots can be filled."""

from functools import cached_property
from typing import Literal

import numpy as np

from fewmoves._problem.goal import Band
from fewmoves._solvers.column.filling import fill_holes
from fewmoves._solvers.column.matching import Matching
from fewmoves._solvers.column.planner import Plan, Planner
from fewmoves._solvers.column.size_search import SizeSearch

_FLOAT_MARGIN = 1e-3


def size_limit(size: int) -> int:
    """Return the most values that a sample of `size` may grow to, without a pool."""
    return max(10**6, 20 * size)


class Adder(Planner):
    @cached_property
    def _sizes(self) -> SizeSearch:
        return SizeSearch(self._profile, self._candidates.with_pool, self._precision)

    @property
    def _limit(self) -> int:
        with_pool = self._candidates.with_pool
        return size_limit(self._size) if with_pool is None else with_pool.size

    def moves(self, band: Band, most: int | None = None) -> int | None:
        largest = self._limit if most is None else min(self._limit, self._size + most)
        size = self._sizes.find(self._size, largest, band)
        return size - self._size if size else None

    def best(self, tails: bool, most: int | None = None) -> float:
        self._sizes.scrutiny = "none"
        tol = self._least(tails, most)
        proved = tol == np.inf or self._proves("some", Band(tol, tails), most)
        if proved and not self._sizes.floats_interfere:
            return tol
        # Floats are too coarse somewhere. The very least tolerance then needs a huge size whose
        # slots happen to line up with them, so one a little above it serves better.
        tol, margin = self._least(tails, most, tol), _FLOAT_MARGIN
        while tol < np.inf and not self._proves("all", Band(tol * (1 + margin), tails), most):
            tol, margin = self._least(tails, most, tol * (1 + margin)), 4 * margin
        return tol * (1 + margin) if tails else min(1.0, tol * (1 + margin))

    def _proves(self, scrutiny: Literal["some", "all"], band: Band, most: int | None) -> bool:
        """Say whether `band` can be met with the slots checked so, and leave checking off."""
        self._sizes.scrutiny = scrutiny
        proved = self.suffices(band, most)
        self._sizes.scrutiny = "none"
        return proved

    def plan_at(self, size: int, band: Band, rng: np.random.Generator) -> Plan | None:
        """Plan for a `size` that has a slot for every value. Return None if floats cannot."""
        matching = Matching.either_way(self._profile, size, band, rng)
        pool, source = self._candidates.pool, None
        if pool is None:
            if (new := fill_holes(matching, self._precision, rng)) is None:
                return None
        else:
            source = self._candidates.choose(matching, rng).source
            new = pool[source]
        return Plan(np.empty(0, np.int64), np.empty(0), new, source, band.at(size), new.size)

    def _attempt(self, band: Band, rng: np.random.Generator, most: int | None) -> Plan | None:
        moves = self.moves(band, most)
        if moves is None:
            return None
        plan = self.plan_at(self._size + moves, band, rng)
        if plan is None and self._sizes.scrutiny != "all":
            self._sizes.scrutiny = "all"
            return self._attempt(band, rng, most)
        return plan

    def why_not(self, band: Band) -> tuple[str, str]:
        self.moves(band)
        crowded, sparse = (self._sizes.culprits.get(kind) for kind in (True, False))
        found = [f"the sample has {crowded.describe()}"] if crowded else []
        if self._candidates.pool is not None:
            found += [f"the sample and the pool have {sparse.describe()}"] if sparse else []
            return ", and ".join(found), "extend the pool"
        if sparse and sparse.mass > band.at(self._limit):
            return (
                f"near {sparse.low:.9g}, neighbouring {self._precision} values are too far apart "
                "to hold the target's quantiles",
                "shift or rescale the data",
            )
        found.append(f"the result would pass the limit of {self._limit:,} values")
        return ", and ".join(found), "use repair() or remove()"
