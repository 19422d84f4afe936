"""Replace: the fewest values to take from some levels and give to others."""

import bisect

import numpy as np

from fewmoves._errors import verbs
from fewmoves._kernels.arrays import Floats
from fewmoves._problem.goal import Band
from fewmoves._problem.solution import Plan
from fewmoves._solvers.column.column_planner import Counter
from fewmoves._solvers.column.swapper import Fit, Swapper
from fewmoves._solvers.column.unordered.level_planner import Case, LevelPlanner

_BLOCK = 1 << 15


class LevelReplacer(LevelPlanner, Swapper):
    """The k values to take and the k to give never share a level, if k is the least."""

    def _fewest(self, band: Band, most: int | None) -> tuple[int | None, list[Case]]:
        """Return the fewest moves, if `most` are enough, and the cases that need no more."""
        cases = list(self._cases(band)) if self._gaps_fit(band) else []
        counts = [self._moves(case) for case in cases]
        fewest = min((count for count in counts if count is not None), default=None)
        if fewest is None or (most is not None and fewest > most):
            return None, []
        return fewest, [case for case, count in zip(cases, counts, strict=True) if count == fewest]

    def _moves(self, case: Case) -> int | None:
        """The misfit is convex in the number of moves, so bisection finds the block to list."""
        size, counts = self._size, np.minimum(self._counts, case.high)
        forced = size - int(counts.sum())
        misfit = self._misfit(counts, size, case)

        def changes(step: int, first: int) -> Floats:
            units = self._units(counts, step, size, case, first, first + _BLOCK)
            settled = self._misfit(counts + step * units.sure, size, case) - misfit
            return settled + _running(units.changes)[first - units.sure.sum() :][: _BLOCK + 1]

        def spare(first: int) -> Floats:
            """Return how far within its limit the misfit is, from `first` chosen moves on."""
            taken, given = changes(-1, first), changes(1, forced + first)
            return case.limit(size) - misfit - given[: taken.size] - taken[: given.size]

        def is_last(first: int) -> bool:
            found = spare(first)
            return bool(found.size <= _BLOCK or found.max() >= 0 or found[-1] <= found[-2])

        first = _BLOCK * bisect.bisect_left(range(0, size - _BLOCK, _BLOCK), True, key=is_last)
        enough = np.flatnonzero(spare(first) >= 0)
        return forced + first + int(enough[0]) if enough.size else None

    def counter(self, most: int | None = None) -> Counter:
        return lambda band: self._fewest(band, most)[0]

    def plan(self, band: Band, rng: np.random.Generator, most: int | None) -> Plan | None:
        moves, cases = self._fewest(band, most)
        return None if moves is None else self._closest(cases, band, moves, moves, rng)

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
    """Return the sums of the least 0, 1, 2 ... of `changes`."""
    return np.append(0.0, np.sort(changes).cumsum(dtype=np.longdouble)).astype(np.float64)
