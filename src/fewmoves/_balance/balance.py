"""The balance of a sample, and how a verb changed it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

from fewmoves._balance.column_balance import ColumnBalance
from fewmoves._balance.frames import Library, Record, column_records, frame_of
from fewmoves._balance.layout import Stages, column_sheet, sheet_by_group, sheet_over_groups
from fewmoves._balance.printout import Printout
from fewmoves._stored import Stored

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Shown(Stored, ABC):
    """What prints as a balance table, converts to a data frame and draws a Love plot."""

    @abstractmethod
    def _balances(self) -> Sequence[Balance]:
        """Return one for each stage."""

    @abstractmethod
    def _records(self, levels: bool) -> Iterator[Record]: ...

    def _costs(self) -> Mapping[Hashable, float]:
        return {}

    def _sheets(self) -> list[Printout]:
        first, *_ = balances = self._balances()
        caption, groups = _caption(balances), stages_by_group(self)
        if first.groups is None:
            return [column_sheet(caption, stages_of(self), self._costs())]
        sizes = {key: [(one.groups or {})[key].ess for one in balances] for key in groups}
        is_weighted = any(one.ess != one.size for one in balances)
        return [
            sheet_over_groups(caption, groups, self._costs()),
            sheet_by_group(groups, sizes, is_weighted, first.unmatched),
        ]

    def __repr__(self) -> str:
        return "\n\n".join(sheet.text() for sheet in self._sheets())

    def _repr_html_(self) -> str:
        return html_of(self)

    def to_frame(self, library: Library = "pandas", *, levels: bool = False) -> Any:
        """Return a data frame with a row for each column, and for each stage if there are two.

        With groups it has such rows for each. Its ``where`` is in words, and the means of dates
        are left out.

        Parameters
        ----------
        library : one of "pandas", "polars", "pyarrow"
            Whose frame to return. PyArrow comes with fewmoves, and the others do not.
        levels : bool
            Give instead a row for each level of the categories, with its shares and its smd.
        """
        return frame_of(list(self._records(levels)), library)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        column: Hashable | None = None,
        view: Literal["smd", "distance", "distribution"] | None = None,
    ) -> Axes:
        """Draw a Love plot: a row for each column, with a dot at its imbalance.

        With groups the dot is the worst group's, and the others are faint.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        column : optional
            Draw instead this column's distribution beside its target's, in its worst group if any.
        view : one of "smd", "distance", "distribution", optional
            What to draw. By default the first, and on a new figure the second beside it.
        """
        from fewmoves._report.love import plot_balance

        return plot_balance(self, ax, column, view)


def _side_by_side(balances: Sequence[Balance]) -> Stages:
    return {name: [one.columns[name] for one in balances] for name in balances[0].columns}


def stages_of(balance: Shown) -> Stages:
    return _side_by_side(balance._balances())


def stages_by_group(balance: Shown) -> dict[Hashable, Stages]:
    """Return the figures of each group, of which there may be none."""
    parts = [one.groups or {} for one in balance._balances()]
    return {key: _side_by_side([part[key] for part in parts]) for key in parts[0]}


def _caption(balances: Sequence[Balance]) -> str:
    first, last = balances[0], balances[-1]

    def staged(figures: Sequence[float], unit: str = "") -> str:
        before, *after = (f"{figure:,.0f}" for figure in figures)
        return f"{before}{unit}" + "".join(f" before and {one} after" for one in after)

    sizes = [one.size for one in balances] if last.size != first.size else [first.size]
    words = f"Balance of {staged(sizes, ' row' + 's' * (first.size != 1))}"
    if any(one.ess != one.size for one in balances):
        words += f", effective size {staged([one.ess for one in balances])}"
    if first.groups is not None:
        return f"{words}, in {len(first.groups):,} group{'s' * (len(first.groups) != 1)}"
    if theirs := [one.target_ess for one in first.columns.values() if one.target_ess > 0]:
        is_whole = max(theirs).is_integer()
        words += f", against a reference of {max(theirs):,.0f}{'' if is_whole else ' (effective)'}"
    return words


def html_of(balance: Shown) -> str:
    """Return the tables, with all of the user's text escaped."""
    return "".join(sheet.html() for sheet in balance._sheets())


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Balance(Shown):
    """How far each column of a sample is from its target. It holds figures, and no rows.

    Attributes
    ----------
    columns : mapping
        Each column's `ColumnBalance`, the largest distance first. A lone column's name is None.
        With groups, it is that of the group in which the column is furthest off.
    size : int
        How many rows there are.
    ess : float
        With weights, ``sum(w)**2 / sum(w**2)`` over the rows that have a value. Without, `size`.
    groups : mapping or None
        With `by`, each group's own `Balance`, the worst first.
    unmatched : mapping
        The groups that could not be measured, or for which a verb had no answer, each with the
        reason. Their rows count in none of these figures.
    """

    __module__ = "fewmoves"

    columns: Mapping[Hashable, ColumnBalance]
    size: int
    ess: float
    groups: Mapping[Hashable, Balance] | None = None
    unmatched: Mapping[Hashable, str] = field(default_factory=dict)

    @property
    def distance(self) -> float:
        """The worst column's."""
        return max(column.distance for column in self.columns.values())

    def _balances(self) -> Sequence[Balance]:
        return [self]

    def _records(self, levels: bool) -> Iterator[Record]:
        if self.groups is None:
            yield from column_records(self.columns, levels)
        for key, group in (self.groups or {}).items():
            yield from ({"group": key} | record for record in group._records(levels))


