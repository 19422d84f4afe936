"""The weights that a sample starts with, and how far each may move."""

import math
from typing import TypedDict

import numpy as np

from fewmoves._errors import InputError, argument
from fewmoves._kernels.arrays import Floats, Ints, Mask
from fewmoves._problem.constraints.constraint import Constraint
from fewmoves._problem.constraints.total_variation import Shares
from fewmoves._problem.problem import Problem

_NEGLIGIBLE = 2.0**-51
"""A share that could not change a running sum of shares."""


class Design:
    """Solvers find each row's *ratio*: its final weight over its starting weight.

    They minimise the mean square of the ratios, and keep their mean at 1. Both means are by
    `masses`.
    """

    def __init__(self, problem: Problem) -> None:
        given = problem.weights
        self._start = np.ones(problem.table.size) if given is None else given / given.mean()
        masks = [counted(constraint) for constraint in problem.constraints]
        for constraint, mask in zip(problem.constraints, masks, strict=True):
            if given is not None and not given.any(where=mask):
                raise InputError(
                    f"{argument('weights')} are all zero in {constraint.label}; make one positive"
                )
        masses = self._start * np.any(masks, axis=0)
        masses /= masses.sum()
        masses[masses < _NEGLIGIBLE] = 0.0
        self.masses: Floats = masses
        """Each row's share of the starting weight. It is 0 for a row that no constraint counts."""
        self.floor = problem.min_weight or 0.0
        self.cap = problem.max_weight or math.inf

    def weights(self, ratios: Floats) -> Floats:
        """Return the final weights. A row without mass keeps the one that it started with."""
        return np.where(self.masses > 0, ratios.clip(self.floor, self.cap), 1.0) * self._start


def counted(constraint: Constraint) -> Mask:
    """Mark the rows whose weights `constraint` looks at."""
    if isinstance(constraint, Shares):
        return constraint.ids >= 0
    return ~np.isnan(constraint.column.floats)


class WeightFields(TypedDict):
    """What a `Reweighting` has that other results lack."""

    weights: Floats
    ess: float
    gap: float
    _idle: Ints


def weight_fields(problem: Problem, weights: Floats, gap: float) -> WeightFields:
    is_used = np.any([counted(constraint) for constraint in problem.constraints], axis=0)
    if problem.weights is not None:
        is_used &= problem.weights > 0
    for group in (problem.groups or {}).values():  # One that was dropped has no weight left.
        is_used[group.rows] &= weights[group.rows].any()
    used = weights[is_used]
    ess = float(used.sum() ** 2 / np.square(used).sum())
    return WeightFields(weights=weights, ess=ess, gap=gap, _idle=np.flatnonzero(~is_used))
