"""The balance of a sample, and how a verb changed it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, cast

from fewmoves._balance.column_balance import ColumnBalance
from fewmoves._balance.frames import Library, Record, column_records, frame_of
from fewmoves._balance.layout import Stages, column_sheet
from fewmoves._balance.sheet import Sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Shown(ABC):
    """What prints as a balance table, converts to a data frame and draws a Love plot."""

    @abstractmethod
    def _stages(self) -> Stages: ...

    @abstractmethod
    def _sheets(self) -> list[Sheet]: ...

    @abstractmethod
    def _records(self, levels: bool) -> Iterator[Record]: ...

    def __repr__(self) -> str:
        return "\n\n".join(sheet.text() for sheet in self._sheets())

    def _repr_html_(self) -> str:
        return html_of(self)

    def to_frame(self, library: Library = "pandas", *, levels: bool = False) -> Any:
        """Return a data frame with a row for each column, and for each stage if there are two.

        Its ``where`` is in words, and the means of dates are left out.

        Parameters
        ----------
        library : {"pandas", "polars", "pyarrow"}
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

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        column : optional
            Draw instead this column's distribution beside its target's.
        view : {"smd", "distance", "distribution"}, optional
            What to draw. By default the first, and on a new figure the second beside it.
        """
        from fewmoves._report.love import plot_balance

        return plot_balance(self._stages(), ax, column, view)


def stages_of(balance: Shown) -> Stages:
    return balance._stages()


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
    size : int
        How many rows there are.
    ess : float
        With weights, ``sum(w)**2 / sum(w**2)`` over the rows that have a value. Without, `size`.
    """

    __module__ = "fewmoves"

    columns: Mapping[Hashable, ColumnBalance]
    size: int
    ess: float

    @property
    def distance(self) -> float:
        """The worst column's."""
        return max(column.distance for column in self.columns.values())

    def _stages(self) -> Stages:
        return {name: [column] for name, column in self.columns.items()}

    def _sheets(self) -> list[Sheet]:
        return [column_sheet(f"Balance of {self._rows()}{self._against()}", self._stages(), {})]

    def _records(self, levels: bool) -> Iterator[Record]:
        return column_records(self.columns, levels)

    def _rows(self) -> str:
        effective = f" (effective size {self.ess:,.1f})" if self.ess != self.size else ""
        return f"{self.size:,} row{'s' * (self.size != 1)}{effective}"

    def _against(self) -> str:
        sizes = [column.target_ess for column in self.columns.values() if column.target_ess > 0]
        if not sizes:
            return ""
        size = max(sizes)
        words = f"{size:,.0f}" if size.is_integer() else f"effective size {size:,.1f}"
        return f", against a reference of {words}"


def balance_of(columns: Mapping[Hashable, ColumnBalance], size: int, ess: float) -> Balance:
    """Put the worst of `columns` first."""
    ordered = sorted(columns.items(), key=lambda item: -item[1].distance)
    return Balance(columns=dict(ordered), size=size, ess=float(ess))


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
    """

    __module__ = "fewmoves"

    before: Balance
    after: Balance
    costs: Mapping[Hashable, float] | None = None

    def _stages(self) -> Stages:
        return {name: [one, self.after.columns[name]] for name, one in self.before.columns.items()}

    def _sheets(self) -> list[Sheet]:
        before, after = self.before, self.after
        caption = f"Balance of {before._rows()} before and {after._rows()} after{before._against()}"
        return [column_sheet(caption, self._stages(), self.costs or {})]

    def _records(self, levels: bool) -> Iterator[Record]:
        for stage, balance in (("before", self.before), ("after", self.after)):
            for record in balance._records(levels):
                cost = {"cost": self.costs[record["column"]]} if self.costs else {}
                yield {"stage": stage} | record | ({} if levels else cost)


def costs_of(prices: Mapping[Hashable, float]) -> dict[Hashable, float] | None:
    """Return each column's share of `prices`, the largest first, if there is anything to share."""
    if len(prices) < 2 or not (total := sum(prices.values())) > 0:
        return None
    return {name: prices[name] / total for name in sorted(prices, key=lambda name: -prices[name])}


def named(balance: Shown, name: str) -> Shown:
    """Return the balance of a lone column, with `name` for that column."""
    if isinstance(balance, BalanceChange):
        before, after = (named(one, name) for one in (balance.before, balance.after))
        return replace(balance, before=cast(Balance, before), after=cast(Balance, after))
    columns = {name if key is None else key: one[0] for key, one in balance._stages().items()}
    return replace(cast(Balance, balance), columns=columns)