def balance_of(columns: Mapping[Hashable, ColumnBalance], size: int, ess: float) -> Balance:
    """Put the worst of `columns` first."""
    ordered = sorted(columns.items(), key=lambda item: -item[1].distance)
    return Balance(columns=dict(ordered), size=size, ess=float(ess))


def balance_over(
    groups: Mapping[Hashable, Balance], unmatched: Mapping[Hashable, str], ess: float | None
) -> Balance:
    """Join the balances of `groups`. `ess` is that of all their rows, if they have weights."""
    parts, size = groups.values(), sum(group.size for group in groups.values())
    worst = {
        name: max((part.columns[name] for part in parts), key=lambda column: column.distance)
        for name in next(iter(parts)).columns
    }
    ordered = dict(sorted(groups.items(), key=lambda item: -item[1].distance))
    return replace(balance_of(worst, size, ess or size), groups=ordered, unmatched=unmatched)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BalanceChange(Shown):
    """The balance of a verb's input and of its result, as ``result.balance`` gives it.

    Attributes
    ----------
    before, after : Balance
        With design weights, `before` is under those.
    costs : mapping or None
        By column, its share of the blame for the rows or the effective size lost, the largest
        first. It is None where the method has no such prices.
    groups : mapping or None
        With `by`, the `BalanceChange` of each group that has an answer.
    """

    __module__ = "fewmoves"

    before: Balance
    after: Balance
    costs: Mapping[Hashable, float] | None = None
    groups: Mapping[Hashable, BalanceChange] | None = None

    def _balances(self) -> Sequence[Balance]:
        return [self.before, self.after]

    def _costs(self) -> Mapping[Hashable, float]:
        return self.costs or {}

    def _records(self, levels: bool) -> Iterator[Record]:
        has_costs = self.costs and not levels
        for stage, balance in (("before", self.before), ("after", self.after)):
            for record in balance._records(levels):
                owner = self.groups[record["group"]] if self.groups else self
                cost = {"cost": owner._costs().get(record["column"], math.nan)} if has_costs else {}
                yield {"stage": stage} | record | cost


def costs_of(prices: Mapping[Hashable, float]) -> dict[Hashable, float] | None:
    """Return each column's share of `prices`, the largest first, if there is anything to share."""
    if len(prices) < 2 or not (total := sum(prices.values())) > 0:
        return None
    return {name: prices[name] / total for name in sorted(prices, key=lambda name: -prices[name])}


def named(balance: Balance | BalanceChange, name: str) -> Balance | BalanceChange:
    """Return the balance of a lone column, with `name` for that column."""

    def renamed(one: Balance) -> Balance:
        return replace(one, columns={name if k is None else k: v for k, v in one.columns.items()})

    if isinstance(balance, Balance):
        return renamed(balance)
    return replace(balance, before=renamed(balance.before), after=renamed(balance.after))
