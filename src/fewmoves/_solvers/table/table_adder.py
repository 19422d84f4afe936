"""Add: the fewest new rows that complete every column at once."""

from collections.abc import Callable
from typing import cast

import numpy as np

from fewmoves._errors import Unreachable, verbs
from fewmoves._problem.goal import Band, Bands
from fewmoves._problem.solution import Solution
from fewmoves._solvers.column.adder import Adder, size_limit
from fewmoves._solvers.column.size_search import Scrutiny, SizeSearch
from fewmoves._solvers.table.table_planner import TablePlanner


class TableAdder(TablePlanner):
    """Exact, since new rows are free to pair any values: the columns need only agree on a count."""

    action = "add"

    def _searches(self, most: int | None) -> list[SizeSearch]:
        room = size_limit(self._size) - self._size
        most = room if most is None else min(room, most)
        return [cast(Adder, single).search(most) for single in self._singles]

    def attempt(
        self, bands: Bands, rng: np.random.Generator, most: int | None = None
    ) -> Solution | None:
        searches, adders = self._searches(most), cast(list[Adder], self._singles)
        for scrutiny in ("none", "all"):
            if (moves := _agreed(searches, bands, scrutiny)) is None:
                break
            plans = [
                one.plan_for(moves, band, rng) for one, band in zip(adders, bands, strict=True)
            ]
            if all(plans):
                return Solution(tuple(filter(None, plans)), moves, moves)
        return None

    def _test(self, most: int | None) -> Callable[[Band], bool]:
        searches = self._searches(most)
        return lambda band: _agreed(searches, (band,) * len(searches), "none") is not None

    def unreachable(self, bands: Bands, together: tuple[str, str] | None = None) -> Unreachable:
        obstacle = f"no size up to the limit of {size_limit(self._size):,} rows suits every column"
        return super().unreachable(bands, (obstacle, f"use {verbs('repair', 'remove')}"))


def _agreed(searches: list[SizeSearch], bands: Bands, scrutiny: Scrutiny) -> int | None:
    """Let each column in turn move on to the next count that suits it, until all agree.

    The largest of the columns' own minima will not do: feasibility is not monotone in size.
    """
    moves, agreed, c = 0, 0, 0
    while agreed < len(bands):
        if (own := searches[c].moves(bands[c], moves, scrutiny)) is None:
            return None
        moves, agreed, c = own, agreed + 1 if own == moves else 1, (c + 1) % len(bands)
    return moves
