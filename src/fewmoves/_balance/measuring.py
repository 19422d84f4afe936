"""From the stages of a column to their figures."""

import math
import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fewmoves._balance.binning import binned
from fewmoves._balance.column_balance import ColumnBalance, Wording, level_smds
from fewmoves._balance.stages import Counted, Ordered, Terms
from fewmoves._balance.wording import label_of, number
from fewmoves._containers.codings.coding import Coding
from fewmoves._containers.codings.levels import Levels
from fewmoves._containers.codings.ticks import Ticks
from fewmoves._containers.codings.times import SECOND, tick_length
from fewmoves._kernels.arrays import Floats
from fewmoves._targets.law import Law
from fewmoves._targets.moments import moments_of
from fewmoves._targets.significance import chi_square_pvalue, ks_pvalue
from fewmoves._targets.summary import StatedQuantiles

_ROUNDING = 1e-12
_HOUR, _MONTH = 3600, 30 * 86_400


class _Gap(NamedTuple):
    """One way in which a column is off. The widest is its distance."""

    width: float
    where: object
    words: str


def measure_counted(
    stage: Counted,
    levels: Sequence[Hashable],
    wanted: Floats,
    reference_size: float | None,
    terms: Terms,
) -> ColumnBalance:
    """Measure unordered categories against the `wanted` share of each of `levels`."""
    gaps = stage.shares - wanted
    # Of two levels that are equally far off, as a pair always are, name the one in excess.
    at = int((np.abs(gaps) + _ROUNDING * np.sign(gaps)).argmax())
    words = _too(gaps[at], label_of(levels[at]))
    gap = _widest(_Gap(float(np.abs(gaps).sum() / 2), levels[at], words), stage, terms)
    figures = _common(gap, stage, reference_size, terms)
    pvalue = chi_square_pvalue(stage.shares * stage.ess, wanted, reference_size)
    return _with_levels(
        replace(figures, pvalue=pvalue, _is_ordered=False), levels, stage.shares, wanted
    )


def measure_ranked(
    stages: Sequence[Ordered], law: Law, coding: Coding | None, terms: Terms
) -> list[ColumnBalance]:
    """Measure an ordered column, whose stages share one scale and one set of bins.

    `coding` is None for numbers.
    """
    if isinstance(coding, Levels):
        return [_measure_levels(stage, law, coding, terms) for stage in stages]
    ticks = coding if isinstance(coding, Ticks) else None
    mean, sd = moments_of(law.target)
    scale = sd if sd > 0 else stages[0].spread(ticks) or 1.0
    if ticks and _is_blurred(stages[0], ticks):
        sd = scale = math.nan
    wanted, wanted_words = _in_own_terms(mean, scale, ticks)
    columns = []
    for stage, bins in zip(stages, binned(stages, law, ticks), strict=True):
        own_mean, own_sd = stage.moments(ticks)
        smd = (own_mean - mean) / scale if math.isfinite(scale) else math.nan
        ratio = own_sd / sd if 0 < sd < math.inf else math.nan
        stated = []
        if terms.bounds_moments:
            stated.append(_Gap(abs(smd), "mean", f"mean too {'high' if smd > 0 else 'low'}"))
            if sd > 0:
                excess = math.hypot(ratio, smd) - 1
                words = f"spread too {'wide' if excess > 0 else 'narrow'}"
                stated.append(_Gap(abs(excess), "spread", words))
        figures = _against_cdf(stage, law, coding, terms, stated)
        found, found_words = _in_own_terms(own_mean, scale, ticks)
        wording = figures._wording._replace(mean=found_words, target_mean=wanted_words)
        columns.append(
            replace(
                figures,
                mean=found,
                target_mean=wanted,
                smd=smd,
                variance_ratio=ratio * ratio,
                _wording=wording,
                _bins=bins,
            )
        )
    return columns


