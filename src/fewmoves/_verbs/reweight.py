"""The verb that moves no value, but changes how much each one counts."""

from typing import Any

import numpy as np

from fewmoves._containers.column import NanPolicy, check_nan_policy
from fewmoves._errors import InputError
from fewmoves._kernels.ordering import order
from fewmoves._kernels.sums import running_shares
from fewmoves._ranks.sorted_source import profile_of_sorted
from fewmoves._results import Reweighting, Trail
from fewmoves._solvers.column.weigher import Weigher
from fewmoves._targets.conversion import read_target
from fewmoves._verbs.arguments import names_columns, read_number, read_tol
from fewmoves._verbs.finish import verified
from fewmoves._verbs.request import read_advised


def reweight(
    sample: Any,
    target: Any,
    *,
    tol: float | None = None,
    max_weight: float | None = None,
    nan_policy: NanPolicy = "raise",
) -> Reweighting:
    """Find the weights of largest effective sample size whose distance is at most `tol`.

    Their running sum is the taut string through the band ``F - tol`` to ``F + tol``, which also
    has the least possible largest weight. Tied values share their weight equally.

    Parameters
    ----------
    sample : list, array, masked array or Series
        One column of real numbers.
    target
        Anything that `as_target` takes.
    tol : float, optional
        The distance to reach.
    max_weight : float, optional
        A cap on the weights, whose mean is 1. Without `tol`, reach the least distance under it.
    nan_policy : {"raise", "omit"}
        Whether missing values are an error, or keep weight 1 and do not count.

    Returns
    -------
    Reweighting

    Raises
    ------
    Unreachable
        If a stretch has too few values to carry its mass. Its ``best`` is the least tolerance.

    Examples
    --------
    >>> import fewmoves as fm
    >>> fm.reweight([0, 1, 1, 1], "bernoulli(0.5)", tol=0).weights.round(3).tolist()
    [2.0, 0.667, 0.667, 0.667]
    """
    check_nan_policy(nan_policy)
    if names_columns(sample, target):
        raise InputError(
            "reweight does not support tables; pass one column and its target, "
            "or match several columns with remove()"
        )
    if tol is None and max_weight is None:
        raise InputError("give tol, max_weight or both")
    cap = None if max_weight is None else read_number(max_weight, "max_weight")
    if cap is not None and cap < 1:
        raise InputError(f"max_weight must be 1 or more, as the mean weight is 1, but is {cap:g}")
    tol = None if tol is None else read_tol(tol)
    target = read_target(target, nan_policy)
    column = read_advised(sample, target, nan_policy)

    indices, ascending = order(column.values)
    profile = profile_of_sorted(ascending, target)
    by_rank, tol = Weigher(profile).weights(tol, cap)
    weights = np.ones(column.size)
    weights[column.positions(indices)] = by_rank

    nothing = np.empty(0)
    return Reweighting(
        weights=weights,
        ess=float(by_rank.sum() ** 2 / np.square(by_rank).sum()),
        before=profile.distance(),
        after=verified(profile.distance(shares=running_shares(by_rank)), tol, target),
        tol=tol,
        _trails={None: Trail(target, nothing, nothing, sample=column.kind.floats.copy())},
    )
