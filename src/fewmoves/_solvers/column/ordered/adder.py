"""Add: the least size at which every value has a slot and the other slots can be filled."""

import numpy as np

from fewmoves._errors import argument, verbs
from fewmoves._problem.goal import Band, Bands, least_tolerance
from fewmoves._problem.solution import Plan
from fewmoves._solvers.column.ordered.filling import fill_holes
from fewmoves._solvers.column.ordered.ordered_planner import OrderedPlanner
from fewmoves._solvers.column.ordered.size_search import SizeSearch
from fewmoves._solvers.column.resizer import Resizer, Scrutiny
from fewmoves._solvers.planner import size_limit

_FLOAT_MARGIN = 1e-3


class Adder(OrderedPlanner, Resizer):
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

    def succeeds(self, bands: Bands) -> bool:
        search = self.search(self._fixed_moves)
        return self.rows_to_move(search, bands[0], scrutiny="all") is not None

    def _plan_values(self, moves: int, band: Band, rng: np.random.Generator) -> Plan | None:
        size = self._size + moves
        choice, tol = self._candidates.choose(size, band, rng), band.at(size)
        if (pool := self._pool) is not None:
            source = choice.source
            return Plan(new=pool.floats[source], tol=tol, lower_bound=moves, source=source)
        new = fill_holes(self._law, choice.holes, size, band, self._precision, rng)
        return None if new is None else Plan(new=new, tol=tol, lower_bound=moves)

    def best(self, tails: bool, most: int | None = None) -> float:
        return self._best(self.search(self._fixed_moves if most is None else most), tails, most)

    def _best_above(self, failed: Band) -> float:
        search = self.search(moves := self._fixed_moves)
        search.culprits(failed, moves or 0)  # If floats were the cause, a survey might miss it.
        return self._best(search, failed.tails, None)

    def _best(self, search: SizeSearch, tails: bool, most: int | None) -> float:
        needed: dict[float, int] = {}

        def works(band: Band, scrutiny: Scrutiny = "none") -> bool:
            # A tighter band takes no fewer moves, which spares a scan of up to a million sizes.
            least = max((moves for tol, moves in needed.items() if tol >= band.tol), default=0)
            if (found := self.rows_to_move(search, band, least, scrutiny)) and scrutiny == "none":
                needed[band.tol] = found[0]
            return found is not None and (most is None or found[0] <= most)

        def least(low: float) -> float:
            return least_tolerance(works, tails, low)

        tol = least(0.0)
        proved = tol == np.inf or works(Band(tol, tails), "some")
        if proved and not search.floats_interfere:
            return tol
        # Floats are too coarse somewhere. The very least tolerance then needs a huge size whose
        # slots happen to line up with them, so one a little above it serves better.
        tol, margin = least(tol), 1 + _FLOAT_MARGIN
        while tol < np.inf and not works(Band(tol * margin, tails), "all"):
            tol, margin = least(tol * margin), 4 * margin - 3
        return tol * margin if tails else min(1.0, tol * margin)

    def _why_not_values(self, band: Band) -> tuple[str, str]:
        self._sharpen(band)
        moves = self._fixed_moves
        crowded, sparse = self.search(moves).culprits(band, moves or 0)
        found = [f"the sample has {crowded.describe(self._show)}"] if crowded else []
        if self._pool is not None:
            found += (
                [f"the sample and the pool have {sparse.describe(self._show)}"] if sparse else []
            )
            return ", and ".join(found), "extend the pool"
        if sparse and sparse.mass > band.at(self._limit) and moves is None:
            return self._too_coarse(sparse.low)
        if moves is not None:
            obstacle = f"no {self._size + moves:,} values can match the target that closely"
            return found[0] if found else obstacle, f"raise {argument('size')}"
        found.append(f"the result would pass the limit of {self._limit:,} values")
        return ", and ".join(found), f"use {verbs('repair', 'remove')}"
