"""The picture of a result, and of a trade-off."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from fewmoves._kernels.arrays import Floats
from fewmoves._report.curves import Curves, curves_of
from fewmoves._report.style import AFTER, BAND, BEFORE, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fewmoves._results import Outcome, Tradeoff

_MOST_MARKS = 400
_FAR_OUT = 30
_VERBS = {"replace": "replaced", "remove": "removed", "add": "added"}


def plot_result(result: Outcome, ax: Axes | None, column: Hashable | None) -> Axes:
    curves = curves_of(result, column)
    ax = new_axes() if ax is None else ax
    figures, (x, widths) = curves.figures, curves.band
    ax.fill_between(x, -widths, widths, color=BAND, linewidth=0, label=f"tol {figures.tol:.3g}")
    ax.axhline(0, color="0.6", linewidth=0.6)
    ax.plot(*curves.before, color=BEFORE, linewidth=1, label=f"before {figures.before:.3g}")
    ax.plot(*curves.after, color=AFTER, linewidth=1, label=f"after {figures.after:.3g}")
    _mark_moves(ax, curves)
    _fit_far_values(ax, curves.after[0])
    label_values(ax, "value" if curves.name is None else str(curves.name))
    ax.set_ylabel("sample cdf \N{MINUS SIGN} target cdf")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=5,
        frameon=False,
        fontsize="small",
        columnspacing=1.2,
        handlelength=1.2,
        handletextpad=0.5,
    )
    return ax


def label_values(ax: Axes, name: str) -> None:
    """Label the horizontal axis with a user's text, which must not be read as mathematics."""
    printable = "".join(letter if letter.isprintable() else " " for letter in name)
    ax.set_xlabel(printable[:80], parse_math=False, usetex=False)


def _mark_moves(ax: Axes, curves: Curves) -> None:
    """Put a row of marks under the curves for the values that left, and one for those that came."""
    rows = [(curves.trail.left, "left", BEFORE), (curves.trail.arrived, "arrived", AFTER)]
    rows = [row for row in rows if row[0].size]
    low, high = ax.get_ylim()
    ax.set_ylim(low - 0.06 * len(rows) * (high - low), high)
    x = curves.band[0]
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


def plot_tradeoff(tradeoff: Tradeoff, ax: Axes | None) -> Axes:
    ax = new_axes() if ax is None else ax
    rising = np.argsort(tradeoff.tols)
    ax.plot(tradeoff.tols[rising], tradeoff.moves[rising], ".-", color=AFTER, clip_on=False)
    if tradeoff.tols.min() > 0 and tradeoff.tols.max() > 10 * tradeoff.tols.min():
        ax.set_xscale("log")
        if tradeoff.tols.max() < 100 * tradeoff.tols.min():
            ax.xaxis.get_major_locator().set_params(subs=(1, 2, 5))  # type: ignore[call-arg]
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter("")
    ax.set_ylim(bottom=0)
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.set(xlabel="tolerance", ylabel=f"moves ({_VERBS[tradeoff.action]})")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="0.92")
    return ax
