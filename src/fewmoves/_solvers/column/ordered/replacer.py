"""Replace: keep the size, and swap the values without a slot for new ones in the empty slots."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from fewmoves._errors import verbs
from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._kernels.ordering import order
from fewmoves._kernels.slots import slot_ranges
from fewmoves._problem.constraints.kolmogorov import Kolmogorov
from fewmoves._problem.goal import Band, Bands, least_tolerance
from fewmoves._problem.solution import Plan
from fewmoves._solvers.column.column_planner import Counter
from fewmoves._solvers.column.ordered.filling import (
    Floor,
    fill_holes,
    floor_of,
    misfits,
    too_narrow,
)
from fewmoves._solvers.column.ordered.matching import Matching
from fewmoves._solvers.column.ordered.obstacles import Stretch, obstacle
from fewmoves._solvers.column.ordered.ordered_planner import OrderedPlanner
from fewmoves._solvers.column.swapper import Fit, Swapper


class Replacer(OrderedPlanner, Swapper):
    """The values that stay are a maximum matching to n slots."""

    def counter(self, most: int | None = None) -> Counter:
        def count(band: Band) -> int | None:
            if not self.test(most)(band):
                return None
            return self._size - Matching(self._profile, self._size, band).largest()

        return count

    def test(self, most: int | None) -> Callable[[Band], bool]:
        def suffices(band: Band) -> bool:
            # Locks and pools decide whether there is an answer, but never add a move to one.
            if too_narrow(self._law, size := self._size, band) or self._obstacle(band):
                return False
            if not self._gaps_fit(band):
                return False
            return most is None or Matching(self._profile, size, band).reaches(size - most)

        return suffices

    def succeeds(self, bands: Bands) -> bool:
        if not self.test(None)(band := bands[0]):
            return False
        vacant = Matching(self._profile, self._size, band).settle().vacant()
        unfilled = misfits(self._law, vacant, self._size, band, self._precision, whole=True)
        return self._pool is not None or not unfilled.size

    def best(self, tails: bool, most: int | None = None) -> float:
        floor = 0.0 if self._problem.pool else self._floor(tails).tol
        return least_tolerance(self.test(most), tails, floor)

    def plan(self, band: Band, rng: np.random.Generator, most: int | None) -> Plan | None:
        if not self.test(most)(band):
            return None
        rows, old, source, holes = self._candidates.choose(self._size, band, rng)
        pool = self._pool
        ascending = self._fill(holes, band, rng) if pool is None else pool.floats[source]
        if ascending is None:
            return None
        del holes  # Where much of a column moves, the next sort is the peak of memory.
        by_value, places = order(old)[0], np.empty(rows.size, np.int64)
        places[by_value] = np.arange(rows.size)  # Old and new values are paired in sorted order.
        plan = Plan(rows, old, ascending[places], tol=band.at(self._size), lower_bound=rows.size)
        return plan if pool is None else replace(plan, source=source[places])

    def fit(self, band: Band, rng: np.random.Generator, most: int | None) -> Fit | None:
        if self.counter(most)(band) is None:
            return None
        holes = Matching(self._profile, self._size, band).closest(rng).holes
        if (new := self._fill(holes, band, rng)) is None:
            return None
        main, tol = cast(Kolmogorov, self._problem.constraints[0]), band.at(self._size)
        slots = partial(slot_ranges, *main.masses, self._size, tol, band.tails)
        return Fit(main.ranking()[0], slots, new, tol)

    def why_not(self, band: Band) -> tuple[str, str]:
        if not self._gaps_fit(band):
            return self._why_gaps_fail()
        self._sharpen(band)
        size, pooled = self._size, self._problem.pool is not None
        if not too_narrow(self._law, size, band) and (stretch := self._obstacle(band)):
            if stretch.crowded:
                return f"there are {stretch.describe(self._show, 'locked')}", "unlock some of them"
            return (
                f"the sample and the pool have {stretch.describe(self._show)}",
                "extend the pool there",
            )
        if not pooled and (floor := self._floor(band.tails)).by_rounding:
            return self._too_coarse(floor.at)
        if self._law.continuous:
            return (
                f"{size:,} values come no closer than 1/(2n) = {0.5 / size:.6g} to a continuous "
                "target",
                f"use {verbs('add')}",
            )
        return (
            f"no {size:,} values can match the target's mass at and below "
            f"{self._show(self._floor(band.tails).at)} that closely",
            f"use {verbs('add', 'reweight')}",
        )

    def _fill(self, holes: Ints, band: Band, rng: np.random.Generator) -> Floats | None:
        return fill_holes(self._law, holes, self._size, band, self._precision, rng)

    def _obstacle(self, band: Band) -> Stretch | None:
        candidates = self._candidates
        return obstacle(self._size, band, staying=candidates.locked, supply=candidates.with_pool)

    def _floor(self, tails: bool) -> Floor:
        return floor_of(self._law, self._size, tails, self._precision)
