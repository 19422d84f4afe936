"""The picture of an ordered column's deviation from its target."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from fewmoves._balance.stages import Ranked
from fewmoves._balance.wording import label_of, shortened
from fewmoves._containers.codings.levels import Levels
from fewmoves._kernels.arrays import Floats
from fewmoves._report.curves import curves_of
from fewmoves._report.style import AFTER, BAND, BEFORE, add_legend, label_values
from fewmoves._results import Trail
from fewmoves._targets.summary import StatedQuantiles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKS = 400
_MOST_TICKS = 12
_FAR_OUT = 30


def draw_deviation(
    ax: Axes, name: Hashable, trail: Trail, stages: Sequence[Ranked], tol: float
) -> None:
    curves = curves_of(trail, stages[0], stages[1], tol)
    x, widths = curves.band
    is_stated = isinstance(trail.target, StatedQuantiles)
    if is_stated:
        ax.vlines(x, -widths, widths, color=BAND, linewidth=14, label=f"tol {tol:.3g}")
        ends = [x[0], x[-1], *np.quantile(stages[0].ascending, [0.01, 0.99], method="nearest")]
        x = np.sort([end for end in ends if np.isfinite(end)])
    else:
        ax.fill_between(x, -widths, widths, color=BAND, linewidth=0, label=f"tol {tol:.3g}")
    ax.axhline(0, color="0.6", linewidth=0.6)
    for path, stage, colour in ((curves.before, "before", BEFORE), (curves.after, "after", AFTER)):
        label = f"{stage} {np.abs(path[1]).max():.3g}"
        ax.plot(*path, "o" if is_stated else "-", color=colour, linewidth=1, label=label)
    _mark_moves(ax, trail, x)
    if isinstance(trail.coding, Levels):
        _name_levels(ax, trail.coding.levels[: trail.coding.ranked])
    else:
        _fit_far_values(ax, curves.after[0])
    label_values(ax, name)
    ax.set_ylabel("sample cdf \N{MINUS SIGN} target cdf")
    add_legend(ax)


def _name_levels(ax: Axes, levels: Sequence[Hashable]) -> None:
    places = range(0, len(levels), -(-len(levels) // _MOST_TICKS))
    labels = [shortened(label_of(levels[place]), 20) for place in places]
    slant = {"rotation": 30, "ha": "right"} if len(labels) * max(map(len, labels)) > 45 else {}
    ax.set_xticks(places, labels, parse_math=False, usetex=False, **slant)  # type: ignore[arg-type]


def _mark_moves(ax: Axes, trail: Trail, x: Floats) -> None:
    """Put a row of marks under the curves for the values that left, and one for those that came."""
    rows = [(trail.left, "left", BEFORE), (trail.arrived, "arrived", AFTER)]
    rows = [row for row in rows if row[0].size]
    low, high = ax.get_ylim()
    ax.set_ylim(low - 0.06 * len(rows) * (high - low), high)
    for row, (values, verb, colour) in enumerate(rows, 1):
        ranks = np.linspace(0, values.size - 1, min(values.size, _MOST_MARKS)).round()
        shown = np.sort(values)[ranks.astype(np.int64)].clip(x[0], x[-1])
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
