"""Remove: one set of rows that is within tolerance in every column."""

import numpy as np

from fewmoves._errors import Unreachable, argument, verbs
from fewmoves._kernels.arrays import Ints, Mask
from fewmoves._problem.goal import Bands, raise_to
from fewmoves._problem.solution import Plan, Solution
from fewmoves._solvers.table.checkpoints import Checkpoints
from fewmoves._solvers.table.subset import SubsetFinder
from fewmoves._solvers.table.table_planner import TablePlanner


class TableRemover(TablePlanner):
    """A search for a large subset, with a bound on the largest from its linear relaxation."""

    action = "remove"
    _verdict = "no such subset exists, because "

    def attempt(
        self, bands: Bands, rng: np.random.Generator, most: int | None = None
    ) -> Solution | None:
        return self._search(bands, rng, most)[0]

    def _meet(self, bands: Bands, rng: np.random.Generator) -> Solution:
        solution, top = self._search(bands, rng, None)
        if solution is not None:
            return solution
        way_round = f"match fewer columns, or use {verbs('repair', 'add')}"
        if not top:
            obstacle = f"{self._verdict}each column can be matched alone, but not all at once"
            raise self.unreachable(bands, (obstacle, way_round))
        best, seed = self.best(bands[0].tails), argument("rng")
        raise Unreachable(
            "no subset that matches in every column was found, though one may exist, with at most "
            f"{top:,} rows; {raise_to(best)}try another {seed}, {way_round}",
            best,
        )

    def succeeds(self, bands: Bands) -> bool:
        minima = self._minima(bands, None)
        if minima is None or not any(minima):
            return minima is not None
        return self._finder(bands, minima, np.random.default_rng(0), 1)[0].glance(1) is not None

    def _search(
        self, bands: Bands, rng: np.random.Generator, most: int | None
    ) -> tuple[Solution | None, int]:
        """Return the best solution found, and the largest size that could not be ruled out."""
        minima, size = self._minima(bands, most), self._size
        if minima is None:
            return None, 0
        if not any(minima):
            return self._solution(bands, np.ones(size, np.bool_), minima, 0), size
        least = 1 if most is None else max(size - most, 1)
        finder, shuffled = self._finder(bands, minima, rng, least)
        kept = finder.descend(least) if most is None else finder.glance(least)
        top = finder.relaxation.top
        if kept is None and most is None and top:
            # `best` promises success whatever the seed, and this is how it was found.
            finder, shuffled = self._finder(bands, minima, np.random.default_rng(0), least)
            kept = finder.glance(least)
        if kept is None:
            return None, top
        if most is None:
            kept = finder.climb(kept)
        if self._cost is not None:
            kept = finder.cheapen(kept, self._cost[shuffled])
        in_place = np.empty_like(kept)
        in_place[shuffled] = kept
        return self._solution(bands, in_place, minima, size - finder.relaxation.top), top

    def _minima(self, bands: Bands, most: int | None) -> list[int] | None:
        """Return each column's own fewest removals, unless one of them has no answer."""
        minima = [one.counter(most)(band) for one, band in zip(self._singles, bands, strict=True)]
        return None if None in minima else [minimum or 0 for minimum in minima]

    def _finder(
        self, bands: Bands, minima: list[int], rng: np.random.Generator, least: int
    ) -> tuple[SubsetFinder, Ints]:
        """Return a finder with its relaxation solved, and the table's rows in its order."""
        shuffled = rng.permutation(self._size)
        renumbered = np.empty_like(shuffled)
        renumbered[shuffled] = np.arange(shuffled.size)
        blank = np.ones(shuffled.size, np.bool_)
        for one in self._columns:
            blank[one.ranking()[0]] = False
        largest = np.array([one.column.count for one in self._columns]) - minima
        checkpoints = Checkpoints(self._columns, bands, largest, renumbered)
        finder = SubsetFinder(checkpoints, (self._locked | blank)[shuffled], rng)
        finder.relax(least)
        return finder, shuffled

    def _solution(self, bands: Bands, kept: Mask, minima: list[int], bound: int) -> Solution:
        plans = []
        for one, band, minimum in zip(self._columns, bands, minima, strict=True):
            rows, values = one.ranking()
            going = np.flatnonzero(~kept[rows])
            tol = band.at(rows.size - going.size)
            plans.append(Plan(rows[going], values[going], tol=tol, lower_bound=minimum))
        return Solution(tuple(plans), int(kept.size - kept.sum()), bound)
