"""The constraint on an ordered column: its cdf stays within a band round the target's."""

from functools import cached_property
from typing import Self

import numpy as np

from fewmoves._containers.column import Column, Edit, NanPolicy
from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._kernels.ordering import order
from fewmoves._kernels.sums import running_shares
from fewmoves._problem.advice import advise_on_input
from fewmoves._problem.constraints.constraint import Constraint
from fewmoves._ranks.binned_source import source_for
from fewmoves._ranks.profile import Profile, Source
from fewmoves._ranks.sorted_source import SortedSource
from fewmoves._results import Trail
from fewmoves._targets.conversion import read_target
from fewmoves._targets.law import Law


class Kolmogorov(Constraint):
    """``sup |F_n(x) - F(x)|``. The column is sorted or counted once, and only when asked."""

    def __init__(self, column: Column, law: Law) -> None:
        self.column, self.law, self.target = column, law, law.target
        self.reference_size = law.reference_size
        # Not cached properties, which in Python 3.11 would make the columns' threads take turns.
        self._ranking: tuple[Ints, Floats] | None = None
        self._profile: Profile | None = None

    @classmethod
    def of(cls, column: Column, target: object, nan_policy: NanPolicy) -> Self:
        return cls(column, Law(read_target(target, nan_policy)))

    def ranking(self) -> tuple[Ints, Floats]:
        """Return the rows that have a value, by ascending value, and those values."""
        if self._ranking is None:
            indices, ascending = order(self.column.values)
            self._ranking = self.column.rows(indices), ascending
        return self._ranking

    def profile(self, *, once: bool = False, tol: float | None = None) -> Profile:
        """Return the column's profile. The first call decides where its knots come from.

        `once` promises that it will only be measured, and perhaps planned for at the one `tol`
        and its own size. Then a large column is counted into bins, and not sorted.
        """
        if self._profile is None:
            self._profile = Profile(self._source(once, tol), self.law)
        return self._profile

    def _source(self, once: bool, tol: float | None) -> Source:
        if self.column.is_partitioned:
            from fewmoves._ranks.dask_source import DaskSource

            return DaskSource(self.column)  # type: ignore[arg-type]
        values = self.column.values
        if self._ranking is not None:
            return SortedSource(values, self._ranking[1])
        return source_for(values, tol) if once else SortedSource(values)

    @cached_property
    def masses(self) -> tuple[Floats, Floats]:
        """F(x-) and F(x) at each value of the `ranking`."""
        values = self.ranking()[1]
        starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
        if starts.size == values.size:
            return self.law.bounds(values)
        ties = np.diff(starts, append=values.size)
        left, right = self.law.bounds(values[starts])
        return left.repeat(ties), right.repeat(ties)

    def distance(self, edit: Edit) -> float:
        return self.profile(once=True).distance(np.sort(edit.old), np.sort(edit.new))

    def weighted_distance(self, weights: Floats) -> float:
        shares = running_shares(weights[self.ranking()[0]])
        return self.profile().distance(shares=shares)

    def trail(self, edit: Edit, tails: bool, weighted: bool) -> Trail:
        sample = self.column.floats.copy() if weighted else None
        return Trail(self.law.target, edit.old, edit.new, tails, sample)

    def advise(self) -> None:
        advise_on_input(self.column, self.law)
