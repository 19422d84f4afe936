"""The formulas of SciPy's own continuous families, without the checks around them.

Those checks cost more than a closed form itself, on few values or on many. The formulas are the
methods that SciPy documents for subclasses to override, and give the same bits.
"""

from typing import Any, NamedTuple

import numpy as np

from fewmoves._kernels.arrays import Floats
from fewmoves._targets.protocol import at_finite


class Formulas(NamedTuple):
    """A `frozen` distribution whose parameters are valid. It answers outside the support itself."""

    frozen: Any
    shapes: tuple[Any, ...]
    loc: Any
    scale: Any

    def cdf(self, x: Floats) -> Floats:
        standard = (x - self.loc) / self.scale
        if not self.frozen.a < standard.min() <= standard.max() < self.frozen.b:
            return at_finite(self.frozen.cdf, x)
        return self.frozen.dist._cdf(standard, *self._shapes_for(x))

    def ppf(self, p: Floats) -> Floats:
        if not 0 < p.min() <= p.max() < 1:
            return self.frozen.ppf(p)
        return self.frozen.dist._ppf(p, *self._shapes_for(p)) * self.scale + self.loc

    def _shapes_for(self, points: Floats) -> list[Floats]:
        return [np.full(points.size, shape) for shape in self.shapes]


def formulas_behind(method: Any) -> Formulas | None:
    """Return those of the distribution that has this `method`, unless anyone has altered it."""
    if not hasattr(getattr(method, "__self__", None), "dist"):
        return None
    frozen, family = method.__self__, method.__self__.dist
    is_scipys = all(type(one).__module__.startswith("scipy.") for one in (frozen, family))
    if not is_scipys or {"cdf", "ppf"} & vars(family).keys():
        return None
    shapes, loc, scale = family._parse_args(*frozen.args, **frozen.kwds)
    return Formulas(frozen, shapes, loc, scale)
