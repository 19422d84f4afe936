"""The KS test's p-value, without the second that SciPy takes over a small one of large samples."""

import numpy as np

from fewmoves._targets.significance import ks_pvalue

_TERMS = 2000


def quick_ks_pvalue(distance: float, size: float, reference_size: float | None) -> float:
    """Return `ks_pvalue`, to about 13 digits.

    In the range below, SciPy doubles the one-sided probability, which is a sum of n terms. They
    vary smoothly and vanish at both ends, so a few thousand evenly spaced ones give the same sum.
    """
    n = round(size if reference_size is None else size * reference_size / (size + reference_size))
    if not (10 * _TERMS <= n <= 10**6 and 2.2 <= n * distance**2 < 370):
        return ks_pvalue(distance, size, reference_size)
    from scipy.stats import binom

    step = n // _TERMS
    counts = np.arange(0, n * (1 - distance), step)
    reach = np.minimum(distance + counts / n, 1.0)
    return float(2 * step * distance * (binom.pmf(counts, n, reach) / reach).sum())
