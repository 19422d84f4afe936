"""Add: the least size at which every value has a slot and the other slots can be filled."""

import numpy as np

from fewmoves._errors import verbs
from fewmoves._problem.goal import Band, least_tolerance
from fewmoves._problem.solution import Plan
from fewmoves._solvers.column.column_planner import ColumnPlanner, Counter
from fewmoves._solvers.column.filling import fill_holes
from fewmoves._solvers.column.matching import Matching
from fewmoves._solvers.column.size_search import SizeSearch

_FLOAT_MARGIN = 1e-3


def size_limit(size: int) -> int:
    """Return the most values that a sample of `size` may grow to, without a pool."""
    return max(10**6, 20 * size)


class Adder(ColumnPlanner):
    """Searches the sizes upwards from n, then fills the slots that the sample leaves empty."""

    action = "add"

    @property
    def _limit(self) -> int:
        with_pool = self._candidates.with_pool
        return size_limit(self._size) if with_pool is None else with_pool.size

    def search(self, most: int | None) -> SizeSearch:
        largest = self._limit if most is None else min(self._limit, self._size + most)
        supply, precision = self._candidates.with_pool, self._precision
        return SizeSearch(
            self._size, largest, staying=self._profile, supply=supply, precision=precision
        )

    def counter(self, most: int | None = None) -> Counter:
        return self.search(most).moves

    def plan(self, band: Band, rng: np.random.Generator, most: int | None) -> Plan | None:
        search = self.search(most)
        for scrutiny in ("none", "all"):
            if (moves := search.moves(band, scrutiny=scrutiny)) is None:
                break
            if plan := self.plan_for(moves, band, rng):
                return plan
        return None

    def plan_for(self, moves: int, band: Band, rng: np.random.Generator) -> Plan | None:
        """Plan `moves` that leave a slot for every value. Return None if floats cannot."""
        size = self._size + moves
        matching, tol = Matching.either_way(self._profile, size, band, rng), band.at(size)
        if (pool := self._problem.pool) is not None:
            source = self._candidates.choose(matching, rng).source
            return Plan(new=pool.floats[source], tol=tol, lower_bound=moves, source=source)
        new = fill_holes(matching, self._precision, rng)
        return None if new is None else Plan(new=new, tol=tol, lower_bound=moves)

    def best(self, tails: bool, most: int | None = None) -> float:
        return self._best(self.search(most), tails)

    def _best_above(self, failed: Band) -> float:
        search = self.search(None)
        search.culprits(failed)  # If floats were the cause, a survey of slots might miss it.
        return self._best(search, failed.tails)

    def _best(self, search: SizeSearch, tails: bool) -> float:
        def least(low: float) -> float:
            return least_tolerance(lambda band: search.moves(band) is not None, tails, low)

        tol = least(0.0)
        proved = tol == np.inf or search.moves(Band(tol, tails), scrutiny="some") is not None
        if proved and not search.floats_interfere:
            return tol
        # Floats are too coarse somewhere. The very least tolerance then needs a huge size whose
        # slots happen to line up with them, so one a little above it serves better.
        tol, margin = least(tol), 1 + _FLOAT_MARGIN
        while tol < np.inf and search.moves(Band(tol * margin, tails), scrutiny="all") is None:
            tol, margin = least(tol * margin), 4 * margin - 3
        return tol * margin if tails else min(1.0, tol * margin)

    def why_not(self, band: Band) -> tuple[str, str]:
        crowded, sparse = self.search(None).culprits(band)
        found = [f"the sample has {crowded.describe()}"] if crowded else []
        if self._problem.pool is not None:
            found += [f"the sample and the pool have {sparse.describe()}"] if sparse else []
            return ", and ".join(found), "extend the pool"
        if sparse and sparse.mass > band.at(self._limit):
            return (
                f"near {sparse.low:.9g}, neighbouring {self._precision} values are too far apart "
                "to hold the target's quantiles",
                "shift or rescale the data",
            )
        found.append(f"the result would pass the limit of {self._limit:,} values")
        return ", and ".join(found), f"use {verbs('repair', 'remove')}"
