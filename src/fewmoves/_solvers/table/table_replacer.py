"""Replace: each column makes its own fewest moves, and they share rows."""

from typing import cast

import numpy as np

from fewmoves._kernels.arrays import NO_INTS
from fewmoves._problem.goal import Bands
from fewmoves._problem.solution import Plan, Solution
from fewmoves._solvers.column.swapper import Swapper
from fewmoves._solvers.table.covering import Covering
from fewmoves._solvers.table.shared_rows import shared_rows
from fewmoves._solvers.table.table_planner import TablePlanner


class TableReplacer(TablePlanner):
    """Exact in each column's cells, and a search for few rows that hold them all."""

    action = "replace"

    def attempt(
        self, bands: Bands, rng: np.random.Generator, most: int | None = None
    ) -> Solution | None:
        fits, minima = [], []
        for single, band in zip(
            cast(list[Swapper], self._singles), self._main_bands(bands), strict=True
        ):
            if (fit := single.fit(band, rng, most)) is None:
                return None
            fits.append(fit)
            minima.append(fit.new.size * single.is_exact(band))

        needy = [c for c, fit in enumerate(fits) if fit.new.size]
        leaving = [NO_INTS] * len(fits)
        moves = bound = 0
        if needy:
            visiting = rng.permutation(self._size)
            if self._cost is not None:
                visiting = visiting[np.argsort(self._cost[visiting], kind="stable")]
            covering = Covering([fits[c] for c in needy], visiting, self._locked)
            bound = covering.lower_bound([minima[c] for c in needy])
            if most is not None and bound > most:
                return None
            cost = None if self._cost is None else self._cost[visiting]
            rows = shared_rows(covering, bound, cost, rng, most)
            moves = rows.size
            for c, ranks in zip(needy, covering.cells(rng.permutation(rows)), strict=True):
                leaving[c] = fits[c].rows[ranks]
        if most is not None and moves > most:
            return None
        plans = []
        for one, fit, rows, minimum in zip(self._columns, fits, leaving, minima, strict=True):
            if rows.size != fit.new.size:  # Only a noisy cdf can do this.
                return None
            plans.append(
                Plan(rows, one.column.floats[rows], fit.new, tol=fit.tol, lower_bound=minimum)
            )
        return Solution(self._joined(plans, bands), moves, bound)
