"""Replace: each column makes its own fewest moves, and they share rows."""

import numpy as np

from fewmoves._kernels.arrays import NO_INTS
from fewmoves._problem.goal import Bands
from fewmoves._problem.solution import Plan, Solution
from fewmoves._solvers.column.filling import fill_holes
from fewmoves._solvers.column.matching import Matching
from fewmoves._solvers.table.covering import Covering
from fewmoves._solvers.table.shared_rows import shared_rows
from fewmoves._solvers.table.table_planner import TablePlanner


class TableReplacer(TablePlanner):
    """Exact in each column's cells, and a search for few rows that hold them all."""

    action = "replace"

    def attempt(
        self, bands: Bands, rng: np.random.Generator, most: int | None = None
    ) -> Solution | None:
        news = []
        for one, single, band in zip(self._columns, self._singles, bands, strict=True):
            if single.counter(most)(band) is None:
                return None
            matching = Matching.either_way(one.profile(), one.column.count, band, rng)
            if (new := fill_holes(matching, one.column.coding.precision, rng)) is None:
                return None
            news.append(new)

        needy = [c for c, new in enumerate(news) if new.size]
        leaving = [NO_INTS] * len(news)
        moves = bound = 0
        if needy:
            visiting = rng.permutation(self._size)
            if self._cost is not None:
                visiting = visiting[np.argsort(self._cost[visiting], kind="stable")]
            columns = [self._columns[c] for c in needy]
            covering = Covering(columns, [bands[c] for c in needy], visiting, self._locked)
            bound = covering.lower_bound([news[c].size for c in needy])
            if most is not None and bound > most:
                return None
            cost = None if self._cost is None else self._cost[visiting]
            rows = shared_rows(covering, bound, cost, rng, most)
            moves = rows.size
            for c, ranks in zip(needy, covering.cells(rng.permutation(rows)), strict=True):
                leaving[c] = ranks
        if most is not None and moves > most:
            return None
        plans = []
        for one, band, ranks, new in zip(self._columns, bands, leaving, news, strict=True):
            if ranks.size != new.size:  # Only a noisy cdf can do this.
                return None
            (rows, values), tol = one.ranking(), band.at(one.column.count)
            plans.append(Plan(rows[ranks], values[ranks], new, tol=tol, lower_bound=new.size))
        return Solution(tuple(plans), moves, bound)
