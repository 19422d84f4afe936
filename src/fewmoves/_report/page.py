"""One self-contained HTML page about a result."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Sequence
from importlib import resources
from typing import TYPE_CHECKING

import jinja2

from fewmoves._report.curves import figures_of
from fewmoves._report.plots import label_values, plot_result, plot_tradeoff
from fewmoves._report.style import BEFORE, detached_axes
from fewmoves._results import Outcome, Reweighting, Tradeoff, trails_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_PICTURES = 12


def render_page(
    result: Outcome,
    *,
    title: str,
    facts: list[tuple[str, str]],
    tradeoff: Tradeoff | None,
    changes: Sequence[Sequence[object]],
    change_count: int,
    name: str | None,
) -> str:
    """Return the page. `changes` are the first of `change_count` (row, column, old, new)."""
    columns = list(trails_of(result))
    if len(columns) > _MOST_PICTURES:
        columns.sort(key=lambda column: -figures_of(result, column).before)
    pictures = []
    for column in columns[:_MOST_PICTURES]:
        ax = plot_result(result, detached_axes(), column)
        label = (name or "value") if column is None else str(column)
        label_values(ax, label)
        pictures.append((label, _embedded(ax)))
    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    return (
        jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
        .from_string(template)
        .render(
            title=title,
            facts=facts,
            pictures=pictures,
            undrawn=len(columns) - len(pictures),
            curve=None if tradeoff is None else _curve(tradeoff, result),
            changes=changes,
            change_count=change_count,
        )
    )


def _curve(tradeoff: Tradeoff, result: Outcome) -> str:
    ax = plot_tradeoff(tradeoff, detached_axes())
    if not isinstance(result, Reweighting):
        label = f"this result: {result.moves:,} at {result.tol:.3g}"
        ax.plot(result.tol, result.moves, "o", color=BEFORE, label=label, clip_on=False, zorder=5)
        ax.set_ylim(top=max(ax.get_ylim()[1], 1.05 * result.moves))
        ax.legend(frameon=False)
    return _embedded(ax)


def _embedded(ax: Axes) -> str:
    image = io.BytesIO()
    with warnings.catch_warnings():
        # A name that the font lacks is still there, as text, in the heading above its picture.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        ax.figure.savefig(image, format="png", dpi=160)  # type: ignore[union-attr]
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode("ascii")
