"""The paper's lower bound on moves, and the DKW bound on what sampling alone achieves."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from fewmoves._containers.column import NanPolicy
from fewmoves._errors import InputError
from fewmoves._kernels.slots import ALLOWANCE
from fewmoves._verbs.arguments import read_count, read_number, read_tol
from fewmoves.dyadic._arguments import read_m, read_sample


def certificate(sample: Any, target: Any, *, m: float, nan_policy: NanPolicy = "raise") -> int:
    """Return the paper's lower bound on the moves that bring this sample to distance 1/(4m).

    Cut the probability scale into k = m²/n equal intervals, rounding k up. Within distance
    1/(4m), none holds more than n/k + n/(2m) values. An interval is *dense* if it holds more than
    n/k + n/m, and the bound is the sum of what the dense intervals must give up. A value on an
    atom counts only if the whole atom lies in the interval.

    It is valid for any sample, and can be checked by counting. The exact minimum is
    ``repair(sample, target, tol=1 / (4 * m)).moves``.

    Parameters
    ----------
    sample, target, m, nan_policy
        As in `rebalance`.

    References
    ----------
    G. Smirnov and R. Vershynin, "Improving discrepancy by moving a few points", arXiv:2503.04100,
    the proof of the proposition "Lower bound".

    Examples
    --------
    >>> import numpy as np
    >>> import fewmoves as fm
    >>> sample = np.linspace(0.01, 0.2, 400)  # All in the first of 4 intervals, which may hold 105.
    >>> fm.dyadic.certificate(sample, "uniform", m=40)
    295
    """
    constraint = read_sample(sample, target, nan_policy)
    size = constraint.column.count
    m = read_m(m, size)
    constraint.advise()
    if m <= 1:  # No interval can hold more than n/m values.
        return 0
    intervals = math.ceil(m * m / size * (1 - ALLOWANCE))
    profile = constraint.profile(tol=0.0)
    profile.complete()
    knots = profile.knots
    homes = np.minimum(np.floor(knots.left * intervals), intervals - 1).astype(np.int64)
    inside = knots.right * intervals <= homes + 1
    counts = np.bincount(homes[inside], (knots.upto - knots.below)[inside])
    dense = counts[counts > size / intervals + size / m]
    room = math.floor(size / intervals + size / (2 * m) + 2 * size * ALLOWANCE)
    return int((dense - room).sum())


def dkw_bound(n: int, tol: float) -> float:
    """Bound the chance that n iid draws lie further than `tol` from their distribution.

    The bound is ``min(1, 2 exp(-2 n tol²))``, for every n and every distribution.

    References
    ----------
    P. Massart, "The tight constant in the Dvoretzky-Kiefer-Wolfowitz inequality", Annals of
    Probability 18 (1990), as stated in arXiv:2503.04100.

    Examples
    --------
    >>> import fewmoves as fm
    >>> round(fm.dyadic.dkw_bound(10_000, 0.01), 3)
    0.271
    """
    return min(1.0, 2.0 * math.exp(-2.0 * read_count(n, "n", 1) * read_tol(tol) ** 2))


def iid_size(tol: float, confidence: float = 0.95) -> int:
    """Return how many iid draws lie within `tol` of their distribution, with no repair.

    It is the least n for which `dkw_bound` is at most ``1 - confidence``:
    ``ln(2 / (1 - confidence)) / (2 tol²)``, rounded up. That is enough for any distribution, and
    at high confidence barely more than a continuous one needs.

    Parameters
    ----------
    tol : float
        Above 0 and at most 1.
    confidence : float
        The chance of being within `tol`, strictly between 0 and 1.

    Examples
    --------
    >>> import fewmoves as fm
    >>> fm.dyadic.iid_size(0.001)
    1844440
    """
    tol, confidence = read_tol(tol), read_number(confidence, "confidence")
    if tol == 0:
        raise InputError("tol is 0, which no number of iid draws can promise; give one above 0")
    if not 0 < confidence < 1:
        raise InputError(
            f"confidence must lie strictly between 0 and 1, such as 0.95, but is {confidence:g}"
        )
    # In fractions, since the square of a tiny tol underflows.
    return math.ceil(Fraction(math.log(2.0 / (1.0 - confidence))) / (2 * Fraction(tol) ** 2))
