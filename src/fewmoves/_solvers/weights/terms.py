"""Each kind of constraint as a term of the dual problem.

A constraint is a set of inequalities, each of which says that the weighted sum of some *feature*
of the rows is at most 0. A term keeps those that matter at present, with a *price* for each.
Within one of its *cells* all rows have the same features, or the same but for a factor.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from fewmoves._kernels.arrays import NO_FLOATS, NO_INTS, Floats, Ints, Mask
from fewmoves._problem.constraints.moment import Moment
from fewmoves._problem.constraints.total_variation import Shares
from fewmoves._solvers.weights import dual_kernels as kernels
from fewmoves._solvers.weights.dual_kernels import Cells
from fewmoves._solvers.weights.steps import Steps

ROUNDING = 4e-13
"""How far beyond its tolerance a distance may end. `finish` allows more, for its own rounding."""
_LEAST_STRETCHES = 16


class Term(ABC):
    cells: Cells
    count: int
    """How many cells there are."""
    prices: Floats = NO_FLOATS
    excess: Floats = NO_FLOATS
    """The weighted sum of each feature, at the last `survey`."""
    is_signed = False
    """Whether the sums must equal 0, so that prices may be negative."""
    has_ceiling = False
    """Whether the first price bounds the others."""

    def __init__(self, tol: float) -> None:
        self.tol = tol
        self.aim = tol
        """The tolerance that the features describe. It may be a little tighter than `tol`."""

    @abstractmethod
    def survey(self, weights: Floats) -> bool:
        """Drop the inequalities without a price, and take in broken ones. Say if `tol` is met."""

    @abstractmethod
    def gather(self, by_cell: Floats) -> Floats:
        """Multiply a matrix with a row for each cell by the features, giving one for each price."""

    @abstractmethod
    def spread(self, prices: Floats) -> Floats:
        """Return, for each cell, the sum of its features times `prices`."""

    def rate(self) -> float:
        """Bound how fast any row's priced features can fall as the tolerance grows."""
        return float(self.prices.sum())

    def scaled(self, by_row: Floats) -> Floats:
        """Multiply by the factor that sets each row's features apart from its cell's."""
        return by_row

    def by_row(self, prices: Floats) -> Floats:
        return self.scaled(self.spread(prices).take(self.cells))

    def guesser(self, free: Ints, masses: Floats, damping: float) -> Callable[[Floats], Floats]:
        """Roughly invert the curvature among the prices `free`, given each cell's mass."""
        bends = np.append(np.ones(int(self.has_ceiling)), masses)[free] + damping
        return lambda slope: slope / bends


def scored(terms: Sequence[Term], prices: Sequence[Floats]) -> Floats:
    """Return, for each row, minus the sum of its features times `prices`."""
    scores = np.zeros(terms[0].cells.size)
    for term, own in zip(terms, prices, strict=True):
        scores -= term.by_row(own)
    return scores


class TotalTerm(Term):
    """The weights sum to 1. This alone has a constant: its feature's sum is 1, and not 0."""

    is_signed, count = True, 1

    def __init__(self, size: int) -> None:
        super().__init__(0.0)
        self.cells, self.prices = np.zeros(size, np.uint32), np.array([-1.0])

    def survey(self, weights: Floats) -> bool:
        self.excess = np.array([weights.sum() - 1])
        return abs(self.excess[0]) <= ROUNDING

    def gather(self, by_cell: Floats) -> Floats:
        return by_cell

    def spread(self, prices: Floats) -> Floats:
        return prices

    def rate(self) -> float:
        return 0.0


