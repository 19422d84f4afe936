"""What the verbs return."""

from __future__ import annotations

import html
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, cast

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fewmoves._kernels.arrays import Floats, Ints
    from fewmoves._targets import Target


@dataclass(frozen=True)
class Trail:
    """What a picture of one column needs besides the result's own values."""

    target: Target
    left: Floats
    """The values that were replaced or removed. For replacements, aligned with `arrived`."""
    arrived: Floats
    tails: bool = False
    sample: Floats | None = None
    """A reweighting's sample, aligned with its weights; NaN where missing."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """What all results share: a short text, a table in a notebook, and the makings of pictures."""

    _trails: Mapping[Hashable, Trail] = field(default_factory=dict)
    """By column; a single sample's key is None."""

    def _rows(self) -> list[tuple[str, str]]:
        return [(name, _short(value)) for name, value in scalars_of(self).items()]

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


def trails_of(result: Result) -> Mapping[Hashable, Trail]:
    return result._trails


def _short(value: int | float | str) -> str:
    return f"{value:.6g}" if isinstance(value, float) else repr(value)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Plotted(Result):
    def plot(self, ax: Axes | None = None, *, column: Hashable | None = None) -> Axes:
        """Draw F_n - F before and after inside the band, and where values left and arrived.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        column : optional
            Which column of a table to draw. By default, the one that was furthest off.
        """
        from fewmoves._report.plots import plot_result

        return plot_result(cast("Outcome", self), ax, column)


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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Moves(_Plotted):
    values: Any
    moves: int
    lower_bound: int
    before: float
    after: float
    tol: float
    columns: Mapping[Hashable, ColumnResult] | None = None

    def _table(self) -> list[tuple[str, str]]:
        return self._rows() + [
            (f"column {name}", f"{_short(part.before)} to {_short(part.after)}, {part.moves} moves")
            for name, part in (self.columns or {}).items()
        ]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Repair(_Moves):
    """A sample with some values replaced.

    Attributes
    ----------
    values
        The repaired sample, in the same kind of container as the input.
    moves : int
        How many values were replaced; for a table, in how many rows.
    lower_bound : int
        No answer has fewer moves. It equals `moves` where the method is exact.
    before, after : float
        The distance of the input and of `values`; for a table, the worst column's.
    tol : float
        The tolerance that was met: ``after <= tol + 1e-12``. For a table, the largest.
    columns : mapping or None
        For a table, each column's `ColumnResult`.
    changed : ndarray of int
        Ascending positions of the replaced values in the input.
    source : ndarray of int or None
        With a pool, the position in it of each new value, aligned with `changed`.
    measure : str
        What `before` and `after` are in: ``"kolmogorov"``, except from `joint.repair`.
    tree : dyadic.Tree or None
        The recursion tree, from `dyadic.subdivide` and ``dyadic.rebalance(trace=True)``.
    """

    changed: Ints
    source: Ints | None = None
    measure: str = "kolmogorov"
    tree: Any = None

    def _rows(self) -> list[tuple[str, str]]:
        return [row for row in super()._rows() if row != ("measure", "'kolmogorov'")]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Removal(_Moves):
    """A sample with some values, or rows, left out.

    `values`, `moves`, `lower_bound`, `before`, `after`, `tol` and `columns` are as in `Repair`.

    Attributes
    ----------
    kept, removed : ndarray of int
        Ascending positions in the input. Together they cover it.
    """

    kept: Ints
    removed: Ints


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Addition(_Moves):
    """A sample with new values, or rows, after the original ones.

    `values`, `moves`, `lower_bound`, `before`, `after`, `tol` and `columns` are as in `Repair`.

    Attributes
    ----------
    added
        The new values as an array; for a table, the new rows as the same kind of table.
    source : ndarray of int or None
        With a pool, the ascending positions in it of the values in `added`.
    """

    added: Any
    source: Ints | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reweighting(_Plotted):
    """Weights that bring a sample within tolerance.

    Attributes
    ----------
    weights : ndarray of float
        One for each position of the input, with mean 1. An omitted missing value keeps weight 1.
    ess : float
        The effective sample size, ``sum(w)**2 / sum(w**2)`` over the values present.
    before, after : float
        The distance without and with the weights.
    tol : float
        The tolerance that was met: ``after <= tol + 1e-12``.
    """

    weights: Floats
    ess: float
    before: float
    after: float
    tol: float


Outcome = Repair | Removal | Addition | Reweighting
"""What `finish` returns."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tradeoff(Result):
    """Moves against tolerance.

    Attributes
    ----------
    tols : ndarray of float
        The tolerances.
    moves : ndarray of int
        How many moves each one takes.
    action : str
        ``"replace"``, ``"remove"`` or ``"add"``.
    """

    tols: Floats
    moves: Ints
    action: str

    def _rows(self) -> list[tuple[str, str]]:
        return [
            *super()._rows(),
            ("tols", f"{self.tols[0]:.3g}..{self.tols[-1]:.3g}"),
            ("moves", f"{self.moves[0]}..{self.moves[-1]}"),
        ]

    def _table(self) -> list[tuple[str, str]]:
        points = zip(self.tols, self.moves, strict=True)
        return [("tol", f"moves ({self.action})"), *((f"{t:.4g}", str(k)) for t, k in points)]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the curve on `ax`, or on a new figure."""
        from fewmoves._report.plots import plot_tradeoff

        return plot_tradeoff(self, ax)
