"""One self-contained HTML page about a result, or about a balance alone."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Sequence
from importlib import resources
from typing import TYPE_CHECKING, NamedTuple

import jinja2

from fewmoves._balance.balance import Balance, html_of, named, stages_of
from fewmoves._balance.wording import name_of
from fewmoves._report.love import distribution_panel, love_panels
from fewmoves._report.plots import ColumnPicture, plot_result, plot_tradeoff
from fewmoves._report.style import BEFORE, detached_axes, detached_figure
from fewmoves._results import Outcome, Reweighting, Tradeoff

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Rows = Sequence[Sequence[object]]

_MOST_PICTURES = 12
_DOTS_PER_INCH = 150


class Image(NamedTuple):
    address: str
    width: int
    """In the page's pixels, so that the lettering of all pictures has one size."""


def render_page(
    result: Outcome | Balance,
    *,
    title: str,
    facts: Sequence[tuple[str, str]],
    tradeoff: Tradeoff | None = None,
    changes: Rows = (),
    change_count: int = 0,
    removed: tuple[Sequence[str], Rows] | None = None,
    name: str | None = None,
) -> str:
    """Return the page, which opens with the balance table and its Love plot. All text is escaped.

    Parameters
    ----------
    result
        What a verb returned, or a `Balance` for a page about a sample as it stands.
    facts
        Pairs of a label and some words, which are listed under the `title`.
    tradeoff
        A curve on which to mark the result.
    changes
        The first of the `change_count` changes, each as (row, column, old, new).
    removed
        In place of `changes`, the first of `change_count` removed rows: the headings, and each
        row's cells. To show the rows' numbers, make them the first column.
    name
        What to call a lone column, which has no name of its own.
    """
    balance = result if isinstance(result, Balance) else result.balance
    keys = list(stages_of(balance))
    balance = balance if name is None else named(balance, name)
    columns = list(stages_of(balance))
    pictures = []
    for key, label in zip(keys[:_MOST_PICTURES], columns, strict=False):
        if isinstance(result, Balance):
            ax = distribution_panel(balance, label, detached_figure)
        else:
            picture = ColumnPicture(result, key, label)
            ax = picture.panels(picture.views, detached_figure)["distribution"]
        pictures.append((name_of(label), _embedded(ax)))
    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    return (
        jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
        .from_string(template)
        .render(
            title=title,
            facts=facts,
            is_result=not isinstance(result, Balance),
            balance=html_of(balance),
            love=_embedded(love_panels(balance, ["smd", "distance"], detached_figure)),
            pictures=pictures,
            undrawn=len(columns) - len(pictures),
            weights=_weights(result) if isinstance(result, Reweighting) else None,
            curve=None if tradeoff is None else _curve(tradeoff, result),
            changes=changes,
            removed=removed,
            change_count=change_count,
        )
    )


def _weights(result: Reweighting) -> Image:
    return _embedded(plot_result(result, detached_axes((7.5, 3.0)), None, "weights"))


def _curve(tradeoff: Tradeoff, result: Outcome | Balance) -> Image:
    ax = plot_tradeoff(tradeoff, detached_axes())
    if not isinstance(result, Reweighting | Balance):
        label = f"this result: {result.moves:,} at {result.tol:.3g}"
        ax.plot(result.tol, result.moves, "o", color=BEFORE, label=label, clip_on=False, zorder=5)
        ax.set_ylim(top=max(ax.get_ylim()[1], 1.05 * result.moves))
        ax.legend(frameon=False)
    return _embedded(ax)


def _embedded(ax: Axes) -> Image:
    image = io.BytesIO()
    with warnings.catch_warnings():
        # A name that the font lacks is still there, as text, in the heading and in the table.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        ax.figure.savefig(image, format="png", dpi=_DOTS_PER_INCH)  # type: ignore[union-attr]
    address = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode("ascii")
    return Image(address, round(96 * ax.figure.get_figwidth()))  # type: ignore[union-attr]
