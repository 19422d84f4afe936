"""Replace: each column makes its own fewest moves, and they share rows."""

import numpy as np

from fewmoves._solvers.column.filling import fill_holes
from fewmoves._solvers.column.matching import Matching
from fewmoves._solvers.column.planner import Plan
from fewmoves._solvers.column.replacer import Replacer
from fewmoves._solvers.table.covering import Covering
from fewmoves._solvers.table.shared_rows import shared_rows
from fewmoves._solvers.table.table_planner import Bands, TablePlan, TablePlanner


class TableReplacer(TablePlanner):
    _single = Replacer

    def attempt(
        self, bands: Bands, rng: np.random.Generator, most: int | None = None
    ) -> TablePlan | None:
        news = []
        for column, single, band in zip(self._columns, self._singles, bands, strict=True):
            if single.moves(band, most) is None:
                return None
            matching = Matching.either_way(column.profile, column.size, band, rng)
            if (new := fill_holes(matching, column.column.precision, rng)) is None:
                return None
            news.append(new)

        needy = [c for c, new in enumerate(news) if new.size]
        leaving = [np.empty(0, np.int64)] * len(news)
        moves = bound = 0
        if needy:
            visiting = rng.permutation(self._locked.size)
            if self._cost is not None:
                visiting = visiting[np.argsort(self._cost[visiting], kind="stable")]
            covering = Covering(
                [self._columns[c] for c in needy],
                [bands[c] for c in needy],
                visiting,
                self._locked,
                self._workers,
            )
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
        plans = [
            Plan(one.indices[ranks], one.values[ranks], new, None, band.at(one.size), new.size)
            for one, band, ranks, new in zip(self._columns, bands, leaving, news, strict=True)
        ]
        agreed = all(plan.old.size == plan.new.size for plan in plans)  # Unless a cdf is noisy.
        return TablePlan(plans, moves, bound) if agreed else None
