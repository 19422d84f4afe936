"""Sets of rows that contain, for every column, enough values to take out."""

from collections.abc import Sequence

import numpy as np

from fewmoves._kernels.arrays import Array, Ints, Mask
from fewmoves._kernels.threads import each_column
from fewmoves._solvers.column.swapper import Fit
from fewmoves._solvers.table.circuits import (
    CROWDED,
    OUT,
    States,
    empty_trees,
    mark_crowded,
    plant,
)
from fewmoves._solvers.table.cover_kernels import Prices, cover, number_rows, prune, row_scores

_DECAY = 0.98
_RUNNERS_UP = 3


class Covering:
    """The columns' overfull stretches. Rows are numbered by their place in `visiting`."""

    def __init__(self, columns: Sequence[Fit], visiting: Ints, locked: Mask) -> None:
        self.shape = shape = (len(columns), visiting.size)
        renumbered = np.empty(visiting.size, np.int32)
        renumbered[visiting] = np.arange(visiting.size, dtype=np.int32)
        self._locked = locked[visiting]
        self._sizes = np.array([one.rows.size for one in columns])
        self._slots = np.zeros((*shape, 2), np.int32)
        self._rows, self._ranks = np.empty(shape, np.int32), np.empty(shape, np.int32)
        self._state = np.full(shape, OUT, np.uint8)
        self._trees = empty_trees(*shape)
        self._suspects = [
            None if one.suspects is None else renumbered[one.suspects] for one in columns
        ]

        def prepare(c: int) -> tuple[Ints, Ints]:
            size, slots, state = self._sizes[c], self._slots[c], self._state[c]
            slots[:size, 0], slots[:size, 1] = columns[c].slots()
            number_rows(columns[c].rows, renumbered, self._rows[c], self._ranks[c])
            lowest, highest = np.empty((2, size), np.bool_)
            mark_crowded(slots[:size], state, lowest, highest)
            plant(slots, state, self._trees[c])
            return np.flatnonzero(lowest), np.flatnonzero(highest)

        self.extremes = each_column(prepare, *shape)
        """For each column, the lowest and the highest ranks that are enough to take out."""

    def complete(self, taken: Ints, price: Prices) -> tuple[Ints, Prices]:
        """Add rows to `taken` until nothing is crowded, then drop those that are not needed.

        Also return the score that rows had when each value stopped being crowded.
        """
        state, trees = self._without(taken)
        score = row_scores(state, self._rows, price)
        score[self._locked] = 0.0
        more, closing = cover(
            self._slots, state, trees, self._rows, self._ranks, price, score, _DECAY
        )
        rows = np.concatenate([taken, more[::-1]])
        return rows[prune(self._slots, state, trees, self._ranks, self._sizes, rows)], closing

    def discounts(self, most: float) -> Prices:
        """Return a factor for each value, falling from 1 by `most` with the number of its row."""
        return (1 - self._rows * (most / self.shape[1])).astype(np.float32)

    def runners_up(self, rows: Ints) -> Ints:
        """Return some free rows besides `rows`: those that are crowded in the most columns."""
        sharing = self._sharing(
            [own[state == CROWDED] for own, state in zip(self._rows, self._state, strict=True)]
        )
        sharing[rows] = 0
        others = np.flatnonzero(sharing)
        return others[
            np.argsort(~sharing[others], kind="stable")[: _RUNNERS_UP * (rows.size + 100)]
        ]

    def lower_bound(self, minima: Sequence[int]) -> int:
        """Return the largest column minimum, or more where crowded values share few rows.

        Split each row equally among the columns in which it is crowded. A column needs its
        minimum of crowded values, and at best gets those with the smallest shares.
        """
        crowded = [
            rows[state == CROWDED] if suspects is None else suspects
            for rows, state, suspects in zip(self._rows, self._state, self._suspects, strict=True)
        ]
        sharing, total = self._sharing(crowded), 0.0
        for rows, minimum in zip(crowded, minima, strict=True):
            available = np.bincount(sharing[rows])[:0:-1]
            used = np.diff(np.minimum(available.cumsum(), minimum), prepend=0)
            total += float((used / np.arange(available.size, 0, -1)).sum())
        return max(*minima, int(np.ceil(total - 1e-6)))

    def _sharing(self, crowded: Sequence[Array]) -> Array:
        """Return, for each free row, in how many of the lists `crowded` it is."""
        sharing = np.zeros(self._locked.size, np.min_scalar_type(len(crowded)))
        for rows in crowded:
            sharing[rows] += 1
        sharing[self._locked] = 0
        return sharing

    def _without(self, rows: Ints) -> tuple[States, Ints]:
        state, trees = self._state.copy(), self._trees.copy()

        def take_out(c: int) -> None:
            state[c, self._ranks[c, rows]] = OUT
            plant(self._slots[c], state[c], trees[c])

        if rows.size:
            each_column(take_out, *self.shape)
        return state, trees
