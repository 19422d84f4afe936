"""What the planners that remove or add values have in common, whatever the kind of column."""

from abc import abstractmethod
from dataclasses import replace
from typing import Literal, Protocol

import numpy as np

from fewmoves._errors import argument
from fewmoves._kernels.arrays import Ints
from fewmoves._kernels.slots import SLACK
from fewmoves._problem.goal import Band
from fewmoves._problem.solution import Plan
from fewmoves._solvers.column.column_planner import ColumnPlanner, Counter
from fewmoves._solvers.planner import size_limit

Scrutiny = Literal["none", "some", "all"]
"""Which empty slots to prove that floats can fill, at the price of a quantile each."""

_MOST_SPLITS = 17


class Sizes(Protocol):
    """A search through the sizes of a column, outwards from its own. Not all beyond one work."""

    def moves(self, band: Band, least: int = 0, scrutiny: Scrutiny = "none") -> int | None:
        """Return the first number of values to move, `least` or more, that can meet `band`."""


class Resizer(ColumnPlanner):
    """Finds the nearest size that works, and then the values to move.

    A move is a row. Where missing cells are matched, some of the rows moved are *blanks*.
    """

    @abstractmethod
    def search(self, most: int | None) -> Sizes:
        """Return a new search, in which at most `most` values move."""

    @abstractmethod
    def _plan_values(self, moves: int, band: Band, rng: np.random.Generator) -> Plan | None:
        """Plan for a number of `moves` that the search allows. Return None if floats cannot."""

    @abstractmethod
    def _why_not_values(self, band: Band) -> tuple[str, str]:
        """Do as `why_not`, leaving missing cells aside."""

    def rows_to_move(
        self, search: Sizes, band: Band, least: int = 0, scrutiny: Scrutiny = "none"
    ) -> tuple[int, int] | None:
        """Return the fewest rows, `least` or more, that can meet `band`, and the values in them."""
        fixed = self._fixed_moves
        least = max(least, fixed or 0)
        if self._gaps is None:
            moves = search.moves(band, least, scrutiny)
            return None if moves is None or fixed not in (None, moves) else (moves, moves)
        rows = np.arange(least, 1 + (self._room if fixed is None else fixed))
        fewest, most = self._values_among(rows, band)
        values = -1
        while (open_ := np.flatnonzero((fewest <= most) & (most >= values))).size:
            rows, fewest, most = rows[open_], fewest[open_], most[open_]
            if (found := search.moves(band, int(fewest[0]), scrutiny)) is None:
                break
            if (values := found) <= most[0]:
                return int(rows[0]), values
        return None

    def counter(self, most: int | None = None) -> Counter:
        search = self.search(self._fixed_moves if most is None else most)

        def count(band: Band) -> int | None:
            found = self.rows_to_move(search, band)
            return None if found is None or (most is not None and found[0] > most) else found[0]

        return count

    def plan(self, band: Band, rng: np.random.Generator, most: int | None) -> Plan | None:
        search = self.search(self._fixed_moves if most is None else most)
        for scrutiny in ("none", "all"):
            found = self.rows_to_move(search, band, scrutiny=scrutiny)
            if found is None or (most is not None and found[0] > most):
                break
            if plan := self.plan_rows(search, found, band, rng):
                return plan
        return None

    def plan_rows(
        self, search: Sizes, found: tuple[int, int], band: Band, rng: np.random.Generator
    ) -> Plan | None:
        """Plan for what `rows_to_move` found. Return None if floats cannot hold the values."""
        splits = self._splits(search, *found, band, rng)
        plans = filter(None, (self._plan_for(found[0], values, band, rng) for values in splits))
        if (cost := self._problem.cost) is None:
            return next(plans, None)
        return min(plans, key=lambda plan: cost[plan.rows].sum(), default=None)

    def _splits(
        self, search: Sizes, rows: int, values: int, band: Band, rng: np.random.Generator
    ) -> list[int]:
        """Return how many of `rows` could be values, given that `values` can.

        Those come first that leave the share of missing cells closest to the target's.
        """
        if self._gaps is None:
            return [values]
        step = -1 if self.action == "remove" else 1
        due = (self._column.size + step * rows) * self._gaps.shares[0]
        ideal = step * (due - self._gaps.counts[0]) + rng.uniform(-1e-6, 1e-6)
        most = int(self._values_among(np.array([rows]), band)[1][0])
        spread = np.append(np.linspace(values, most, _MOST_SPLITS), [ideal - 0.5, ideal + 0.5])
        tried = {*spread.clip(values, most).round().astype(int).tolist()}
        tried = {count for count in tried if search.moves(band, count) == count}
        return sorted(tried, key=lambda count: abs(count - ideal))

    def _plan_for(
        self, rows: int, values: int, band: Band, rng: np.random.Generator
    ) -> Plan | None:
        plan = self._plan_values(values, band, rng)
        if plan is None or rows == values:
            return plan
        plan = replace(plan, lower_bound=rows * self.is_exact(band))
        if self.action == "remove":
            blanks = rng.permutation(self._free_blanks())
            if self._problem.cost is not None:
                blanks = blanks[np.argsort(self._problem.cost[blanks], kind="stable")]
            return replace(plan, rows=np.append(plan.rows, blanks[: rows - values]))
        if plan.source is not None:
            spare = rng.permutation(self._free_blanks())[: rows - values]
            plan = replace(plan, source=np.append(plan.source, spare))
        return replace(plan, new=np.append(plan.new, np.full(rows - values, np.nan)))

    def why_not(self, band: Band) -> tuple[str, str]:
        if self._gaps is None or self.search(self._fixed_moves).moves(band) is None:
            return self._why_not_values(band)
        return (
            f"{self._gaps.describe()}, and no size suits both those and the values",
            "do without " + argument("nan_policy", "'match'"),
        )

    @property
    def _fixed_moves(self) -> int | None:
        size = self._problem.size
        return None if size is None else abs(size - self._column.size)

    @property
    def _room(self) -> int:
        """The most rows that can move."""
        if self.action == "remove":
            return self._column.size - 1
        own = self._column.size
        return size_limit(own) - own if self._pool is None else self._pool.size

    def _free_blanks(self) -> Ints:
        """Return the rows without a value that may be moved: the sample's, or else the pool's."""
        assert self._gaps is not None
        if self._pool is not None:
            return np.flatnonzero(np.isnan(self._pool.floats))
        locked = False if self._problem.locked is None else self._problem.locked
        return np.flatnonzero((self._gaps.ids == 1) & np.logical_not(locked))

    def _values_among(self, rows: Ints, band: Band) -> tuple[Ints, Ints]:
        """Return how few, and how many, of each number of `rows` moved may be values."""
        assert self._gaps is not None
        step, band = -1 if self.action == "remove" else 1, self._gap_band(band)
        sizes = self._column.size + step * rows
        tol = band.critical * np.sqrt(1 / sizes + band.reference_share) + band.tol + SLACK
        low, high = (sizes * (self._gaps.shares[1] + side) for side in (-tol, tol))
        allowed = np.stack([np.ceil(low), np.floor(high)]).astype(np.int64)
        fewest, most = (step * (allowed - self._gaps.counts[1]))[::step]  # Blanks to move.
        free = (
            rows if step > 0 and self._pool is None else np.minimum(rows, self._free_blanks().size)
        )
        return rows - np.minimum(most, free), rows - np.maximum(fewest, 0)
