"""What the exact planners for one column have in common."""

import math
from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from fewmoves._errors import Unreachable
from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._problem.constraints.kolmogorov import Kolmogorov
from fewmoves._problem.goal import Band, Bands, Budget, least_tolerance, out_of_reach
from fewmoves._problem.problem import Problem
from fewmoves._problem.solution import Plan, Solution
from fewmoves._solvers.column.candidates import Candidates
from fewmoves._solvers.column.filling import too_narrow
from fewmoves._solvers.column.matching import Matching
from fewmoves._solvers.planner import Planner
from fewmoves._solvers.solver import needs_memory

Counter = Callable[[Band], int | None]


class ColumnPlanner(Planner):
    """One way of moving the values of an ordered column. A looser band never takes more moves."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._candidates = Candidates(problem)
        self._profile, self._column = self._candidates.profile, problem.constraints[0].column
        self._law, self._size = self._profile.law, self._profile.size
        self._precision = self._column.coding.precision

    @classmethod
    def declines(cls, problem: Problem) -> str | None:
        if len(problem.constraints) > 1 or not isinstance(problem.constraints[0], Kolmogorov):
            return "no solver takes this mix of columns and options"
        return needs_memory(problem)

    @abstractmethod
    def counter(self, most: int | None = None) -> Counter:
        """Return a function from a band to its fewest moves, or to None if `most` are too few.

        The function gets quicker from band to band, so keep it for the length of one search.
        Whether floats can hold the new values is left to `plan`.
        """

    @abstractmethod
    def plan(self, band: Band, rng: np.random.Generator, most: int | None) -> Plan | None:
        """Return a plan with the fewest moves, or None if there is none within `most`."""

    @abstractmethod
    def why_not(self, band: Band) -> tuple[str, str]:
        """Return the obstacle and a way round it."""

    def test(self, most: int | None) -> Callable[[Band], bool]:
        """Return a function that says whether `counter` would give a count, perhaps quicker."""
        count = self.counter(most)
        return lambda band: count(band) is not None

    def best(self, tails: bool, most: int | None = None) -> float:
        """Return the least tolerance that `most` moves, or any number, can meet."""
        return least_tolerance(self.test(most), tails)

    def solve(self, rng: np.random.Generator) -> Solution:
        if not self._column.is_partitioned:
            # Measuring is quickest while knots are few. On Dask the plan's knots save it passes.
            _ = self._problem.constraints[0].before
        return super().solve(rng)

    def attempt(
        self, bands: Bands, rng: np.random.Generator, most: int | None = None
    ) -> Solution | None:
        if (plan := self.plan(bands[0], rng, most)) is None:
            return None
        return Solution((plan,), max(plan.rows.size, plan.new.size), plan.lower_bound)

    def counts(self, tols: Floats, tails: bool, *, checked: bool) -> Ints:
        if not (checked or self.succeeds(tightest := self.bands(tols.min(), tails))):
            raise self.unreachable(tightest)
        count = self.counter()
        return np.array([count(Band(tol, tails)) for tol in tols.tolist()], np.int64)

    def unreachable(self, bands: Bands) -> Unreachable:
        (band,) = bands
        # A rough stretch is proof enough, but the message should give its true ends.
        for profile in (self._profile, self._candidates.locked, self._candidates.with_pool):
            if profile is not None and not too_narrow(self._law, self._size, band):
                Matching(profile, self._size, band).settle()
        obstacle, way_round = self.why_not(band)
        if self._problem.table.adapter is not None:
            obstacle = f"in {self._column.label}, {obstacle}"
        return out_of_reach(band, obstacle, way_round, self._best_above(band))

    def _best_above(self, failed: Band) -> float:
        """Return `best`, given a band that is known to fail."""
        return self.best(failed.tails)

    def _spend(self, budget: Budget, rng: np.random.Generator) -> Solution | None:
        def at(tol: float) -> Solution | None:
            bands = self.bands(tol, budget.tails)
            return self.attempt(bands, rng, budget.moves) if tol < math.inf else None

        # `best` proves that every slot can be filled, at a quantile each, which is seldom needed.
        roughly = least_tolerance(self.test(budget.moves), budget.tails)
        return at(roughly) or at(self.best(budget.tails, budget.moves))
