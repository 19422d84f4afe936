"""The numbers behind the picture of an ordered column's deviation."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fewmoves._balance.stages import Ranked
from fewmoves._kernels.arrays import Floats
from fewmoves._kernels.slots import slot_limits
from fewmoves._ranks.sorted_source import profile_of_sorted
from fewmoves._report.style import thin
from fewmoves._results import Trail
from fewmoves._targets.law import Law
from fewmoves._targets.summary import StatedQuantiles

Path = tuple[Floats, Floats]

_DETAIL = 256


@dataclass(frozen=True)
class Curves:
    """F_n - F before and after, and the band's half-width along the latter."""

    before: Path
    after: Path
    band: Path


def curves_of(trail: Trail, before: Ranked, after: Ranked, tol: float) -> Curves:
    law = Law(trail.target)
    paths = _path(before, law), _path(after, law)
    x = np.union1d(paths[0][0], paths[1][0])
    slots = np.clip(after.ascending.searchsorted(x, "right"), 1, after.size)
    widths = slots / after.size - slot_limits(slots, after.size, tol, trail.tails)[0]
    return Curves(*paths, (x, widths))


def _path(stage: Ranked, law: Law) -> Path:
    """Return F_n - F on both sides of each step. Its extreme is the exact distance."""
    ascending = stage.ascending

    def share(x: Floats, side: Literal["left", "right"]) -> Floats:
        return stage.share_before(ascending.searchsorted(x, side))

    if isinstance(law.target, StatedQuantiles):  # F is known at those values alone.
        p, x = np.array(list(law.target.summary.quantiles.items())).T
        return x, p.clip(share(x, "left"), share(x, "right")) - p
    profile = profile_of_sorted(ascending, law)
    if law.cheap:
        profile.complete()
        # The target has steps of its own, also where the sample has none.
        extra = law.quantiles(np.arange(1, _DETAIL) / _DETAIL)
    else:
        profile.settle(
            lambda _: np.flatnonzero(
                profile.knots.below[1:] - profile.knots.upto[:-1] > ascending.size // _DETAIL
            )
        )
        profile.distance(shares=None if stage.weights is None else stage.running.take)
        extra = np.empty(0)
    x, left, right = (np.asarray(part[1:-1], np.float64) for part in profile.knots[:3])
    at = x.searchsorted(extra)
    x, left, right = (
        np.insert(part, at, more)
        for part, more in zip((x, left, right), (extra, *law.bounds(extra)), strict=True)
    )
    sides = share(x, "left") - left, share(x, "right") - right
    finite = x[np.isfinite(x)]
    # Infinite values are drawn at the edges, so that an extreme there is not lost.
    shown = x.clip(finite[0], finite[-1]) if finite.size else np.sign(x)
    return thin(shown.repeat(2), np.column_stack(sides).ravel())
