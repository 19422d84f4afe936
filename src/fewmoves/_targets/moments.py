"""The mean and the standard deviation of a target."""

import math

import numpy as np

from fewmoves._kernels.arrays import Floats
from fewmoves._targets.composite import Mixture
from fewmoves._targets.protocol import Target
from fewmoves._targets.summary import StatedQuantiles
from fewmoves._targets.tabulated import Empirical, Frequencies, _Polyline
from fewmoves._targets.timeline import Timeline

_POINTS = 1 << 14


def moments_of(target: Target) -> tuple[float, float]:
    """Return the mean and the standard deviation, in its population form. NaN means unknown.

    They are exact where the target is a table or SciPy's, and otherwise found by quadrature.
    For dates they are in the seconds of `Coding.magnitudes`.
    """
    real = np.asarray if target._coding is None else target._coding.magnitudes
    with np.errstate(all="ignore"):
        if isinstance(target, StatedQuantiles):
            mean, sd = target.summary.mean, target.summary.sd
            return math.nan if mean is None else mean, math.nan if sd is None else sd
        if isinstance(target, Empirical):
            return mixed(real(target._values), None)
        if isinstance(target, Frequencies):
            return mixed(real(target._values), np.diff(target._shares))
        if isinstance(target, Timeline):
            return moments_of(target._source)
        if isinstance(target, _Polyline):
            knots = real(target._knots)
            middles, widths = (knots[1:] + knots[:-1]) / 2, np.diff(knots)
            return mixed(middles, np.diff(target._levels), widths**2 / 12)
        if isinstance(target, Mixture):
            means, sds = np.array([moments_of(part) for part in target._parts]).T
            return mixed(means, target._weights, sds**2)
        if theirs := getattr(getattr(target, "_their_cdf", None), "__self__", None):
            spread = getattr(theirs, "std", None) or theirs.standard_deviation
            return float(theirs.mean()) + getattr(target, "_shift", 0.0), float(spread())
        # Cells shrink towards both ends, where the quantile function is steep.
        edges = (1 + np.tanh(np.linspace(-13, 13, _POINTS + 1))) / 2
        return mixed(target._checked_quantile((edges[1:] + edges[:-1]) / 2), np.diff(edges))


def mixed(
    means: Floats, weights: Floats | None, variances: Floats | float = 0.0
) -> tuple[float, float]:
    """Return the mean and the standard deviation of parts with those `means` and `variances`."""
    mean = float(np.average(means, weights=weights))
    return mean, math.sqrt(np.average((means - mean) ** 2 + variances, weights=weights))
