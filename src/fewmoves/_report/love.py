"""The pictures of a balance: Love plots, and one column's distribution."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from fewmoves._balance.balance import Shown, stages_by_group, stages_of
from fewmoves._balance.wording import label_of, name_of
from fewmoves._errors import InputError
from fewmoves._report.distributions import draw_distribution, size_for
from fewmoves._report.style import (
    SIZE,
    Size,
    add_legend,
    height_for,
    label_rows,
    new_figure,
    stage_styles,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_ROWS = 40
_USUAL_LIMIT = 0.1
"""The standardised mean difference below which studies commonly call a column balanced."""
_TITLES = {"smd": "absolute standardised mean difference", "distance": "distance"}


def plot_balance(balance: Shown, ax: Axes | None, column: Hashable, view: str | None) -> Axes:
    check_view(view, (*_TITLES, "distribution"))
    if view == "distribution" or column is not None:
        if view in _TITLES:
            raise InputError(f"view={view!r} shows every column; leave out column or view")
        names = list(stages_of(balance))
        name = names[0] if column is None else column
        check_column(name, names)
        return distribution_panel(balance, name, ax or new_figure)
    if ax is None:
        return love_panels(balance, [view] if view else list(_TITLES), new_figure)
    _draw_love(ax, balance, view or "smd")
    return ax


def distribution_panel(
    balance: Shown, name: Hashable, where: Axes | Callable[[Size], Figure]
) -> Axes:
    """Draw a column, in its worst group if any, on some axes or on a figure of its own."""
    stages, label = stages_of(balance)[name], name
    if groups := stages_by_group(balance):
        key = max(groups, key=lambda key: groups[key][name][0].distance)
        stages, label = groups[key][name], in_group(name, key)
    ax = where(size_for(stages)).subplots() if callable(where) else where
    draw_distribution(ax, label, stages)
    return ax


def in_group(name: Hashable, key: Hashable) -> str:
    return f"{name_of(name)}, in group {label_of(key)}"


def love_panels(balance: Shown, views: Sequence[str], make: Callable[[Size], Figure]) -> Axes:
    """Draw `views` side by side on a figure from `make`, and return the first one's axes."""
    rows = min(len(stages_of(balance)), _MOST_ROWS)
    figure = make((SIZE[0] if len(views) == 1 else 10.0, height_for(rows)))
    panels = figure.subplots(1, len(views), sharey=True, squeeze=False)[0]
    for ax, view in zip(panels, views, strict=True):
        _draw_love(ax, balance, view)
    first: Axes = panels[0]
    return first


def _draw_love(ax: Axes, balance: Shown, view: str) -> None:
    columns, groups = stages_of(balance), stages_by_group(balance)
    names = list(columns)[:_MOST_ROWS]
    parts = groups.values() or [columns]
    each = np.abs([[[getattr(one, view) for one in part[n]] for n in names] for part in parts])
    figures = np.fmax.reduce(each)
    rows = np.arange(len(names))
    ax.hlines(rows, figures.min(axis=1), figures.max(axis=1), color="0.7", linewidth=1.2)
    styles = stage_styles(figures.shape[1])
    for dots, others, (label, colour) in zip(figures.T, each.T, styles, strict=True):
        if groups:  # A little above the row before a verb, and below it afterwards.
            beside = rows.repeat(len(groups)) + {"before": -0.2, "after": 0.2}.get(label, 0)
            ax.plot(others.ravel(), beside, "|", color=colour, alpha=0.5, markersize=5)
        face = "white" if label == "before" else colour
        ax.plot(
            dots, rows, "o", color=colour, mfc=face, mew=1.5, label=label, clip_on=False, zorder=3
        )
    if view == "smd":
        ax.axvline(_USUAL_LIMIT, color="0.45", linestyle="--", linewidth=0.9, label="0.1")
    ax.set_xlim(left=0)
    label_rows(ax, list(map(name_of, names)))
    note = f"\n(the {len(names)} furthest off, of {len(columns):,} columns)"
    ax.set_xlabel(
        _TITLES[view] + ", in the worst group" * bool(groups) + note * (len(names) < len(columns))
    )
    ax.grid(axis="y", color="0.93")
    ax.set_axisbelow(True)
    add_legend(ax)


def check_view(view: object, views: Sequence[str]) -> None:
    if view is not None and view not in views:
        raise InputError(f"view must be one of {', '.join(map(repr, views))}, but is {view!r}")


def check_column(column: Hashable, names: list[Hashable]) -> None:
    if column not in names:
        known = "it is of a single sample" if names == [None] else f"it has {reprlib.repr(names)}"
        raise InputError(f"the result has no column {column!r}; {known}")