def _is_blurred(stage: Ordered, coding: Ticks) -> bool:
    """Say whether times lie closer together than their seconds, as floats, can tell."""
    first, last = coding.magnitudes(ends := stage.sketch[[0, -1]])
    return bool(ends[0] < ends[1] and last - first < 1e4 * np.spacing(abs(last)))


def _in_own_terms(mean: float, scale: float, coding: Ticks | None) -> tuple[object, str]:
    """Return a mean as a value of its column, and as text with the digits that `scale` merits."""
    if coding is None:
        return mean, number(mean, scale)
    tick = min(max(round(mean * (SECOND / tick_length(coding.dtype))), coding.low), coding.high)
    words = coding.show_magnitude(mean)
    if scale > _MONTH:  # The time of day would be noise.
        words = re.sub(r" \d+:.*", "", words)
    return coding.decode(coding.floats(np.array([tick])))[0], words


def _measure_levels(stage: Ordered, law: Law, coding: Levels, terms: Terms) -> ColumnBalance:
    cuts = np.arange(-0.5, coding.ranked, dtype=np.float64)
    shares = np.diff(stage.share_below(cuts))
    figures = _against_cdf(stage, law, coding, terms, [])
    return _with_levels(
        figures, coding.levels[: coding.ranked], shares, np.diff(law.bounds(cuts)[0])
    )


def _against_cdf(
    stage: Ordered, law: Law, coding: Coding | None, terms: Terms, others: Sequence[_Gap]
) -> ColumnBalance:
    profile, distance = stage.measured(law)
    x, left, right, below, upto = profile.knots
    excess, lack = stage.share_before(upto) - right, left - stage.share_before(below)
    excess, lack = (np.where(upto > below, gap, -1.0)[1:-1] for gap in (excess, lack))
    is_excess = excess.max() >= lack.max() - _ROUNDING
    at = x[[1 + (excess if is_excess else lack).argmax()]]
    if coding is None:
        where, shown = float(at[0]), f"{at[0]:.6g}"
    else:
        where = coding.decode(at)[0]
        shown = label_of(where) if isinstance(coding, Levels) else coding.show(at[0])
        if isinstance(coding, Ticks) and np.ptp(coding.magnitudes(stage.sketch[[0, -1]])) > _HOUR:
            shown = re.sub(r"\.\d+", "", shown)
    words = f"too many <= {shown}" if is_excess else f"too few < {shown}"
    gap = _widest(max([_Gap(distance, where, words), *others], key=_width), stage, terms)
    figures = _common(gap, stage, law.reference_size, terms)
    if isinstance(law.target, StatedQuantiles):
        return figures
    return replace(figures, pvalue=ks_pvalue(distance, stage.ess, law.reference_size))


def _width(gap: _Gap) -> float:
    return gap.width


def _widest(gap: _Gap, stage: Ordered | Counted, terms: Terms) -> _Gap:
    excess = stage.missing - terms.target_missing
    missing = _Gap(abs(excess) * terms.bounds_missing, "missing", _too(excess, "missing"))
    return max(gap, missing, key=_width)


def _too(excess: float, what: str) -> str:
    return f"too {'many' if excess > 0 else 'few'} {what}"


def _common(
    gap: _Gap, stage: Ordered | Counted, reference_size: float | None, terms: Terms
) -> ColumnBalance:
    """Return the figures that every kind of column has."""
    return ColumnBalance(
        distance=gap.width,
        where=gap.where,
        smd=math.nan,
        missing=stage.missing,
        target_missing=terms.target_missing,
        pvalue=math.nan,
        size=stage.size,
        ess=float(stage.ess),
        target_ess=float(reference_size or math.nan),
        _wording=Wording(gap.words if gap.width > _ROUNDING else ""),
    )


def _with_levels(
    figures: ColumnBalance, levels: Sequence[Hashable], shares: Floats, wanted: Floats
) -> ColumnBalance:
    return replace(
        figures,
        smd=float(np.abs(level_smds(shares, wanted)).max()),
        shares=dict(zip(levels, shares.tolist(), strict=True)),
        target_shares=dict(zip(levels, wanted.tolist(), strict=True)),
    )
