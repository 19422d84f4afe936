"""What all ways of moving values or rows have in common: from a goal to a solution or a reason."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from fewmoves._errors import Unreachable, argument
from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._problem.goal import Bands, Budget
from fewmoves._problem.problem import Problem
from fewmoves._problem.solution import Plan, Solution
from fewmoves._solvers.solver import Solver


class Planner(Solver):
    """A solver that counts moves, and so can also spend a budget and price tolerances."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    @abstractmethod
    def attempt(
        self, bands: Bands, rng: np.random.Generator, most: int | None = None
    ) -> Solution | None:
        """Return a solution inside `bands`, or None if none was found within `most` moves."""

    @abstractmethod
    def best(self, tails: bool) -> float:
        """Return a low tolerance that succeeds in every column, whatever the seed."""

    @abstractmethod
    def unreachable(self, bands: Bands) -> Unreachable:
        """Explain why an attempt at `bands` failed."""

    @abstractmethod
    def counts(self, tols: Floats, tails: bool, *, checked: bool) -> Ints:
        """Return the moves at each of `tols`. With `checked`, the least is known to succeed."""

    @abstractmethod
    def _spend(self, budget: Budget, rng: np.random.Generator) -> Solution | None:
        """Return the solution of least tolerance that was found within `budget`."""

    def solve(self, rng: np.random.Generator) -> Solution:
        goal = self._problem.goal
        solution: Solution | None
        if not isinstance(goal, Budget):
            solution = self._meet(goal, rng)
        elif (solution := self._spend(goal, rng)) is None:
            raise Unreachable(
                f"no way was found to meet any tolerance with {argument('tails', True)} and "
                f"{argument('budget', goal.moves)}; raise the budget",
                self.best(goal.tails),
            )
        if self.action != "add":
            return solution
        return replace(solution, plans=tuple(_arranged(plan, rng) for plan in solution.plans))

    def _meet(self, bands: Bands, rng: np.random.Generator) -> Solution:
        if (solution := self.attempt(bands, rng)) is None:
            raise self.unreachable(bands)
        return solution

    def bands(self, tol: float, tails: bool) -> Bands:
        """Return the same band for every column."""
        return self._problem.bands(tol, tails)

    def succeeds(self, bands: Bands) -> bool:
        """Say whether solving for `bands` would succeed, whatever the seed."""
        return self.attempt(bands, np.random.default_rng(0)) is not None


def _arranged(plan: Plan, rng: np.random.Generator) -> Plan:
    """Put values that are to be appended in the pool's order, or else in a random one."""
    if plan.source is None:
        # In sorted order, stopping part-way through the new runs would bias the sample.
        return replace(plan, new=rng.permutation(plan.new))
    by_row = np.argsort(plan.source)
    return replace(plan, new=plan.new[by_row], source=plan.source[by_row])
