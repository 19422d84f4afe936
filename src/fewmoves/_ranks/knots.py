"""The points at which a sample's ranks and its target's cdf are both known."""

from typing import NamedTuple

import numpy as np

from fewmoves._kernels.arrays import Array, Floats, Ints, Mask


class Knots(NamedTuple):
    """Ascending points, the first before every value and the last after every value.

    The sorted sample's ranks from ``below[k]`` up to ``upto[k]`` equal ``x[k]``, where F jumps from
    ``left[k]`` to ``right[k]``. Gap k is what lies between knots k and k + 1. A knot that holds no
    value is a *cut* just short of x, and has ``right == left``.
    """

    x: Floats
    left: Floats
    right: Floats
    below: Ints
    upto: Ints

    @classmethod
    def around(cls, size: int) -> "Knots":
        """Return the two knots that enclose any `size` values."""
        masses, ranks = np.array([0.0, 1.0]), np.array([0, size], np.int64)
        return cls(np.array([-np.inf, np.inf]), masses, masses, ranks, ranks)

    def gaps_with_values(self) -> Mask:
        return self.below[1:] > self.upto[:-1]

    def ranks_in(self, gaps: Ints) -> tuple[Ints, Ints]:
        """Return the rank at which each of `gaps` begins, and the one just past its end."""
        return self.upto[gaps], self.below[gaps + 1]

    def ranks_of(self, part: Floats, start: int = 0, stop: int | None = None) -> Ints:
        """Return how many of an ascending `part` of the sample lie before each node.

        `start` and `stop` are as in `by_node`.
        """
        return self.ranks_at(part, np.arange(start, 2 * self.x.size if stop is None else stop + 1))

    def ranks_at(self, part: Floats, nodes: Ints) -> Ints:
        """Do as `ranks_of`, for any `nodes`."""
        knot = nodes >> 1
        ranks = part.searchsorted(self.x[knot])
        is_past = (nodes & 1 == 1) & (self.upto[knot] > self.below[knot])
        ranks[is_past] = part.searchsorted(self.x[knot[is_past]], "right")
        ranks[knot == self.x.size - 1] = part.size
        return ranks

    def spans(self, cells: Ints) -> tuple[Ints, Ints]:
        """Return the first rank and the count of each cell, numbered as in `cells`."""
        knot, is_gap = cells >> 1, cells & 1
        starts = np.where(is_gap, self.upto[knot], self.below[knot])
        return starts, np.where(is_gap, self.below[knot + is_gap], self.upto[knot]) - starts

    def cells(self, cells: Ints) -> tuple[Floats, Ints]:
        """Return the closed range of values and the count of each cell.

        Knot k is cell 2k, and gap k is cell 2k + 1.
        """
        knot, is_gap = cells // 2, cells % 2 == 1
        ends = self.x[knot].repeat(2).reshape(-1, 2)
        if is_gap.any():
            gaps = knot[is_gap]
            low, high = self.x[gaps], self.x[gaps + 1]
            with np.errstate(all="ignore"):
                above, under = np.nextafter(low, np.inf), np.nextafter(high, -np.inf)
            ends[is_gap, 0] = np.where(self.upto[gaps] > self.below[gaps], above, low)
            ends[is_gap, 1] = np.where(gaps + 2 < self.x.size, under, high)
        return ends, self.spans(cells)[1]


class NewKnots(NamedTuple):
    """Ascending knots whose cdf is yet to be evaluated, each with the gap that it lies in."""

    x: Floats
    below: Ints
    upto: Ints
    gaps: Ints


def by_node(before: Array, after: Array, start: int = 0, stop: int | None = None) -> Array:
    """Interleave what holds just before each knot with what holds just after it.

    Those are nodes 2k and 2k + 1. Give `start` and `stop` for only those nodes and all between.
    """
    knots = slice(start // 2, None if stop is None else stop // 2 + 1)
    before, after = before[knots], after[knots]
    both = np.empty(before.size + after.size, before.dtype)
    both[::2], both[1::2] = before, after
    return both[start % 2 : None if stop is None else start % 2 + stop - start + 1]


def parts_for(counts: Ints, batch: int, least: int) -> Ints:
    """Share `batch` new knots among gaps by their `counts`, at least `least` each."""
    return np.maximum(least, (counts * (batch / counts.sum())).astype(np.int64))
