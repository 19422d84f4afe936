"""What the three ways of moving values have in common: from a goal to a plan, or to a reason."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from fewmoves._errors import Unreachable
from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._problem.goal import Band, least_tolerance
from fewmoves._solvers.column.candidates import Candidates
from fewmoves._solvers.column.filling import too_narrow
from fewmoves._solvers.column.matching import Matching


@dataclass(frozen=True)
class Budget:
    """The goal of coming as close as possible in at most `moves`."""

    moves: int
    tails: bool


@dataclass(frozen=True)
class Plan:
    """The values that leave and those that come, each by ascending value."""

    leaving: Ints
    old: Floats
    new: Floats
    source: Ints | None
    """With a pool, where in it each of `new` is."""
    tol: float
    lower_bound: int


class Planner(ABC):
    """One way of moving values. A looser band never takes more moves."""

    def __init__(self, candidates: Candidates, precision: np.dtype[Any]) -> None:
        self._candidates, self._precision = candidates, precision
        self._profile = candidates.profile
        self._target, self._size = self._profile.target, self._profile.size

    @abstractmethod
    def moves(self, band: Band, most: int | None = None) -> int | None:
        """Return the fewest moves, or None if `most`, or any number, are too few.

        Whether floats can hold the new values is left to `_attempt`.
        """

    @abstractmethod
    def _attempt(self, band: Band, rng: np.random.Generator, most: int | None) -> Plan | None:
        """Return a plan with the fewest moves, or None if there is none within `most`."""

    @abstractmethod
    def why_not(self, band: Band) -> tuple[str, str]:
        """Return the obstacle and a way round it."""

    def best(self, tails: bool, most: int | None = None) -> float:
        """Return the least tolerance that `most` moves, or any number, can meet."""
        return self._least(tails, most)

    def plan(self, goal: Band | Budget, rng: np.random.Generator) -> Plan:
        """Meet the goal or raise `Unreachable`."""
        if isinstance(goal, Band):
            if (plan := self._attempt(goal, rng, None)) is None:
                raise self.unreachable(goal)
            return plan
        # Proving that every slot can be filled costs a quantile for each, and is seldom needed.
        for search in (self._least, self.best):
            tol = search(goal.tails, goal.moves)
            if tol < math.inf and (plan := self._attempt(Band(tol, goal.tails), rng, goal.moves)):
                return plan
        raise Unreachable(
            f"budget={goal.moves} is too small for any tolerance with tails=True; raise it",
            self.best(goal.tails),
        )

    def reachable(self, band: Band) -> bool:
        return self._attempt(band, np.random.default_rng(0), None) is not None

    def unreachable(self, band: Band) -> Unreachable:
        # A rough stretch is proof enough, but the message should give its true ends.
        for profile in (self._profile, self._candidates.locked, self._candidates.with_pool):
            if profile is not None and not too_narrow(self._target, self._size, band):
                Matching(profile, self._size, band).settle()
        obstacle, way_round = self.why_not(band)
        best = self.best(band.tails)
        return out_of_reach(band, obstacle, way_round, best)

    def _least(self, tails: bool, most: int | None, low: float = 0.0) -> float:
        return least_tolerance(lambda band: self.suffices(band, most), tails, low)

    def suffices(self, band: Band, most: int | None) -> bool:
        """Say whether `moves` would give a count, which may be quicker than counting."""
        return self.moves(band, most) is not None


def out_of_reach(band: Band, obstacle: str, way_round: str, best: float) -> Unreachable:
    asked = "the tolerance that alpha sets" if band.critical else f"tol={band.tol:g}"
    remedy = f"raise tol to {rounded_up(best)}, or " if best < math.inf else ""
    return Unreachable(f"{asked} cannot be reached: {obstacle}; {remedy}{way_round}", best)


def rounded_up(tol: float) -> str:
    """Write `tol` in six digits, such that what is written succeeds too."""
    shown = float(f"{tol:.6g}")
    if shown < tol - 1e-13:
        shown += 10.0 ** (math.floor(math.log10(tol)) - 5)
    return f"{shown:.6g}"
