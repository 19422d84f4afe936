"""Remove: one set of rows that is within tolerance in every column."""

import numpy as np

from fewmoves._errors import Unreachable
from fewmoves._kernels.arrays import Ints, Mask
from fewmoves._solvers.column.candidates import RankedCandidates
from fewmoves._solvers.column.planner import Plan, out_of_reach, rounded_up
from fewmoves._solvers.column.remover import Remover
from fewmoves._solvers.table.checkpoints import Checkpoints
from fewmoves._solvers.table.subset import SubsetFinder
from fewmoves._solvers.table.table_planner import Bands, TablePlan, TablePlanner


class TableRemover(TablePlanner):
    _single = Remover
    _verdict = "no such subset exists, because "
    _last_top = 0
    """The largest size that the last attempt could not rule out."""

    def attempt(
        self, bands: Bands, rng: np.random.Generator, most: int | None = None
    ) -> TablePlan | None:
        minima = self._minima(bands, most)
        if minima is None:
            return None
        size = self._locked.size
        if not any(minima):
            return self._plan(bands, np.ones(size, np.bool_), minima, 0)
        if len(bands) == 1:
            return self._plan(bands, self._exact(bands, rng), minima, minima[0])
        least = 1 if most is None else max(size - most, 1)
        finder, shuffled = self._finder(bands, minima, rng, least)
        kept = finder.descend(least) if most is None else finder.glance(least)
        self._last_top = finder.relaxation.top
        if kept is None and most is None and self._last_top:
            # `best` promises success whatever the seed, and this is how it was found.
            finder, shuffled = self._finder(bands, minima, np.random.default_rng(0), least)
            kept = finder.glance(least)
        if kept is None:
            return None
        if most is None:
            kept = finder.climb(kept)
        if self._cost is not None:
            kept = finder.cheapen(kept, self._cost[shuffled])
        in_place = np.empty_like(kept)
        in_place[shuffled] = kept
        return self._plan(bands, in_place, minima, size - finder.relaxation.top)

    def _minima(self, bands: Bands, most: int | None) -> list[int] | None:
        """Return each column's own fewest removals, unless one of them has no answer."""
        minima = [one.moves(band, most) for one, band in zip(self._singles, bands, strict=True)]
        return None if None in minima else [minimum or 0 for minimum in minima]

    def _exact(self, bands: Bands, rng: np.random.Generator) -> Mask:
        column, target = self._columns[0].column, self._columns[0].target
        cost = None if self._cost is None else column.select(self._cost)
        locked = column.select(self._locked)
        candidates = RankedCandidates(column.values, target, locked=locked, cost=cost)
        return column.stays(Remover(candidates, column.precision).plan(bands[0], rng).leaving)

    def _finder(
        self, bands: Bands, minima: list[int], rng: np.random.Generator, least: int
    ) -> tuple[SubsetFinder, Ints]:
        """Return a finder with its relaxation solved, and the table's rows in its order."""
        shuffled = rng.permutation(self._locked.size)
        renumbered = np.empty_like(shuffled)
        renumbered[shuffled] = np.arange(shuffled.size)
        blank = np.ones(shuffled.size, np.bool_)
        for column in self._columns:
            blank[column.rows] = False
        largest = np.array([column.size for column in self._columns]) - minima
        checkpoints = Checkpoints(self._columns, bands, largest, renumbered)
        finder = SubsetFinder(checkpoints, (self._locked | blank)[shuffled], rng)
        finder.relax(least)
        return finder, shuffled

    def _plan(self, bands: Bands, kept: Mask, minima: list[int], bound: int) -> TablePlan:
        plans = []
        for column, band, minimum in zip(self._columns, bands, minima, strict=True):
            going = np.flatnonzero(~kept[column.rows])
            tol = band.at(column.size - going.size)
            plans.append(
                Plan(column.indices[going], column.values[going], np.empty(0), None, tol, minimum)
            )
        return TablePlan(plans, int(kept.size - kept.sum()), bound)

    def surely_succeeds(self, bands: Bands) -> bool:
        minima = self._minima(bands, None)
        if minima is None or len(bands) == 1 or not any(minima):
            return minima is not None
        return self._finder(bands, minima, np.random.default_rng(0), 1)[0].glance(1) is not None

    def _unreachable_together(self, bands: Bands) -> Unreachable:
        way_round = "match fewer columns, or use repair() or add()"
        best = self.best(bands[0].tails)
        if not self._last_top:
            obstacle = f"{self._verdict}each column can be matched alone, but not all at once"
            return out_of_reach(max(bands, key=lambda band: band.tol), obstacle, way_round, best)
        remedy = f"raise tol to {rounded_up(best)}, or " if best < np.inf else ""
        return Unreachable(
            "no subset that matches in every column was found, though one may exist, with at most "
            f"{self._last_top:,} rows; {remedy}try another rng, {way_round}",
            best,
        )
