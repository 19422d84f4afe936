"""A published summary as a target: only what it states is constrained."""

import math
import numbers
from collections.abc import Mapping

import numpy as np

from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Floats
from fewmoves._stored import Stored
from fewmoves._targets.protocol import Target


class Summary(Stored):
    """A mean, a standard deviation and quantiles, as a paper's first table gives them.

    It serves `remove`, `reweight`, `distance` and `balance`. With s for `smd`, or for `tol` where
    `smd` is not given, a sample meets it when:

    - its mean is within s `sd` of `mean`. Without `sd`, the scale is the sample's own;
    - its root mean square about `mean` is between (1 - s) `sd` and (1 + s) `sd`;
    - for each quantile q at p, at most p + `tol` of it is below q, and at least p - `tol` is at or
      below q.

    Parameters
    ----------
    mean : float, optional
    sd : float, optional
        Positive. It needs `mean`.
    quantiles : mapping, optional
        From probabilities to values, such as ``{0.25: 10, 0.5: 20}``.

    Examples
    --------
    >>> import fewmoves as fm
    >>> fm.distance([1, 2, 3, 10], fm.Summary(quantiles={0.5: 3.5}))
    0.25
    """

    __module__ = "fewmoves"

    def __init__(
        self,
        *,
        mean: float | None = None,
        sd: float | None = None,
        quantiles: Mapping[float, float] | None = None,
    ) -> None:
        if quantiles is not None and not hasattr(quantiles, "items"):
            raise InputError(
                f"quantiles must be a mapping such as {{0.5: 20}}, but is {quantiles!r}"
            )
        self.mean = None if mean is None else _finite(mean, "mean")
        self.sd = None if sd is None else _finite(sd, "sd")
        stated = () if quantiles is None else quantiles.items()
        pairs = sorted((_finite(p, "a probability"), _finite(q, "a quantile")) for p, q in stated)
        self.quantiles: Mapping[float, float] = dict(pairs)
        if self.sd is not None and (self.sd <= 0 or mean is None):
            raise InputError(f"sd must be positive and come with a mean, but is {sd}")
        if mean is None and not pairs:
            raise InputError("a Summary needs a mean, or quantiles, or both")
        if pairs and not 0 <= pairs[0][0] <= pairs[-1][0] <= 1:
            raise InputError("the keys of quantiles must lie from 0 to 1, so the median's is 0.5")
        if sorted(self.quantiles.values()) != list(self.quantiles.values()):
            raise InputError(f"quantiles must rise with their probabilities, but are {dict(pairs)}")

    def __repr__(self) -> str:
        stated = (
            f"{name}={value!r}" for name, value in vars(self).items() if value not in (None, {})
        )
        return f"Summary({', '.join(stated)})"


class StatedQuantiles(Target):
    """All that a `Summary` says of the cdf: at each value it lies between two stated levels.

    Those two serve as F(x-) and F(x). Both rise with x, which is all that the solvers need,
    although unlike a distribution's they overlap those of neighbouring values.
    """

    _cheap = _overlapping = True

    def __init__(self, summary: Summary) -> None:
        self.summary = summary
        self._values = np.array(list(summary.quantiles.values()), np.float64)
        self._levels = np.array([0.0, *summary.quantiles, 1.0])

    def __repr__(self) -> str:
        return repr(self.summary)

    def _masses(self, x: Floats) -> tuple[Floats, Floats]:
        below, through = self._values.searchsorted(x), self._values.searchsorted(x, "right")
        return self._levels[below], self._levels[through + 1]

    def _quantile(self, p: Floats) -> Floats:
        known = self._values.size
        return np.interp(p, self._levels[1:-1], self._values) if known else np.full(p.size, np.nan)

    def _check_rising(self, x: Floats, left: Floats, right: Floats) -> None:
        pass


def _finite(given: object, name: str) -> float:
    if isinstance(given, bool) or not isinstance(given, numbers.Real) or not math.isfinite(given):
        raise InputError(f"{name} must be a finite number, but is {given!r}")
    return float(given)
