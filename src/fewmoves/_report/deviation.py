"""The picture of an ordered column's deviation from its target."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from fewmoves._balance.stages import Ranked
from fewmoves._kernels.arrays import Floats
from fewmoves._report.curves import curves_of
from fewmoves._report.style import AFTER, BAND, BEFORE, add_legend, stage_styles
from fewmoves._report.value_axis import ValueAxis
from fewmoves._results import Trail
from fewmoves._targets.summary import StatedQuantiles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKS = 400
_FAR_OUT = 30


def draw_deviation(
    ax: Axes, name: Hashable, trail: Trail, stages: Sequence[Ranked], tol: float
) -> None:
    curves = curves_of(trail, stages[0], stages[1], tol)
    x, widths = curves.band
    ends = [x[0], x[-1]]
    if is_stated := isinstance(trail.target, StatedQuantiles):
        ends += [*np.quantile(stages[0].ascending, [0.01, 0.99], method="nearest")]
    low, *_, high = sorted(end for end in ends if np.isfinite(end))
    axis = ValueAxis(trail.coding, low, high)
    if is_stated:
        ax.vlines(x, -widths, widths, color=BAND, linewidth=14, label=f"tol {tol:.3g}")
    else:
        ax.fill_between(axis.places(x), -widths, widths, color=BAND, lw=0, label=f"tol {tol:.3g}")
    ax.axhline(0, color="0.6", linewidth=0.6)
    for (x, y), (stage, colour) in zip((curves.before, curves.after), stage_styles(2), strict=True):
        label = f"{stage} {np.abs(y).max().round(12):.3g}"
        ax.plot(axis.places(x), y, "o" if is_stated else "-", color=colour, lw=1, label=label)
    _mark_moves(ax, trail, lambda values: axis.places(values.clip(low, high)))
    if trail.coding is None:
        _fit_far_values(ax, curves.after[0])
    axis.label(ax, name)
    ax.set_ylabel("sample cdf \N{MINUS SIGN} target cdf")
    add_legend(ax)


def _mark_moves(ax: Axes, trail: Trail, place: Callable[[Floats], Floats]) -> None:
    """Put a row of marks under the curves for the values that left, and one for those that came."""
    arrived = trail.arrived[~np.isnan(trail.arrived)]
    rows = [(trail.left, "left", BEFORE), (arrived, "arrived", AFTER)]
    rows = [row for row in rows if row[0].size]
    low, high = ax.get_ylim()
    ax.set_ylim(low - 0.06 * len(rows) * (high - low), high)
    for row, (values, verb, colour) in enumerate(rows, 1):
        ranks = np.linspace(0, values.size - 1, min(values.size, _MOST_MARKS)).round()
        shown = place(np.sort(values)[ranks.astype(np.int64)])
        ax.plot(
            shown,
            np.full(shown.size, 0.035 + 0.05 * (len(rows) - row)),
            "|",
            color=colour,
            alpha=0.55,
            markersize=8,
            transform=ax.get_xaxis_transform(),
            label=f"{values.size:,} {verb}",
        )


def _fit_far_values(ax: Axes, x: Floats) -> None:
    """Compress the axis far from zero where a heavy tail would squash everything else."""
    low, high = np.quantile(x, [0.3, 0.7])
    if high > low and x[-1] - x[0] > _FAR_OUT * max(abs(low), abs(high)):
        ax.set_xscale("asinh", linear_width=10 ** np.floor(np.log10(high - low)) / 2)
