"""A column of a table, as the planners see it."""

from collections.abc import Hashable
from functools import cached_property, partial

import numpy as np

from fewmoves._containers.column import Column
from fewmoves._kernels.arrays import Floats, Mask
from fewmoves._kernels.ordering import order
from fewmoves._ranks.sorted_source import profile_of_sorted
from fewmoves._solvers.column.candidates import Candidates
from fewmoves._targets import Target


class Ranked:
    """The values present in one column, in ascending order, against that column's target."""

    def __init__(
        self, name: Hashable, column: Column, target: Target, locked: Mask, workers: int | None
    ) -> None:
        self.name, self.column, self.target = name, column, target
        self.indices, self.values = order(column.values)
        self.rows = column.positions(self.indices)
        """The row that holds each value."""
        self.size = self.values.size

        profile_of = partial(profile_of_sorted, target=target, workers=workers)

        self.profile = profile_of(self.values)
        self.candidates = Candidates(self.profile)
        """For the one-column planners' counts and reasons. Rows are chosen for the whole table."""
        if column.select(locked).any():
            self.candidates.locked = profile_of(self.values[locked[self.rows]])

    @cached_property
    def masses(self) -> tuple[Floats, Floats]:
        """F(x-) and F(x) at each value."""
        starts = np.flatnonzero(np.append(True, self.values[1:] != self.values[:-1]))
        if starts.size == self.size:
            return self.profile.bounds(self.values)
        ties = np.diff(starts, append=self.size)
        left, right = self.profile.bounds(self.values[starts])
        return left.repeat(ties), right.repeat(ties)
