"""Reweight: the most even weights whose running sum stays in the band."""

import numpy as np

from fewmoves._errors import argument, verbs
from fewmoves._kernels.arrays import Floats
from fewmoves._kernels.slots import SLACK
from fewmoves._kernels.taut import taut_slopes
from fewmoves._problem.constraints.kolmogorov import Kolmogorov
from fewmoves._problem.goal import Band, Budget, out_of_reach, tidy
from fewmoves._problem.problem import Problem
from fewmoves._problem.solution import Plan, Solution
from fewmoves._solvers.column.obstacles import Stretch
from fewmoves._solvers.column.stretches import AFTER_ALL, BEFORE_ALL
from fewmoves._solvers.solver import Solver, needs_memory


class Weigher(Solver):
    """The running sum of the best weights is the taut string through the band.

    Step k lies after k distinct values. There the weight so far must be near both the target's mass
    through the last of them and its mass before the next.
    """

    action = "reweight"

    def __init__(self, problem: Problem) -> None:
        (constraint,) = problem.constraints
        assert isinstance(constraint, Kolmogorov)
        self._problem, self._rows, profile = problem, constraint.ranking()[0], constraint.profile()
        profile.complete()
        self._x, self._size = profile.knots.x, profile.size
        self._ranks = profile.knots.upto[:-1]
        self._through, self._before = profile.knots.right[:-1], profile.knots.left[1:]

    @classmethod
    def declines(cls, problem: Problem) -> str | None:
        if len(problem.constraints) == 1 and isinstance(problem.constraints[0], Kolmogorov):
            return needs_memory(problem)
        return (
            f"{verbs('reweight')} does not support tables; pass one column and its target, "
            f"or match several columns with {verbs('remove')}"
        )

    def solve(self, rng: np.random.Generator) -> Solution:
        goal, weights = self._problem.goal, np.ones(self._problem.table.size)
        asked = None if isinstance(goal, Budget) else goal[0].tol
        weights[self._rows], tol = self._weights(asked, self._problem.max_weight)
        return Solution((Plan(tol=tol),), weights=weights)

    def _weights(self, tol: float | None, cap: float | None) -> tuple[Floats, float]:
        """Return the weight of each sorted value, and the tolerance: by default, the least."""
        least, stretch = self._least(cap)
        if tol is None:
            tol = tidy(least)
        elif tol + SLACK < least:
            flag = argument("max_weight")
            capped = f", and {flag} is {cap:g}" if cap is not None and stretch.held else ""
            way_round = f"raise {flag}" if capped else f"use {verbs('add', 'repair')}"
            obstacle = f"the sample has {stretch.describe()}{capped}"
            raise out_of_reach(Band(tol), obstacle, way_round, tidy(least))
        width = max(tol, least)
        low, high = self._before - width, self._through + width
        np.minimum(low, high, out=low)
        low[0] = high[0] = 0.0
        low[-1] = high[-1] = 1.0
        weights = np.empty(low.size - 1)
        taut_slopes(self._ranks.astype(np.float64), low, high, weights)
        weights *= self._size
        weights.clip(0.0, cap, out=weights)
        tied = weights.size < self._size
        return np.repeat(weights, np.diff(self._ranks)) if tied else weights, tol

    def _least(self, cap: float | None) -> tuple[float, Stretch]:
        """Return the least tolerance, and the stretch that sets it.

        The values between two steps must carry the target's mass there, less the tolerance at
        each of the two that is not an end of the sample.
        """
        last = self._ranks.size - 1
        if cap is None or cap >= self._size:
            step = 1 + int((self._before - self._through)[1:-1].argmax()) if last > 1 else 0
            pairs = [(0, 0), (last, last), (step, step)]
            cap = 0.0
        else:
            carried = self._ranks * (cap / self._size)
            rise, fall = self._before - carried, carried - self._through
            pairs = [(0, int(rise[:-1].argmax())), (1 + int(fall[1:].argmax()), last)]
            if last > 1:
                stop = 1 + int((rise[1:-1] + np.maximum.accumulate(fall[1:-1])).argmax())
                pairs.append((1 + int(fall[1 : stop + 1].argmax()), stop))

        def needed(pair: tuple[int, int]) -> tuple[float, Stretch]:
            start, stop = pair
            held = int(self._ranks[stop] - self._ranks[start])
            short = self._before[stop] - self._through[start] - held * cap / self._size
            before = self._through[start] if start else BEFORE_ALL
            through = self._before[stop] if stop < last else AFTER_ALL
            stretch = Stretch(False, before, through, held, self._x[start], self._x[stop + 1])
            return max(0.0, float(short)) / (2 if start and stop < last else 1), stretch

        return max(map(needed, pairs), key=lambda found: found[0])
