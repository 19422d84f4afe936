"""Replace: the fewest values to take from some levels and give to others."""

from typing import NamedTuple

import numpy as np

from fewmoves._errors import verbs
from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._problem.goal import Band
from fewmoves._problem.solution import Plan
from fewmoves._solvers.column.column_planner import Counter
from fewmoves._solvers.column.swapper import Fit, Swapper
from fewmoves._solvers.column.unordered.level_planner import Case, LevelPlanner, Units


class _Exchange(NamedTuple):
    """The fewest `moves` in one case. Some are forced, and the rest are the best of `losses`."""

    moves: int
    counts: Ints
    """What the forced moves leave."""
    losses: Units
    chosen: int
    gifts: Ints
    room: float
    """The most that the chosen losses may change the misfit by."""


class LevelReplacer(LevelPlanner, Swapper):
    """The best k values to take and the best k to give never share a level, if k is the least."""

    def _exchanges(self, band: Band, most: int | None) -> list[_Exchange]:
        """Return the exchanges with the fewest moves."""
        found = [self._exchange(case) for case in self._cases(band)] if self._gaps_fit(band) else []
        fewest = min((one.moves for one in found if one), default=0)
        within = most is None or fewest <= most
        return [one for one in found if one and one.moves == fewest and within]

    def _exchange(self, case: Case) -> _Exchange | None:
        size, counts = self._size, np.minimum(self._counts, case.high)
        forced = size - int(counts.sum())
        losses, gifts = self._units(counts, case.low, size, case), self._gifts(counts, size, case)
        steps = min(losses.changes.size, gifts.changes.size - forced) + 1
        given = _running(gifts.changes)[forced : forced + max(steps, 0)]
        room = case.limit(size) - self._misfit(counts, size, case) - given
        for chosen in np.flatnonzero(_running(losses.changes)[: given.size] <= room)[:1].tolist():
            moves = forced + chosen
            return _Exchange(moves, counts, losses, chosen, gifts.levels[:moves], room[chosen])
        return None

    def counter(self, most: int | None = None) -> Counter:
        return lambda band: next((one.moves for one in self._exchanges(band, most)), None)

    def plan(self, band: Band, rng: np.random.Generator, most: int | None) -> Plan | None:
        plans, cost = [], self._problem.cost
        for one in self._exchanges(band, most):
            rows = self._leaving(one.counts, one.losses, one.chosen, one.room, rng)
            new, source = self._arriving(one.gifts, rng)
            tol, bound = None if band.level else band.tol, one.moves * self.is_exact(band)
            old = self._column.floats[rows]
            plans.append(Plan(rows, old, new, tol=tol, lower_bound=bound, source=source))
        return min(plans, key=lambda p: 0.0 if cost is None else cost[p.rows].sum(), default=None)

    def fit(self, band: Band, rng: np.random.Generator, most: int | None) -> Fit | None:
        if (plan := self.plan(band, rng, most)) is None:
            return None
        ids = self._main.ids
        rows = np.argsort(ids, kind="stable")[ids.size - self._size :]
        # A level's values fit as many slots as it is to keep.
        ends = np.append(0, (self._main.counts - self._main.tally(ids[plan.rows])).cumsum())
        surplus = (self._counts > self._size * self._shares) | bool(band.level)
        slots = ends[ids[rows]] + 1, ends[ids[rows] + 1]
        return Fit(rows, lambda: slots, plan.new, plan.tol, rows[surplus[ids[rows]]])

    def why_not(self, band: Band) -> tuple[str, str]:
        if not self._gaps_fit(band):
            return self._why_gaps_fail()
        if shortage := self._shortage(self._size, band):
            return shortage, "unlock some of them" if "locked" in shortage else "extend the pool"
        obstacle = f"no {self._size:,} values can have the target's shares that closely"
        return obstacle, f"use {verbs('add', 'reweight')}"


def _running(changes: Floats) -> Floats:
    """Return the sums of the first 0, 1, 2 ... of `changes`."""
    return np.append(0.0, changes.cumsum(dtype=np.longdouble)).astype(np.float64)
