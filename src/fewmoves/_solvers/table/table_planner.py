"""What the three ways of moving rows have in common: from a goal to a plan, or to a reason."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fewmoves._errors import Unreachable
from fewmoves._kernels.arrays import Floats, Mask
from fewmoves._problem.goal import Band, least_tolerance, tidy
from fewmoves._solvers.column.planner import Budget, Plan, Planner, out_of_reach
from fewmoves._solvers.table.ranked import Ranked

Bands = Sequence[Band]
"""One for each column."""

_LOOSEST = 2.0**40


@dataclass(frozen=True)
class TablePlan:
    columns: Sequence[Plan]
    moves: int
    """In rows, as is `lower_bound`."""
    lower_bound: int


class TablePlanner(ABC):
    """One way of moving rows, built on the exact planner for a single column."""

    _single: ClassVar[type[Planner]]
    _verdict: ClassVar[str] = ""
    """How a message opens when it has proof that there is no answer."""

    def __init__(
        self, columns: Sequence[Ranked], locked: Mask, cost: Floats | None, workers: int | None
    ) -> None:
        self._columns, self._locked, self._cost, self._workers = columns, locked, cost, workers
        self._singles = [self._single(one.candidates, one.column.precision) for one in columns]

    @abstractmethod
    def attempt(
        self, bands: Bands, rng: np.random.Generator, most: int | None = None
    ) -> TablePlan | None:
        """Return a plan with few moves, or None if none was found within `most`."""

    def plan(self, goal: Bands | Budget, rng: np.random.Generator) -> TablePlan:
        """Meet the goal or raise `Unreachable`."""
        if not isinstance(goal, Budget):
            if (plan := self.attempt(goal, rng)) is None:
                raise self.unreachable(goal)
            return plan
        found: list[TablePlan] = []

        def succeeds(bands: Bands) -> bool:
            plan = self.attempt(bands, rng, goal.moves)
            found.extend([plan] if plan else [])
            return plan is not None

        self._least_found(succeeds, goal.tails, goal.moves, precision=0.002)
        if not found:
            raise Unreachable(
                f"no way was found to meet any tolerance with tails=True and budget={goal.moves}; "
                "raise the budget",
                self.best(goal.tails),
            )
        return found[-1]

    def best(self, tails: bool) -> float:
        """Return a low tolerance that succeeds when given for every column, whatever the seed."""
        return self._least_found(self.surely_succeeds, tails, None, precision=0.02)

    def unreachable(self, bands: Bands) -> Unreachable:
        for column, single, band in zip(self._columns, self._singles, bands, strict=True):
            if not single.reachable(band):
                obstacle, way_round = single.why_not(band)
                obstacle = f"{self._verdict}in column {column.name!r}, {obstacle}"
                return out_of_reach(band, obstacle, way_round, self.best(band.tails))
        return self._unreachable_together(bands)

    def _unreachable_together(self, bands: Bands) -> Unreachable:
        """Explain a failure that no single column accounts for."""
        return out_of_reach(
            max(bands, key=lambda band: band.tol),
            "a target's cdf is too noisy, or does not give the same answer twice",
            "supply a better one with Custom",
            self.best(bands[0].tails),
        )

    def surely_succeeds(self, bands: Bands) -> bool:
        return self.attempt(bands, np.random.default_rng(0)) is not None

    def _might_succeed(self, band: Band, most: int | None) -> bool:
        """Test a condition that every answer meets, and that a looser band keeps meeting."""
        return all(single.suffices(band, most) for single in self._singles)

    def _least_found(
        self, succeeds: Callable[[Bands], bool], tails: bool, most: int | None, precision: float
    ) -> float:
        """Return the last tolerance to succeed in a search upwards from the columns' own limit.

        Each trial is dear and a failure proves nothing, so the search stops at a relative
        `precision`. Where the first trial succeeds, the answer is exact.
        """

        def works(tol: float) -> bool:
            return succeeds([Band(tol, tails)] * len(self._columns))

        low = least_tolerance(lambda band: self._might_succeed(band, most), tails)
        if low == math.inf or works(low):
            return low
        floor = max(single.best(tails, most) for single in self._singles)
        if floor == math.inf or (floor > low and works(floor)):
            return floor
        low = max(low, floor)
        before = max(column.profile.distance() for column in self._columns)
        ceiling = _LOOSEST if tails else tidy(before)
        step = max(low, 1 / self._locked.size) / 8
        while not works(high := min(_short(low + step), ceiling)):
            if high == ceiling:
                return math.inf
            low, step = high, step * (4 if high < 1 else 1024)
        while high - low > precision * max(high, 1 / self._locked.size):
            middle = _short((low + high) / 2)
            low, high = (low, middle) if works(middle) else (middle, high)
        return high


def _short(tol: float) -> float:
    """Round to the digits that a message shows, so that what it shows is what was tried."""
    return float(f"{tol:.5g}")
