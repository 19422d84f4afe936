"""The exact weights for one ordered column."""

import math

import numpy as np

from fewmoves._kernels.arrays import Floats
from fewmoves._kernels.slots import SLACK
from fewmoves._kernels.sums import running_shares
from fewmoves._kernels.taut import taut_slopes
from fewmoves._problem.constraints.kolmogorov import Kolmogorov
from fewmoves._problem.problem import Problem
from fewmoves._solvers.column.ordered.obstacles import Stretch
from fewmoves._solvers.column.ordered.stretches import AFTER_ALL, BEFORE_ALL
from fewmoves._solvers.weights.column_weigher import ColumnWeigher, Obstacle
from fewmoves._solvers.weights.steps import steps_of

_STEEP = 16


class OrderWeigher(ColumnWeigher):
    """The running sum of the best weights, against that of the starting ones, is the taut string.

    Of all paths through the band it also has the least greatest slope and the greatest least one.
    So a floor and a cap decide whether there is an answer, and never what it is.
    """

    kind = Kolmogorov

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        (constraint,) = problem.constraints
        assert isinstance(constraint, Kolmogorov)
        self._column, masses = constraint.column, self._design.masses
        self._steps = steps_of(constraint, constraint.ranking(), masses)
        rows, ranks = self._steps.rows, self._steps.ranks
        self._ranks = ranks
        is_even = problem.weights is None
        self._carried = ranks / rows.size if is_even else running_shares(masses[rows])[ranks]
        """The share of the starting weight before each step."""
        self._obstacle = self._sparsest()
        if self._design.floor and (crowded := self._densest()).least > self.best() + SLACK / 10:
            self._obstacle = crowded

    def _ratios(self, tol: float) -> Floats:
        (rows, _, through, before), ranks, masses = self._steps, self._ranks, self._design.masses
        low, high = before - tol, through + tol
        np.minimum(low, high, out=low)
        low[0] = high[0] = 0.0
        low[-1] = high[-1] = 1.0
        slopes = np.empty(low.size - 1)
        taut_slopes(self._carried, low, high, slopes)
        if (steep := slopes > _STEEP).any():  # These would magnify the rounding in `_carried`.
            exact = np.add.reduceat(masses[rows], ranks[:-1])
            slopes[steep] *= np.diff(self._carried)[steep] / exact[steep]
        ratios = np.ones(masses.size)
        ratios[rows] = np.repeat(slopes, np.diff(ranks)) if slopes.size < rows.size else slopes
        return ratios

    def _sparsest(self) -> Obstacle:
        """The values between two steps must carry the target's mass there, less the tolerance."""
        (_, _, through, before), carried, cap = self._steps, self._carried, self._design.cap
        ranks, last = self._ranks, self._ranks.size - 1
        step = 1 + int((before - through)[1:-1].argmax()) if last > 1 else 0
        pairs = [(0, 0), (last, last), (step, step)]
        if cap < math.inf:
            pairs += _worst_pairs(cap * carried - through, before - cap * carried)

        def obstacle(start: int, stop: int) -> Obstacle:
            most = cap * (carried[stop] - carried[start]) if stop > start else 0.0
            masses = through[start] if start else BEFORE_ALL, before[stop]
            ends = self._value(start - 1), self._value(stop)
            held = int(ranks[stop] - ranks[start])
            stretch = Stretch(
                False, masses[0], masses[1] if stop < last else AFTER_ALL, held, *ends
            )
            return self._needing(before[stop] - through[start] - most, start, stop, stretch)

        return max((obstacle(*pair) for pair in pairs), key=lambda found: found.least)

    def _densest(self) -> Obstacle:
        """At the floor, they must not carry more than the target's mass, plus the tolerance."""
        ranks, last = self._ranks, self._ranks.size - 1
        before, through = self._steps.before.copy(), self._steps.through.copy()
        before[0], through[-1] = 0.0, 1.0
        kept = self._design.floor * self._carried

        def obstacle(start: int, stop: int) -> Obstacle:
            ends = self._value(start if start else -1), self._value(stop - (stop < last))
            held = int(ranks[stop] - ranks[start])
            stretch = Stretch(True, before[start], through[stop], held, *ends)
            excess = kept[stop] - kept[start] - through[stop] + before[start]
            return self._needing(excess, start, stop, stretch)

        pairs = _worst_pairs(before - kept, kept - through)
        return max((obstacle(*pair) for pair in pairs), key=lambda found: found.least)

    def _needing(self, excess: float, start: int, stop: int, stretch: Stretch) -> Obstacle:
        """Share `excess` between those of two steps that are not an end of the sample."""
        inner = 2 if start and stop < self._ranks.size - 1 else 1
        least = max(0.0, float(excess)) / inner
        held = stretch.describe(self._column.coding.show)
        return Obstacle(least, held, stretch.crowded, is_empty=not stretch.held)

    def _value(self, place: int) -> float:
        """Return a distinct value by its place, or an infinity beyond the ends."""
        rows, ranks = self._steps.rows, self._ranks
        if not 0 <= place < ranks.size - 1:
            return math.copysign(math.inf, place)
        return float(self._column.floats[rows[ranks[place]]])


def _worst_pairs(at_start: Floats, at_stop: Floats) -> list[tuple[int, int]]:
    """Return the two steps of greatest sum: from the first step, to the last, and in between."""
    last = at_start.size - 1
    pairs = [(0, int(at_stop[:-1].argmax())), (1 + int(at_start[1:].argmax()), last)]
    if last > 1:
        stop = 1 + int((at_stop[1:-1] + np.maximum.accumulate(at_start[1:-1])).argmax())
        pairs.append((1 + int(at_start[1 : stop + 1].argmax()), stop))
    return pairs
