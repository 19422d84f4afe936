"""What all results share."""

from __future__ import annotations

import html
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Literal

from fewmoves._balance.balance import BalanceChange
from fewmoves._kernels.arrays import Ints
from fewmoves._results.change import change_of
from fewmoves._results.trail import Tally, Trail
from fewmoves._stored import Stored

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Stored):
    """What all results share: a short text, a table in a notebook, and the makings of pictures."""

    _trails: Mapping[Hashable, Trail | Tally] = field(default_factory=dict)
    """By column; a single sample's key is None."""

    def _rows(self) -> list[tuple[str, str]]:
        return [(name, short(value)) for name, value in scalars_of(self).items()]

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={text}" for name, text in self._rows())
        return f"{type(self).__name__}({listed})"

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{html.escape(name)}</th><td>{html.escape(text)}</td></tr>"
            for name, text in self._table()
        )
        return f"<table><caption>{type(self).__name__}</caption>{rows}</table>"

    def _table(self) -> list[tuple[str, str]]:
        return self._rows()


def scalars_of(result: Result) -> dict[str, int | float | str]:
    """Return a result's single numbers and words, by name."""
    named = ((item.name, getattr(result, item.name)) for item in fields(result))
    return {name: value for name, value in named if isinstance(value, int | float | str)}


def trails_of(result: Result) -> Mapping[Hashable, Trail | Tally]:
    return result._trails


def short(value: int | float | str) -> str:
    return f"{value:.6g}" if isinstance(value, float) else repr(value)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plotted(Result):
    @property
    def balance(self) -> BalanceChange:
        """Each column beside its target, before and after. It is measured on first use."""
        return self._balance

    @cached_property
    def _balance(self) -> BalanceChange:
        return change_of(self)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        column: Hashable | None = None,
        view: Literal["deviation", "distribution", "weights"] | None = None,
    ) -> Axes:
        """Draw one column before and after, beside its target. With groups, the worst one.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        column : optional
            Which column of a table to draw. By default, the one that was furthest off.
        view : one of "deviation", "distribution", "weights", optional
            The deviation is F_n - F inside the band, with marks where values left and arrived; for
            unordered categories, the gaps in shares. The distribution is a histogram, or the
            levels' shares. The weights are those of a `Reweighting`. By default it is the
            deviation, or for unordered categories the shares, and a new figure has the other views
            beside it.
        """
        from fewmoves._report.plots import plot_result

        return plot_result(self, ax, column, view)  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ColumnResult(Result):
    """One column's share of a table's result.

    Attributes
    ----------
    moves : int
        Cells of this column that were replaced, removed or added.
    before, after : float
        The column's distance from its target.
    tol : float
        The column's tolerance.
    changed : ndarray of int
        Positions of the rows whose cell in this column was replaced.
    """

    moves: int
    before: float
    after: float
    tol: float
    changed: Ints
