"""The places at which an ordered column's running weight is compared with its target."""

from typing import NamedTuple

import numpy as np

from fewmoves._kernels.arrays import Floats, Ints, Mask
from fewmoves._problem.constraints.kolmogorov import Kolmogorov


class Steps(NamedTuple):
    """Step k lies after k distinct values, which are the first ``ranks[k]`` of `rows`.

    There the share of the weight so far may be at most tol above ``through[k]``, the target's mass
    through the last of them, and at most tol below ``before[k]``, its mass before the next.
    """

    rows: Ints
    """The rows that have a value and some starting weight, by ascending value."""
    is_step: Mask
    """Whether there is a step before each of `rows`, and after the last."""
    through: Floats
    before: Floats

    @property
    def ranks(self) -> Ints:
        return np.flatnonzero(self.is_step)


def steps_of(constraint: Kolmogorov, ranking: tuple[Ints, Floats], masses: Floats) -> Steps:
    rows, values = ranking
    if np.count_nonzero(constraint.column.select(masses)) < rows.size:
        has_mass = masses[rows] > 0
        rows, values = rows[has_mass], values[has_mass]
    is_step = np.concatenate([[True], values[1:] != values[:-1], [True]])
    distinct = values if is_step.all() else values[is_step[:-1]]
    left, right = constraint.law.bounds(distinct)
    constraint.law.check_rising(distinct, left, right)
    padded = np.concatenate([[0.0], right, [1.0]])
    before = padded[1:] if np.array_equal(left, right) else np.append(left, 1.0)
    return Steps(rows, is_step, padded[:-1], before)
