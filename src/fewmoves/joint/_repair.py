"""Replace a few points so that all of them fill the space more evenly."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, Literal

import numpy as np

from fewmoves._containers.column import NanPolicy
from fewmoves._errors import InputError, warn
from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._kernels.slots import ALLOWANCE
from fewmoves._ranks.profile import Profile
from fewmoves._ranks.sorted_source import SortedSource
from fewmoves._results import ColumnResult, Repair, Trail
from fewmoves._solvers.column.candidates import Candidates
from fewmoves._solvers.column.planner import Budget
from fewmoves._solvers.column.replacer import Replacer
from fewmoves._targets import Target
from fewmoves._verbs.arguments import Seed, read_count, read_rng
from fewmoves._verbs.points import Points, scores_of
from fewmoves.joint import _wrap
from fewmoves.joint._box_grid import Grid
from fewmoves.joint._distance import read_input, star_discrepancy, too_large
from fewmoves.joint._star import is_exact
from fewmoves.joint._swapping import plan_swaps

Measure = Literal["star", "wrap-around"]

_MOST_ASSIGNED = 2_000
"""Pairing old rows with new ones optimally is cubic in their number."""

_SLOW_WORK = 2e11
"""The n * n * d past which the wrap-around measure takes minutes."""


def repair(
    points: Any,
    targets: object = None,
    *,
    budget: int,
    measure: Measure | None = None,
    nan_policy: NanPolicy = "raise",
    rng: Seed = None,
) -> Repair:
    """Replace at most `budget` points, so that together they follow `targets` more closely.

    The search is greedy and claims no optimality, but never makes its measure worse: where it
    finds no gain, nothing is replaced. For one column it is the exact `fewmoves.repair`.

    Parameters
    ----------
    points, targets, nan_policy
        As for `distance`. Omitted rows, and columns that `targets` does not name, are left alone.
    budget : int
        The most rows to replace.
    measure : {"star", "wrap-around"}, optional
        What to reduce. By default the star discrepancy wherever `distance` computes it, and the
        wrap-around discrepancy elsewhere.
    rng : optional
        A seed or a NumPy generator.

    Returns
    -------
    Repair
        `before` and `after` are in the result's `measure`, and `tol` equals `after`. Fewer than
        `lower_bound` moves cannot reach `after`. `columns` has each column's Kolmogorov distance.

    Notes
    -----
    For the star discrepancy, swaps minimise a sum of high powers of ``F_n - F`` over a grid. For
    the wrap-around discrepancy they choose among Sobol' points, at O(n^2 d) to start and O(n d) a
    swap. Its square is the mean over pairs of points of ``prod(3/2 - |s - t| (1 - |s - t|))``, less
    ``(4/3)**d``, where s and t are the coordinates' cdf values: what
    ``scipy.stats.qmc.discrepancy(method="WD")`` returns.

    Examples
    --------
    >>> import numpy as np
    >>> import fewmoves as fm
    >>> points = np.random.default_rng(0).normal(size=(500, 2))
    >>> result = fm.joint.repair(points, "norm", budget=40, rng=1)
    >>> result.measure, result.moves <= 40, result.after < result.before / 2
    ('star', True, True)
    """
    budget, generator = read_count(budget, "budget", 0), read_rng(rng)
    read, marginals = read_input(points, targets, nan_policy)
    size, axes = read.values.shape
    measure = _choose_measure(measure, size, axes)
    discrepancy = star_discrepancy if measure == "star" else _wrap.wrap_discrepancy

    before = after = discrepancy(read.values, marginals)
    indices, new, proved = _plan(read, marginals, min(budget, size), measure, generator)
    repaired = read.values.copy()
    repaired[indices] = new
    if indices.size:
        after = discrepancy(repaired, marginals)
    if after >= before:
        indices, new, repaired, after, proved = indices[:0], new[:0], read.values, before, 0

    reach = 1.0 if measure == "star" else _wrap.reach(axes)
    needed = math.ceil(size * (before - after - 2 * ALLOWANCE) / reach)
    columns, trails = _by_column(read, marginals, repaired)
    return Repair(
        values=read.replaced(indices, new),
        moves=indices.size,
        lower_bound=max(needed, proved),
        before=before,
        after=after,
        tol=after,
        changed=read.rows[indices],
        measure=measure,
        columns=None if read.table is None else columns,
        _trails=trails,
    )


def _choose_measure(measure: Measure | None, size: int, axes: int) -> Measure:
    if measure is None:
        measure = "star" if is_exact(size, axes) else "wrap-around"
    if not (isinstance(measure, str) and measure in ("star", "wrap-around")):
        raise InputError(f"measure must be 'star', 'wrap-around' or None, but is {measure!r}")
    if measure == "star" and not is_exact(size, axes):
        raise too_large(size, axes, "pass measure='wrap-around'")
    if axes > _wrap.MOST_AXES:
        raise InputError(
            f"points has {axes:,} columns, but at most {_wrap.MOST_AXES:,} can be repaired "
            "together; if its rows are the coordinates, transpose it"
        )
    if measure == "wrap-around" and size * size * axes > _SLOW_WORK:
        warn(
            f"the wrap-around discrepancy compares every pair of distinct points, which for "
            f"{size:,} can take many minutes; repair() with a mapping of targets is fast, and "
            "fixes each column on its own"
        )
    return measure


def _plan(
    read: Points,
    marginals: Sequence[Target],
    budget: int,
    measure: Measure,
    rng: np.random.Generator,
) -> tuple[Ints, Floats, int]:
    """Return the points to replace, their new rows, and how many moves are known to be needed."""
    values = read.values
    precisions = [column.precision for column in read.columns.values()]
    if budget == 0:
        return np.empty(0, np.int64), values[:0], 0
    if measure == "wrap-around":
        candidates = _wrap.SobolSites(values, marginals, precisions, budget, rng)
        indices, new = plan_swaps(candidates, budget, rng)
    elif len(marginals) > 1:
        indices, new = plan_swaps(Grid(values, marginals, precisions, budget), budget, rng)
    else:
        column = Candidates(Profile(SortedSource(values.reshape(-1)), marginals[0]))
        exact = Replacer(column, precisions[0]).plan(Budget(budget, tails=False), rng)
        ascending = np.argsort(exact.leaving)
        return exact.leaving[ascending], exact.new[ascending, None], exact.lower_bound
    new = _paired(values[indices], new, marginals)
    # Rounding to a narrow float can land a new row on the very one that it replaces.
    moved = (new != values[indices]).any(axis=1)
    return indices[moved], new[moved], 0


def _paired(old: Floats, new: Floats, marginals: Sequence[Target]) -> Floats:
    """Order the rows `new` so that each lies near the row of `old` that it replaces."""
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    old_scores, new_scores = scores_of(old, marginals)[1], scores_of(new, marginals)[1]
    old_order, new_order = np.argsort(old_scores[:, 0]), np.argsort(new_scores[:, 0])
    paired = np.empty_like(new)
    for start in range(0, len(new), _MOST_ASSIGNED):
        olds, news = (order[start : start + _MOST_ASSIGNED] for order in (old_order, new_order))
        _, nearest = linear_sum_assignment(cdist(old_scores[olds], new_scores[news], "sqeuclidean"))
        paired[olds] = new[news[nearest]]
    return paired


def _by_column(
    read: Points, marginals: Sequence[Target], repaired: Floats
) -> tuple[dict[Hashable, ColumnResult], dict[Hashable, Trail]]:
    columns, trails = {}, {}
    for name, target, old, new in zip(
        read.columns, marginals, read.values.T, repaired.T, strict=True
    ):
        moved = np.flatnonzero(old != new)
        before, after = (star_discrepancy(cells[:, None], [target]) for cells in (old, new))
        columns[name] = ColumnResult(
            moves=moved.size, before=before, after=after, tol=after, changed=read.rows[moved]
        )
        trails[name] = Trail(target, old[moved], new[moved])
    return columns, trails
