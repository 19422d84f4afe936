"""Replace: each column makes its own fewest moves, and they share rows."""

from functools import partial
from typing import cast

import numpy as np

from fewmoves._kernels.arrays import NO_INTS, Ints
from fewmoves._problem.goal import Bands
from fewmoves._problem.solution import Plan, Solution
from fewmoves._solvers.column.swapper import Fit, Swapper
from fewmoves._solvers.table.cell_choice import CellChoice
from fewmoves._solvers.table.covering import Covering
from fewmoves._solvers.table.row_exchange import bring_closer
from fewmoves._solvers.table.shared_rows import shared_rows
from fewmoves._solvers.table.table_planner import Draft, TablePlanner


class TableReplacer(TablePlanner):
    """Exact in each column's cells, and a search for few rows that hold them all."""

    action = "replace"

    def _draft(self, bands: Bands, rng: np.random.Generator, most: int | None) -> Draft | None:
        fits, minima = [], []
        for single, band in zip(
            cast(list[Swapper], self._singles), self._main_bands(bands), strict=True
        ):
            if (fit := single.fit(band, rng, most)) is None:
                return None
            fits.append(fit)
            minima.append(fit.new.size * single.is_exact(band))

        needy = [c for c, fit in enumerate(fits) if fit.new.size]
        if not needy:
            return Draft(0, partial(self._solution, bands, fits, minima, {}, 0))
        visiting = rng.permutation(self._size)
        if self._cost is not None:
            visiting = visiting[np.argsort(self._cost[visiting], kind="stable")]
        covering = Covering([fits[c] for c in needy], visiting, self._locked)
        bound = covering.lower_bound([minima[c] for c in needy])
        if most is not None and bound > most:
            return None
        extremes = dict(zip(needy, covering.extremes, strict=True))
        if any(ranks.size != fits[c].new.size for c in needy for ranks in extremes[c]):
            return None  # Only a noisy cdf can do this.
        cost = None if self._cost is None else self._cost[visiting]
        rows = shared_rows(covering, bound, cost, rng, most)
        if most is not None and rows.size > most:
            return None

        def finish() -> Solution:
            choices = {
                c: CellChoice(self._columns[c], fits[c].new, fits[c].rows[low], fits[c].rows[high])
                for c, (low, high) in extremes.items()
            }
            others = visiting[covering.runners_up(rows)]
            bring_closer(list(choices.values()), visiting[rows], others, self._cost, rng)
            leaving = {c: one.rows for c, one in choices.items()}
            return self._solution(bands, fits, minima, leaving, bound)

        return Draft(rows.size, finish)

    def _solution(
        self, bands: Bands, fits: list[Fit], minima: list[int], leaving: dict[int, Ints], bound: int
    ) -> Solution:
        plans, changes = [], np.zeros(self._size, np.bool_)
        for c, (one, fit, minimum) in enumerate(zip(self._columns, fits, minima, strict=True)):
            changes[rows := leaving.get(c, NO_INTS)] = True
            plans.append(
                Plan(rows, one.column.floats[rows], fit.new, tol=fit.tol, lower_bound=minimum)
            )
        return Solution(self._joined(plans, bands), int(changes.sum()), bound)