class CutTerm(Term):
    """At each cut, the share of the weight so far is on the right side of the band's edge.

    The cuts divide the values into stretches, which are the cells. The last holds the missing.
    """

    def __init__(self, steps: Steps, size: int, tol: float) -> None:
        super().__init__(tol)
        self._steps, self._cuts, self.cells = steps, NO_INTS, np.empty(size, np.uint32)

    def survey(self, weights: Floats) -> bool:
        rows, is_step, through, before = self._steps
        held, priced = np.empty(through.size), self.prices > 0
        kernels.accumulate(weights.take(rows), is_step, held)
        old = self._cuts[priced]
        width = 1 + held.size // (_LEAST_STRETCHES + old.size)
        new = np.empty(2 * old.size + held.size // width + 2, np.int64)
        count, distance = kernels.choose_cuts(
            held, through, before, self.tol + ROUNDING / 2, old, width, new
        )
        cuts, prices = new[:count], np.zeros(count)
        prices[cuts.searchsorted(old)] = self.prices[priced]
        steps, is_lower = cuts >> 1, (cuts & 1).astype(np.bool_)
        if count and not np.array_equal(cuts, self._cuts):
            self.count, self._signs = count + 2, np.where(is_lower, -1.0, 1.0)
            self._centres = np.where(is_lower, before[steps], through[steps])
            self.cells.fill(count + 1)
            ends = np.append(self._steps.ranks[steps], rows.size)
            kernels.number_stretches(rows, ends, self.cells)
        self._cuts, self.prices = cuts, prices
        if count:
            self.excess = self._signs * (held[steps] - self._edges() * held[-1])
        return held[-1] > 0 and distance <= self.tol + ROUNDING

    def _edges(self) -> Floats:
        return self._centres + self._signs * self.aim

    def gather(self, by_cell: Floats) -> Floats:
        running = by_cell[:-1].cumsum(axis=0)
        return self._signs[:, None] * (running[:-1] - self._edges()[:, None] * running[-1])

    def spread(self, prices: Floats) -> Floats:
        jumps, values = self._signs * prices, np.zeros(self.count)
        values[:-2] = jumps[::-1].cumsum()[::-1]
        values[:-1] -= jumps @ self._edges()
        return values

    def guesser(self, free: Ints, masses: Floats, damping: float) -> Callable[[Floats], Floats]:
        """Each stretch between two free cuts gets the ratio that would make up its own lack."""
        signs = self._signs[free]
        bends = np.add.reduceat(masses[:-1], np.append(0, free + 1)) + damping
        return lambda slope: -signs * np.diff(np.diff(signs * slope, prepend=0, append=0) / bends)


class ShareTerm(Term):
    """Total variation is the greatest sum of the levels' surplus shares, each times 0 to 1.

    So the first price pays for the tolerance, and each level's lies between 0 and that. With a
    tolerance of 0, the levels' prices are free. The last cell holds the rows that do not count.
    """

    def __init__(self, constraint: Shares, tol: float) -> None:
        super().__init__(tol)
        self._constraint, self._shares = constraint, constraint.shares
        self.count = self._shares.size + 1
        self.cells = (constraint.ids % self.count).astype(np.uint32)
        self.has_ceiling, self.is_signed = tol > 0, tol == 0

    def survey(self, weights: Floats) -> bool:
        totals = kernels.tally(self.cells, weights, self.count)
        is_met = self._constraint.variation(totals[:-1]) <= self.tol + ROUNDING
        if not self.prices.any():
            self.prices = NO_FLOATS if is_met else np.zeros(self._shares.size + self.has_ceiling)
        if self.prices.size:
            self.excess = self.gather(totals[:, None])[:, 0]
        return is_met and bool(totals[:-1].any())

    def gather(self, by_cell: Floats) -> Floats:
        total = by_cell[:-1].sum(axis=0, keepdims=True)
        surplus = by_cell[:-1] - self._shares[:, None] * total
        return np.concatenate([-self.aim * total, surplus]) if self.has_ceiling else surplus

    def spread(self, prices: Floats) -> Floats:
        own, values = prices[int(self.has_ceiling) :], np.zeros(self.count)
        values[:-1] = own - (own @ self._shares + self.aim * prices[0])
        return values

    def rate(self) -> float:
        return float(self.prices[0] if self.has_ceiling else np.ptp(self.prices))


class MeanTerm(Term):
    """The mean of `scores` lies within the `limits` of a tolerance. At most one of the two binds.

    A missing score is NaN, and no limit moves faster with the tolerance than `speed`.
    """

    count = 1

    def __init__(
        self,
        scores: Floats,
        limits: Callable[[float], tuple[float, float]],
        tol: float,
        speed: float,
    ) -> None:
        super().__init__(tol)
        self._scores, self._limits, self._speed = scores, limits, speed
        self._present: Mask = ~np.isnan(scores)
        self.cells = np.zeros(scores.size, np.uint32)

    @classmethod
    def of(cls, moment: Moment, tol: float) -> "MeanTerm":
        speed = moment.limits(2.0)[1] - moment.limits(1.0)[1]
        return cls(moment.scores, moment.limits, tol, speed)

    @classmethod
    def holding(cls, rows: Mask, share: float) -> "MeanTerm":
        """Return the term that keeps at least `share` of the weight on `rows`."""
        return cls(rows.astype(np.float64), lambda _: (share, math.inf), 0.0, 0.0)

    def survey(self, weights: Floats) -> bool:
        counted = weights[self._present]
        total, held = float(counted.sum()), float((counted * self._scores[self._present]).sum())
        low, high = self._limits(self.tol + ROUNDING)
        is_met = total > 0 and low <= held / total <= high
        if not self.prices.any():
            self.prices = NO_FLOATS if is_met else np.zeros(1)
            if not is_met:
                sign = 1 if held > high * total else -1
                beyond = sign * (self._scores - self._limits(self.tol)[sign > 0])
                self._beyond = np.where(self._present, beyond, 0.0)
        if self.prices.size:
            self.excess = np.array([self.scaled(weights).sum()])
        return is_met

    def scaled(self, by_row: Floats) -> Floats:
        """The factor is how far the row's score lies beyond the limit that binds."""
        return by_row * self._beyond

    def gather(self, by_cell: Floats) -> Floats:
        return by_cell

    def spread(self, prices: Floats) -> Floats:
        return prices

    def rate(self) -> float:
        return self._speed * float(self.prices[0])
