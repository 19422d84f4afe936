"""Slow, plain answers for one column. Nothing here imports the package.

A law is a pair of functions (F(x-), F(x)), written out from its definition.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse, stats
from scipy.sparse.csgraph import maximum_bipartite_matching

ALLOWANCE = 1e-12


def uniform_law(x):
    mass = np.clip(np.asarray(x, float), 0, 1)
    return mass, mass


def continuous_law(cdf):
    return lambda x: (cdf(np.asarray(x, float)),) * 2


def atomic_law(atoms, masses=None):
    atoms = np.asarray(atoms, float)
    masses = np.ones(atoms.size) if masses is None else np.asarray(masses, float)

    def law(x):
        x = np.asarray(x, float)[:, None]
        return (atoms < x) @ masses / masses.sum(), (atoms <= x) @ masses / masses.sum()

    return law


def mixed_law(first, second, share):
    return lambda x: tuple(
        share * one + (1 - share) * other for one, other in zip(first(x), second(x), strict=True)
    )


def distance(values, law, weights=None):
    values = np.asarray(values, float)
    points, group = np.unique(values, return_inverse=True)
    steps = np.bincount(group, weights).astype(np.longdouble)
    through = steps.cumsum() / steps.sum()
    left, right = law(points)
    return float(max(abs(through - right).max(), abs(through - steps / steps.sum() - left).max()))


def widths(size, tol, tails):
    p = (np.arange(size) + 0.5) / size
    narrowed = np.maximum(1 / size, 2 * tol * np.sqrt(p * (1 - p)))
    return np.minimum(tol, narrowed) if tails else np.full(size, tol)


def fits(values, law, size, tol, tails=False):
    """Return which value (row) fits which slot (column)."""
    left, right = law(values)
    slot, width = np.arange(1, size + 1), widths(size, tol, tails) + ALLOWANCE
    return (right[:, None] >= slot / size - width) & (left[:, None] <= (slot - 1) / size + width)


def in_band(values, law, tol, tails=False):
    return bool(fits(np.sort(values), law, len(values), tol, tails).diagonal().all())


def matched(values, law, size, tol, tails=False):
    if not len(values):
        return 0
    graph = sparse.csr_array(fits(values, law, size, tol, tails))
    return int((maximum_bipartite_matching(graph) >= 0).sum())


def swept(values, law, size, tol, tails=False):
    """Do as `matched` for large samples: each value in turn takes the first free slot it fits."""
    left, right = law(np.sort(values))
    slot, width = np.arange(1, size + 1), widths(size, tol, tails) + ALLOWANCE
    firsts = np.maximum.accumulate((slot - 1) / size + width).searchsorted(left)
    stops = np.minimum.accumulate((slot / size - width)[::-1])[::-1].searchsorted(right, "right")
    free = count = 0
    for first, stop in zip(firsts.tolist(), stops.tolist(), strict=True):
        if (taken := max(free, first)) < stop:
            free, count = taken + 1, count + 1
    return count


def cheapest(values, law, size, tol, tails, worth):
    """Return the greatest total `worth` of values that can be matched; all worths are positive."""
    gains = fits(values, law, size, tol, tails) * np.asarray(worth)[:, None]
    return gains[optimize.linear_sum_assignment(gains, maximize=True)].sum()


def least_distances(values, law, spares, action, most):
    """Return the least distance after exactly 0, 1, ..., `most` moves, by trying everything."""
    values, least = list(values), []
    for moves in range(most + 1):
        going = 0 if action == "add" else moves
        coming = 0 if action == "remove" else moves
        kept = set(itertools.combinations(sorted(values), len(values) - going))
        new = list(itertools.combinations_with_replacement(spares, coming))
        least.append(min(distance(one + other, law) for one in kept for other in new))
    return least


def _band_constraints(values, law):
    left, right = law(values)
    size = len(values)
    rows = np.vstack([values[None, :] < values[:, None], values[None, :] <= values[:, None]]) / size
    return rows, np.concatenate([left, right])


def evenest_weights(values, law, tol):
    """Minimise the sum of squared weights, as a quadratic programme."""
    rows, masses = _band_constraints(values, law)
    size = len(values)
    answer = optimize.minimize(
        lambda w: w @ w / size,
        np.ones(size),
        jac=lambda w: 2 * w / size,
        method="SLSQP",
        bounds=[(0, None)] * size,
        constraints=[
            optimize.LinearConstraint(rows, masses - tol, masses + tol),
            optimize.LinearConstraint(np.ones((1, size)), size, size),
        ],
        options={"ftol": 1e-13, "maxiter": 500},
    )
    return answer.x


def least_weighted_distance(values, law, cap):
    """Minimise the distance over weights of mean 1 up to `cap`, as a linear programme."""
    rows, masses = _band_constraints(values, law)
    size, slack = len(values), -np.ones((len(rows), 1))
    return optimize.linprog(
        np.r_[np.zeros(size), 1],
        A_ub=np.block([[rows, slack], [-rows, slack]]),
        b_ub=np.r_[masses, -masses],
        A_eq=[np.r_[np.ones(size), 0]],
        b_eq=[size],
        bounds=[(0, cap)] * size + [(0, None)],
    ).fun


@dataclass
class Case:
    """A random sample with ties and infinities, and a target given both ways."""

    values: np.ndarray
    kind: str
    atoms: np.ndarray
    law: object

    def target(self, package):
        if self.kind == "mixed":
            return package.Mixture([self.atoms, "uniform"], [1, 1])
        return self.atoms if self.kind == "atoms" else stats.uniform()

    def spares(self, size):
        """Return new values among which the best for any of `size` slots is found."""
        if self.kind == "atoms":
            return np.unique(self.atoms)
        middles = (np.arange(size) + 0.5) / size
        grid = np.union1d(self.atoms, [0, 1])
        left, right = self.law(grid)
        return np.interp(middles, np.column_stack([left, right]).ravel(), grid.repeat(2))

    def fillable(self, size, tol, tails):
        return bool(fits(self.spares(size), self.law, size, tol, tails).any(axis=0).all())

    def draw(self, rng, size):
        values = rng.random(size) ** rng.choice([1, 1, 1.4])
        if self.kind != "uniform":
            on_atom = rng.random(size) < (0.9 if self.kind == "atoms" else 0.5)
            values[on_atom] = rng.choice(self.atoms, on_atom.sum())
        elif rng.random() < 0.5:
            values = np.round(values * 16) / 16
        values[rng.random(size) < 0.02] = rng.choice([-np.inf, np.inf])
        return values

    def tolerance(self, rng):
        """Return a tolerance, half the time one that some value meets in some slot exactly."""
        size = self.values.size
        if rng.random() < 0.5:
            return float(rng.random() ** 2 * 0.4)
        rank = rng.integers(size)
        mass = self.law(np.sort(self.values)[[rank]])[rng.integers(2)][0]
        return float(abs(mass - np.clip(rank + rng.integers(-2, 4), 0, size) / size))


def random_case(rng, size, kinds=("uniform", "atoms", "mixed")):
    kind = kinds[rng.integers(len(kinds))]
    atoms = rng.integers(0, 9, rng.integers(1, 7)) / 8
    law = {
        "uniform": uniform_law,
        "atoms": atomic_law(atoms),
        "mixed": mixed_law(atomic_law(atoms), uniform_law, 0.5),
    }[kind]
    case = Case(np.empty(0), kind, atoms, law)
    case.values = case.draw(rng, size)
    return case


def anderson_darling(masses):
    """Return the statistic of values at which a continuous cdf is `masses`."""
    masses, size = np.sort(masses), len(masses)
    return _slot_costs(masses, np.arange(size), size).sum() - size


def _slot_costs(masses, slots, size):
    p, masses = (slots + 0.5) / size, np.clip(masses, 2.0**-53, 1 - 2.0**-53)
    return -2 * (p * np.log(masses) + (1 - p) * np.log1p(-masses))


def closest_of_the_fewest(values, law, size, tol, tails=False, worth=None, pool=None):
    """Return the least Anderson-Darling statistic of the results of `size` that are worth most.

    The statistic is a sum over slots, so this is an assignment. Empty slots take the `pool`'s
    values, or else their own middles. A value on an atom stands at the atom's middle.
    """
    slots, worth = np.arange(size), np.ones(len(values)) if worth is None else worth
    spares = np.empty(0) if pool is None else pool
    both = np.concatenate([values, spares])
    costs = _slot_costs(np.mean(law(both), axis=0)[:, None], slots, size)
    allowed = fits(both, law, size, tol, tails)
    filler = _slot_costs((slots + 0.5) / size, slots, size) if pool is None else np.full(size, 1e7)
    gains = allowed * (1e4 * np.append(worth, 0 * spares)[:, None] + filler - costs)
    rows, taken = optimize.linear_sum_assignment(gains, maximize=True)
    rows, taken = rows[allowed[rows, taken]], taken[allowed[rows, taken]]
    return costs[rows, taken].sum() + np.delete(filler, taken).sum() - size
