"""What all ways of moving values or rows have in common: from a goal to a solution or a reason."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fewmoves._errors import Unreachable, argument, refusal, verbs
from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._kernels.hashing import draw_seed, shuffled
from fewmoves._problem.goal import Bands, Budget
from fewmoves._problem.problem import Problem
from fewmoves._problem.solution import Plan, Solution
from fewmoves._solvers.solver import Solver

Refusal = Callable[[], Unreachable]
"""Explains a failure when called. That takes a search for a tolerance that succeeds."""


def size_limit(size: int) -> int:
    """Return the most values that a sample of `size` may grow to, without a pool."""
    return max(10**6, 20 * size)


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
    def obstacle(self, bands: Bands) -> str | None:
        """Say briefly why an attempt at `bands` failed, if one column is the cause."""

    @abstractmethod
    def counts(self, tols: Floats, tails: bool, *, checked: bool) -> Ints:
        """Return the moves at each of `tols`. With `checked`, the least is known to succeed."""

    @abstractmethod
    def _spend(self, budget: Budget, rng: np.random.Generator) -> Solution | None:
        """Return the solution of least tolerance that was found within `budget`."""

    def solve(self, rng: np.random.Generator) -> Solution:
        if not isinstance(outcome := self.outcome(rng), Solution):
            raise outcome()
        return outcome

    def outcome(self, rng: np.random.Generator) -> Solution | Refusal:
        """Do as `solve`, but leave it to the caller whether a failure is worth explaining."""
        goal = self._problem.goal
        self._check_size()
        outcome: Solution | Refusal
        if isinstance(goal, Budget):
            outcome = self._spend(goal, rng) or partial(self._overspent, goal)
        else:
            outcome = self._meet(goal, rng)
        return self._arranged(outcome, rng) if isinstance(outcome, Solution) else outcome

    def reason(self) -> str:
        """Say briefly why the `outcome` was a failure."""
        goal = self._problem.goal
        return (None if isinstance(goal, Budget) else self.obstacle(goal)) or "no answer was found"

    def _overspent(self, goal: Budget) -> Unreachable:
        problem = self._problem
        limits = [argument("tails", True)] * goal.tails
        limits += [argument("smd")] * any(one.fixed for one in problem.constraints)
        limits += [
            argument(*pair)
            for pair in (("budget", goal.moves), ("size", problem.size))
            if pair[1] is not None
        ]
        return refusal(
            f"no way was found to meet any tolerance with {' and '.join(limits)}",
            f"loosen {'that' if len(limits) == 1 else 'one of those'}",
            self.best(goal.tails),
        )

    def _arranged(self, solution: Solution, rng: np.random.Generator) -> Solution:
        if self.action != "add":
            return solution
        return replace(solution, plans=tuple(_arranged(plan, rng) for plan in solution.plans))

    def _check_size(self) -> None:
        """Refuse a size that no choice of rows has, whatever their values."""
        problem, rows = self._problem, self._problem.table.size
        if problem.size is None:
            return
        if self.action == "remove":
            least, most = 1 if problem.locked is None else int(problem.locked.sum()), rows
        else:
            least, most = rows, rows + problem.pool.size if problem.pool else size_limit(rows)
        if not least <= problem.size <= most:
            raise Unreachable(
                f"the result cannot have {problem.size:,} rows: from these {rows:,}, "
                f"{verbs(self.action)} can make {max(least, 1):,} to {most:,}",
                math.inf,
            )

    def _meet(self, bands: Bands, rng: np.random.Generator) -> Solution | Refusal:
        return self.attempt(bands, rng) or partial(self.unreachable, bands)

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
        return replace(plan, new=shuffled(plan.new, draw_seed(rng)))
    by_row = np.argsort(plan.source)
    return replace(plan, new=plan.new[by_row], source=plan.source[by_row])
