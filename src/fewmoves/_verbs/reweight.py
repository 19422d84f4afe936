"""The verb that moves no value, but changes how much each one counts."""

from typing import Any, cast

from fewmoves._containers.column import NanPolicy
from fewmoves._results import Reweighting
from fewmoves._verbs.pipeline import run
from fewmoves._verbs.request import Request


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
    request = Request("reweight", nan_policy, tol, max_weight=max_weight)
    return cast(Reweighting, run(sample, target, request))
