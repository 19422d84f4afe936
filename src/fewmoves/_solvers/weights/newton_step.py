"""One Newton step for the prices: a small quadratic programme, solved by active sets."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from scipy.linalg import lapack

from fewmoves._kernels.arrays import Floats, Mask
from fewmoves._solvers.weights import dual_kernels as kernels
from fewmoves._solvers.weights.terms import Term

_ROUNDS = 3


def parts_of(sizes: Sequence[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]


def curvature(terms: Sequence[Term], masses: Floats) -> Floats:
    """Return the sum, over rows with `masses`, of the product of each two features."""
    parts = parts_of([term.count for term in terms])
    table = np.empty((parts[-1].stop,) * 2)
    for place, (first, across) in enumerate(zip(terms, parts, strict=True)):
        scaled = masses if first.factors is None else masses * first.factors
        for second, down in zip(terms[place:], parts[place:], strict=True):
            block = np.zeros((first.count, second.count))
            weights = scaled if second.factors is None else scaled * second.factors
            kernels.cross(first.cells, second.cells, weights, block)
            table[across, down], table[down, across] = block, block.T
    for _ in range(2):
        gathered = [term.gather(table[part]) for term, part in zip(terms, parts, strict=True)]
        table = np.ascontiguousarray(np.concatenate(gathered).T)
    return table


class NewtonStep:
    """Maximises ``excess @ step - step @ curvature @ step / 2``, keeping the prices in bounds.

    A price is *free*, or held at zero, or *tied* to its ceiling. The step need not be the best, so
    long as it gains: the next one starts from better prices.
    """

    def __init__(self, terms: Sequence[Term], masses: Floats) -> None:
        sizes = [term.prices.size for term in terms]
        self._prices = np.concatenate([term.prices for term in terms])
        self._excess = np.concatenate([term.excess for term in terms])
        self._bounded = np.repeat([not term.is_signed for term in terms], sizes)
        self._ceilings = np.arange(self._prices.size)
        """For each price, the one that bounds it, or else itself."""
        self._families = [
            part for term, part in zip(terms, parts_of(sizes), strict=True) if term.has_ceiling
        ]
        for part in self._families:
            self._ceilings[part] = part.start
        self._capped = self._ceilings != np.arange(self._prices.size)
        self._matrix = curvature(terms, masses)
        # Where there is no curvature, damping lets the prices grow up to ten thousandfold.
        zero, tied = self._held(np.zeros(self._prices.size), self._excess)
        off = np.abs(self._joint(self._excess, tied)).max(where=~zero & ~tied, initial=0.0)
        damping = max(1e-4 * min(off, 1e-2) / np.abs(self._prices).max(initial=1.0), 1e-14)
        diagonal = np.einsum("ii->i", self._matrix)
        diagonal += damping * (1 + diagonal)

    def found(self) -> Floats:
        step, gain = np.zeros(self._prices.size), 0.0
        slope, last = self._excess, None
        for _ in range(_ROUNDS):
            zero, tied = self._held(step, slope)
            if last is not None and not ((last[0] & ~zero) | (last[1] & ~tied)).any():
                break
            for is_bold in (True, False):
                last = zero.copy(), tied.copy()
                trial = self._settled(step, *last, is_bold=is_bold)
                trial_slope = self._excess - self._matrix @ trial
                if (trial_gain := trial @ (self._excess + trial_slope) / 2) > gain:
                    step, slope, gain = trial, trial_slope, trial_gain
                    break
            else:
                break
        return step

    def moved(self, step: Floats, length: float) -> Floats:
        """Return the prices after `length` of `step`, exactly on the bounds that they reach."""
        prices = self._prices + length * step
        noise = 1e-15 * (np.abs(self._prices) + np.abs(length * step))[self._ceilings]
        prices[self._bounded & (prices <= noise)] = 0.0
        tops = prices[self._ceilings]
        return np.where(self._capped & (prices >= tops - noise), tops, prices)

    def _held(self, step: Floats, slope: Floats) -> tuple[Mask, Mask]:
        """Mark the prices that are at zero, or at their ceiling, and gain nothing by leaving."""
        prices = self.moved(step, 1.0)
        tops = prices[self._ceilings]
        tied = self._capped & (prices >= tops) & (slope > 0)
        return self._bounded & (prices <= 0) & (self._joint(slope, tied) <= 0) & ~tied, tied

    def _joint(self, slope: Floats, tied: Mask) -> Floats:
        """Add to each ceiling's slope those of the prices that move with it."""
        return slope + np.bincount(self._ceilings, slope * tied, slope.size)

    def _settled(self, step: Floats, zero: Mask, tied: Mask, *, is_bold: bool) -> Floats:
        """Hold more and more prices, until the best step for the others is in bounds.

        The bold way holds all that overshoot, which is quick but may lose. The other goes from
        `step` only as far as the first bound, and so always gains (Lawson and Hanson).
        """
        while True:
            shut = self._capped & zero[self._ceilings]
            zero |= shut
            tied &= ~zero
            goal = self._best(zero, tied)
            slacks = self._slacks(self._prices + goal)
            broken = (slacks < 0) & [self._bounded & ~zero & ~tied, self._capped & ~zero & ~tied]
            if not broken.any():
                return goal
            if not is_bold:
                room = self._slacks(self._prices + step)[broken].clip(min=0)
                lengths = room / (room - slacks[broken])
                step = step + lengths.min() * (goal - step)
                broken[broken.copy()] = lengths <= lengths.min()
            zero |= broken[0]
            tied |= broken[1]

    def _slacks(self, prices: Floats) -> Floats:
        return np.array([prices, prices[self._ceilings] - prices])

    def _best(self, zero: Mask, tied: Mask) -> Floats:
        """Return the best step that takes `zero` to 0 and `tied` to their ceilings."""
        prices, ceilings, matrix = self._prices, self._ceilings, self._matrix
        step = np.where(zero, -prices, np.where(tied, prices[ceilings] - prices, 0.0))
        slope, free = self._joint(self._excess - matrix @ step, tied), np.flatnonzero(~zero & ~tied)
        system = matrix.take(free, axis=0)
        families = [
            (int(free.searchsorted(part.start)), part.start + members)
            for part in self._families
            if (members := np.flatnonzero(tied[part])).size
        ]
        for place, members in families:
            system[place] += matrix[members].sum(axis=0)
        for place, members in families:
            system[:, free[place]] += system[:, members].sum(axis=1)
        moves = np.zeros(prices.size)
        moves[free] = _solved(system.take(free, axis=1), slope[free])
        return step + np.where(tied, moves[ceilings], moves)


def _solved(system: Floats, slope: Floats) -> Floats:
    """Solve by Cholesky's method, with more damping if rounding has made that impossible."""
    for damping in (1e-12, 1e-10, 1e-8, 1e-6, 1e-3, 1.0):
        _, moves, failure = lapack.dposv(system.T, slope)
        if not failure:
            return moves
        diagonal = np.einsum("ii->i", system)
        diagonal += damping * (1 + np.abs(diagonal))
    return np.zeros(slope.size)
