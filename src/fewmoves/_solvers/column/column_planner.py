"""What the exact planners for one column have in common."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from fewmoves._errors import Unreachable
from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._problem.constraints.constraint import Constraint
from fewmoves._problem.constraints.total_variation import MissingShare
from fewmoves._problem.goal import Band, Bands, Budget, Test, least_tolerance, out_of_reach
from fewmoves._problem.problem import Problem
from fewmoves._problem.solution import Plan, Solution
from fewmoves._solvers.planner import Planner

Counter = Callable[[Band], int | None]


class ColumnPlanner(Planner):
    """One way of moving one column's values. A looser band never takes more moves.

    It takes a main constraint of its `kind`, and with it the column's share of missing cells.
    """

    kind: ClassVar[type[Constraint]]

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        main, *sides = problem.constraints
        self._column, self._size = main.column, main.column.count
        self._gaps = next((one for one in sides if isinstance(one, MissingShare)), None)
        self._pool = problem.pool.columns[main.column.name] if problem.pool else None

    @classmethod
    def declines(cls, problem: Problem) -> str | None:
        main, *sides = problem.constraints
        if not isinstance(main, cls.kind) or not all(isinstance(s, MissingShare) for s in sides):
            return "no solver takes this mix of columns and options"
        return None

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

    def is_exact(self, band: Band) -> bool:
        """Say whether the count for `band` is proved to be the least."""
        return True

    def attempt(
        self, bands: Bands, rng: np.random.Generator, most: int | None = None
    ) -> Solution | None:
        if (plan := self.plan(bands[0], rng, most)) is None:
            return None
        moves = plan.lazy.leaving if plan.lazy else max(plan.rows.size, plan.new.size)
        return Solution(self.with_sides(plan, bands[0]), moves, plan.lower_bound)

    def with_sides(self, plan: Plan, band: Band) -> tuple[Plan, ...]:
        """Return a plan for each constraint, given the one that edits the column."""
        if self._gaps is None:
            return (plan,)
        size = self._column.size + plan.new.size - plan.rows.size
        return plan, Plan(tol=self._gap_band(band).at(size))

    def _gap_band(self, band: Band) -> Band:
        """Return the band for the share of missing cells that goes with the main `band`."""
        assert self._gaps is not None
        return self._gaps.band_for(Test(band.level, False), False) if band.level else band

    def counts(self, tols: Floats, tails: bool, *, checked: bool) -> Ints:
        if not (checked or self.succeeds(tightest := self.bands(tols.min(), tails))):
            raise self.unreachable(tightest)
        count = self.counter()
        return np.array([count(Band(tol, tails)) for tol in tols.tolist()], np.int64)

    def obstacle(self, bands: Bands) -> str:
        return self.located(self.why_not(bands[0])[0])

    def located(self, obstacle: str) -> str:
        return f"in {self._problem.constraints[0].label}, {obstacle}"

    def unreachable(self, bands: Bands) -> Unreachable:
        obstacle, way_round = self.why_not(band := bands[0])
        if self._problem.table.adapter is not None:
            obstacle = self.located(obstacle)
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
