"""A histogram of each stage of a column and of its target, all on the same bins."""

import math
from collections.abc import Sequence

import numpy as np

from fewmoves._balance.column_balance import Bins
from fewmoves._balance.stages import Ranked
from fewmoves._kernels.arrays import Floats
from fewmoves._targets.law import Law
from fewmoves._targets.summary import StatedQuantiles

_PROBES = np.array([0.001, 0.1, 0.9, 0.999])
_FENCE = 1.5
"""How far the bins reach past the middle 80% of the mass, in widths of that middle."""
_FEWEST, _MOST = 10, 40


def binned(stages: Sequence[Ranked], law: Law) -> list[Bins]:
    marks: dict[str, float] = {}
    if isinstance(law.target, StatedQuantiles):
        summary = law.target.summary
        marks = {f"{100 * p:g}%": value for p, value in summary.quantiles.items()}
        marks |= {} if summary.mean is None else {"mean": summary.mean}
    theirs = np.quantile(list(marks.values()), [0, 0, 1, 1]) if marks else law.quantiles(_PROBES)
    edges = _edges(stages, theirs)
    wanted = None if marks else np.diff(law.bounds(edges)[0])
    return [
        Bins(edges, np.diff(stage.share_before(stage.ascending.searchsorted(edges))), wanted, marks)
        for stage in stages
    ]


def _edges(stages: Sequence[Ranked], theirs: Floats) -> Floats:
    """Return edges at round numbers that span all but far tails, given the target's `_PROBES`."""
    own = [stage.ascending[(_PROBES * stage.size).astype(np.int64)] for stage in stages]
    probes = np.array([*own, theirs])
    finite = probes[np.abs(probes) < 1e300]
    probes = probes.clip(finite.min(), finite.max()) if finite.size else np.zeros_like(probes)
    low, high = probes[:, 0].min(), probes[:, 3].max()
    start, stop = probes[:, 1].min(), probes[:, 2].max()
    if reach := _FENCE * (stop - start):
        low, high = max(low, start - reach), min(high, stop + reach)
    count = min(max(2 * min(stage.size for stage in stages) ** (1 / 3), _FEWEST), _MOST)
    # Bins must stay wider than the spacing of floats there.
    least = max((high - low) / count, 1e-12 * max(abs(low), abs(high)), 1e-300) if high > low else 1
    unit = 10.0 ** math.floor(math.log10(least))
    width = unit * next(step for step in (1, 2, 5, 10) if 1.3 * step * unit >= least)
    glance = stages[-1].ascending[:: max(1, stages[-1].size // 1000)]
    is_whole = bool((glance == np.rint(glance)).all()) and max(-low, high) < 1e12
    if is_whole and (width < 1 or high - low < _MOST / 2):
        width = 1.0
    # Values that are written with few digits would otherwise fall on either side of an edge.
    shift = 0.5 if is_whole else 1e-6 * width
    first, last = (math.floor((end + shift) / width) for end in (low, high))
    return (first + np.arange(last - first + 2.0)) * width - shift
