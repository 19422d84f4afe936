"""The pictures of a result, and of a trade-off."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fewmoves._balance import ColumnBalance
from fewmoves._errors import InputError
from fewmoves._report.deviation import draw_deviation
from fewmoves._report.distributions import draw_distribution, draw_shares, draw_weights, size_for
from fewmoves._report.love import check_column, check_view, in_group
from fewmoves._report.style import AFTER, SIZE, Size, new_axes, new_figure
from fewmoves._results import (
    ColumnResult,
    GroupResult,
    Outcome,
    Reweighting,
    Tradeoff,
    Trail,
    trails_of,
)
from fewmoves._results.change import course_of
from fewmoves._targets.summary import StatedQuantiles

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_VERBS = {"replace": "replaced", "remove": "removed", "add": "added"}


class ColumnPicture:
    """The views of one column of a result, in the group where it was furthest off if any."""

    def __init__(self, result: Outcome, name: Hashable, label: Hashable) -> None:
        """`label` is what the pictures call the column `name`."""
        self._result, self._name, self._label = result, name, label
        part: Outcome | GroupResult = result
        group = None
        if result.groups is not None:
            answered = {key: group for key, group in result.groups.items() if not group.unmatched}
            key = max(answered, key=lambda key: answered[key].columns[name].before)
            part = group = answered[key]
            self._label = in_group(label, key)
        self._course, self._trail = course_of(result, group), trails_of(part)[name]
        self._tol = part.columns[name].tol if part.columns else part.tol
        self.views = ["distribution"]
        """Those that a whole figure shows, from left to right. The last is the main one."""
        if isinstance(trail := self._trail, Trail) and not (
            isinstance(trail.target, StatedQuantiles) and not trail.target.summary.quantiles
        ):
            self.views.append("deviation")

    @cached_property
    def _figures(self) -> list[ColumnBalance]:
        return self._trail.measure(self._name, self._course)

    def panels(self, views: Sequence[str], make: Callable[[Size], Figure]) -> dict[str, Axes]:
        """Draw `views` on a figure from `make`, side by side, and the weights below the others."""
        beside = [view for view in views if view != "weights"]
        width, height = size_for(self._figures) if beside else SIZE
        rows, heights = [beside] * bool(beside), [height] * bool(beside)
        if len(beside) > 1:
            width, heights = 11.0, [max(height, 3.8)]
        if "weights" in views:
            rows.append(["weights"] * max(len(beside), 1))
            heights.append(2.4 if beside else height)
        figure = make((width, sum(heights)))
        panels = figure.subplot_mosaic(rows, height_ratios=heights)  # type: ignore[arg-type]
        for view in views:
            self.draw(panels[view], view)
        return {view: panels[view] for view in views}

    def check(self, view: str) -> None:
        if view == "weights" and not isinstance(self._result, Reweighting):
            raise InputError("only the result of reweight() has weights to draw")
        if view == "deviation" and view not in self.views and isinstance(self._trail, Trail):
            raise InputError("a Summary without quantiles has no cdf; draw view='distribution'")

    def draw(self, ax: Axes, view: str) -> None:
        name, label, trail = self._name, self._label, self._trail
        if view == "weights" and isinstance(self._result, Reweighting):
            draw_weights(ax, self._result)
        elif view == "distribution":
            draw_distribution(ax, label, self._figures)
        elif isinstance(trail, Trail):
            stages = trail.stages(name, self._course)
            draw_deviation(ax, label, trail, stages, self._tol)
        else:
            draw_shares(ax, label, self._figures, as_gaps=True)


def plot_result(result: Outcome, ax: Axes | None, column: Hashable, view: str | None) -> Axes:
    check_view(view, ("deviation", "distribution", "weights"))
    columns: Mapping[Hashable, ColumnResult | Outcome] = result.columns or {None: result}
    if column is None:
        column = max(columns, key=lambda name: columns[name].before)
    check_column(column, list(columns))
    picture = ColumnPicture(result, column, column)
    main = view or picture.views[-1]
    picture.check(main)
    if ax is not None:
        picture.draw(ax, main)
        return ax
    views = [view] if view else picture.views + ["weights"] * isinstance(result, Reweighting)
    return picture.panels(views, new_figure)[main]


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
