"""Add: the fewest new rows that complete every column at once. This one is exact."""

from functools import cached_property

import numpy as np

from fewmoves._errors import Unreachable
from fewmoves._problem.goal import Band
from fewmoves._solvers.column.adder import Adder, size_limit
from fewmoves._solvers.column.planner import out_of_reach
from fewmoves._solvers.column.size_search import SizeSearch
from fewmoves._solvers.table.table_planner import Bands, TablePlan, TablePlanner


class TableAdder(TablePlanner):
    _single = Adder

    @cached_property
    def _searches(self) -> list[SizeSearch]:
        return [SizeSearch(one.profile, None, one.column.precision) for one in self._columns]

    def attempt(
        self, bands: Bands, rng: np.random.Generator, most: int | None = None
    ) -> TablePlan | None:
        moves = self._moves(bands, most)
        if moves is None:
            return None
        plans = []
        for column, search, band in zip(self._columns, self._searches, bands, strict=True):
            adder = Adder(column.candidates, column.column.precision)
            plan = adder.plan_at(column.size + moves, band, rng)
            if plan is None:
                if search.scrutiny == "all":
                    return None
                search.scrutiny = "all"
                return self.attempt(bands, rng, most)
            plans.append(plan)
        return TablePlan(plans, moves, moves)

    def _moves(self, bands: Bands, most: int | None) -> int | None:
        """Let each column in turn move on to the next count that suits it, until all agree.

        The largest of the columns' own minima will not do: feasibility is not monotone in size.
        """
        limit = size_limit(self._locked.size) - self._locked.size
        limit = limit if most is None else min(limit, most)
        moves, agreed, c = 0, 0, 0
        while agreed < len(bands):
            own = self._columns[c].size
            size = self._searches[c].find(own + moves, own + limit, bands[c])
            if not size:
                return None
            agreed = agreed + 1 if size == own + moves else 1
            moves, c = size - own, (c + 1) % len(bands)
        return moves

    def _might_succeed(self, band: Band, most: int | None) -> bool:
        return self._moves([band] * len(self._columns), most) is not None

    def _unreachable_together(self, bands: Bands) -> Unreachable:
        return out_of_reach(
            max(bands, key=lambda band: band.tol),
            f"no size up to the limit of {size_limit(self._locked.size):,} rows suits every column",
            "use repair() or remove()",
            self.best(bands[0].tails),
        )
