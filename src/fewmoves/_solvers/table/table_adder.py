"""Add: the fewest new rows that complete every column at once."""

import math
from collections.abc import Callable
from typing import cast

import numpy as np

from fewmoves._errors import Unreachable, verbs
from fewmoves._problem.goal import Band, Bands
from fewmoves._problem.solution import Solution
from fewmoves._solvers.column.resizer import Resizer, Scrutiny, Sizes
from fewmoves._solvers.planner import size_limit
from fewmoves._solvers.table.table_planner import TablePlanner

_TURNS_FOR_ADVICE = 30
"""Near tol 0, columns can leapfrog up to the size limit. A tolerance to suggest need not be the
least, so its search gives each trial this many turns a column."""


class TableAdder(TablePlanner):
    """Exact, since new rows are free to pair any values: the columns need only agree on a count."""

    action = "add"

    @property
    def _adders(self) -> list[Resizer]:
        return cast(list[Resizer], self._singles)

    def attempt(
        self, bands: Bands, rng: np.random.Generator, most: int | None = None
    ) -> Solution | None:
        searches, own = self._searches(most), self._main_bands(bands)
        for scrutiny in ("none", "all"):
            if (agreed := self._agreed(searches, own, most, scrutiny)) is None:
                break
            parts = zip(self._adders, agreed, own, strict=True)
            plans = [adder.plan_for(*found, band, rng) for adder, found, band in parts]
            if all(plans):
                moves = agreed[0][0]
                return Solution(self._joined(list(filter(None, plans)), bands), moves, moves)
        return None

    def unreachable(self, bands: Bands, together: tuple[str, str] | None = None) -> Unreachable:
        obstacle = f"no size up to the limit of {size_limit(self._size):,} rows suits every column"
        return super().unreachable(bands, (obstacle, f"use {verbs('repair', 'remove')}"))

    def _test(self, most: int | None) -> Callable[[Band], bool]:
        searches = self._searches(most)
        turns = _TURNS_FOR_ADVICE * len(searches) if most is None else math.inf
        return lambda band: bool(
            self._agreed(searches, [band] * len(searches), most, "none", turns)
        )

    def _searches(self, most: int | None) -> list[Sizes]:
        room = (self._problem.size or size_limit(self._size)) - self._size
        return [adder.search(room if most is None else min(room, most)) for adder in self._adders]

    def _agreed(
        self,
        searches: list[Sizes],
        bands: list[Band],
        most: int | None,
        scrutiny: Scrutiny,
        turns: float = math.inf,
    ) -> list[tuple[int, int]] | None:
        """Let each column in turn move on to the next count that suits it, until all agree.

        The largest of the columns' own minima will not do: feasibility is not monotone in size.
        """
        found, moves, c = [(-1, -1)] * len(bands), 0, 0
        while found[c][0] != moves:
            own = self._adders[c].rows_to_move(searches[c], bands[c], moves, scrutiny)
            if own is None or (most is not None and own[0] > most) or (turns := turns - 1) < 0:
                return None
            found[c], moves, c = own, own[0], (c + 1) % len(bands)
        return found
