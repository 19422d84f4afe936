"""How a number of moves translates into the rows that a subset has."""

from dataclasses import dataclass

import numpy as np

from fewmoves._kernels.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class Ladder:
    """With k moves, k of the sample's rows leave, or k of the pool's come, or both."""

    step: int
    """What a move does to the size: -1 to remove, 1 to add, 0 to replace."""
    spare: Mask
    """The rows of the pool."""
    locked: Mask
    least: int
    most: int
    """The range of moves to consider."""

    @property
    def fixed_size(self) -> int:
        """The size that every answer has, or 0."""
        return self.size(self.least) if not self.step or self.least == self.most else 0

    def size(self, moves: int) -> int:
        return int(self.spare.size - self.spare.sum()) + self.step * moves

    def moves(self, kept: Mask) -> int:
        return int(np.count_nonzero(~kept if self.step < 0 else kept & self.spare))

    def worth(self) -> Floats:
        """Return what keeping each row gains, which is nothing if the moves are given."""
        if self.least == self.most:
            return np.zeros(self.spare.size)
        return np.where(self.spare, -1.0 * (self.step > 0), 1.0 * (self.step <= 0))

    def cheapest(self, paid: Floats, moves: Ints) -> Floats:
        """Return the least that a subset pays for its rows, for each number of `moves`."""
        own, spare = (
            np.append(0.0, np.sort(paid[rows & ~self.locked]).cumsum())
            for rows in (~self.spare, self.spare)
        )
        return (
            paid[self.locked].sum()
            + own[-1 - moves * (self.step <= 0)]
            + spare[moves * (self.step >= 0)]
        )

    def pick(self, urge: Floats, moves: int) -> Mask:
        """Return the subset with that many `moves` whose rows have the most `urge`."""
        kept = ~self.spare
        for rows, sign, count in (
            (np.flatnonzero(kept & ~self.locked), 1, moves * (self.step <= 0)),
            (np.flatnonzero(self.spare), -1, moves * (self.step >= 0)),
        ):
            if count:
                kept[rows[np.argpartition(sign * urge[rows], count - 1)[:count]]] = sign < 0
        return kept
