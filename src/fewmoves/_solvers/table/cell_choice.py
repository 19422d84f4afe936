"""Of the ways in which a column can make its fewest replacements, one close to its target.

With the new values given, the j-th lowest value to go must lie in a *window*, and any choice of
one value from each window will do. The windows run from the lowest such choice to the highest.
"""

import numpy as np

from fewmoves._kernels.arrays import NO_FLOATS, NO_INTS, Floats, Ints
from fewmoves._problem.constraints.constraint import Constraint
from fewmoves._problem.constraints.kolmogorov import Kolmogorov
from fewmoves._solvers.column.ordered.path import closest_path
from fewmoves._solvers.table.closeness import cut_aims

_CUTS = 400
_SPACING = np.sin(np.linspace(0, np.pi / 2, _CUTS)) ** 2
"""The shares of a column below the cuts at which closeness is taken: denser in the tails."""


class CellChoice:
    """`rows` holds the cells that go, by ascending value, once `choose` has been called.

    At each of some `cuts`, `excess` is the number of values at or below it, new ones included,
    less the target's. Levels have no cuts, as their windows fix how many of each go.
    """

    def __init__(self, constraint: Constraint, new: Floats, lowest: Ints, highest: Ints) -> None:
        self.floats = constraint.column.floats
        self.low, self.high = self.floats[lowest], self.floats[highest]
        self.rows = NO_INTS
        self.cuts = self.excess = self.weights = NO_FLOATS
        if isinstance(constraint, Kolmogorov):
            values, (cdf_left, cdf), new = constraint.ranking()[1], constraint.masses, np.sort(new)
            size = values.size
            places = np.unique(values.searchsorted(values[(_SPACING * (size - 1)).astype(int)]))
            ends = np.append(cdf[places - 1], 1.0), np.append(cdf_left[places], 1.0)
            places, (self.weights, shares, _) = places[1:], cut_aims(*ends, size)[:, 1:-1]
            self.cuts = values[places - 1]
            arrived = (new.searchsorted(self.cuts, "right") + new.searchsorted(values[places])) / 2
            self.excess = places + arrived - size * shares

    def errors(self, rows: Ints) -> Floats:
        """Return the excess that is left at each cut without `rows`, whose values ascend."""
        return self.excess - self.floats[rows].searchsorted(self.cuts, "right")

    def remoteness(self, rows: Ints) -> float:
        return float(self.weights @ self.errors(rows) ** 2)

    def ascending(self, rows: Ints, rng: np.random.Generator) -> Ints:
        """Return those of `rows` that have a value, by that value and among ties at random."""
        rows = rng.permutation(rows[~np.isnan(self.floats[rows])])
        return rows[np.argsort(self.floats[rows], kind="stable")]

    def choose(self, among: Ints, rng: np.random.Generator) -> None:
        """Take the cells from `among`, unless the present ones are closer."""
        among = self.ascending(among, rng)
        values, turns, places = (
            self.floats[among],
            np.arange(self.low.size),
            np.arange(among.size + 1),
        )
        first = np.maximum.accumulate(values.searchsorted(self.low) - turns) + turns
        last = values.searchsorted(self.high, "right") - 1 - turns
        last = np.minimum.accumulate(last[::-1])[::-1] + turns
        fewest, most = last.searchsorted(places), first.searchsorted(places)
        path = self._path(values, fewest, most, rng)
        # Between two cuts the cells that go are evenly spaced, from a random start.
        rows = among[np.diff(np.floor(path + rng.uniform(0.01, 0.99)).clip(fewest, most)) > 0]
        if not self.rows.size or self.remoteness(rows) <= self.remoteness(self.rows):
            self.rows = rows

    def _path(self, values: Floats, fewest: Ints, most: Ints, rng: np.random.Generator) -> Floats:
        """Return how many of the lowest 0, 1, 2 ... `values` should go, to cancel the excess."""
        at = values.searchsorted(self.cuts, "right")
        weights = np.bincount(at, self.weights, fewest.size).astype(np.float64)
        weights[0] = weights[-1] = 1.0
        nodes = np.flatnonzero(weights)
        aims = np.bincount(at, self.weights * self.excess, fewest.size)[nodes] / weights[nodes]
        aims += rng.uniform(-1e-6, 1e-6)  # So that the seed settles an exact half.
        room = np.diff(nodes)
        path = closest_path(aims, weights[nodes], fewest[nodes], most[nodes], 0 * room, room)
        return np.interp(np.arange(fewest.size), nodes, path)
