"""Knots from counts: workers count, and the driver never sees the data."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from fewmoves._containers.partitioned import PartitionedColumn
from fewmoves._errors import changed_while_read
from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._kernels.keys import Keys, from_keys, to_keys
from fewmoves._ranks.knots import Knots, NewKnots, parts_for
from fewmoves._ranks.lottery import Lottery, Tickets
from fewmoves._ranks.profile import Question
from fewmoves._ranks.ranges import Ranges, index_ranges, tally

_PARTS_IN_ROOT = 32
_LEAST_PARTS = 4


class DaskSource:
    """Each split is one pass: it cuts gaps into parts, and learns each part's count and least
    value. Those add up across partitions in any order, so a retried task changes nothing.
    """

    spare = 0.1

    def __init__(self, column: PartitionedColumn) -> None:
        self._column, self.size, self.extent = column, column.count, column.extent
        # Points followed by a long way with no value. They keep the parts of a gap from being
        # spent on emptiness, as between a cluster and a far outlier.
        self._ceilings = np.array([self.extent[1], np.inf])

    def split(
        self, knots: Knots, gaps: Ints, question: Question, batch: int, least: int
    ) -> NewKnots:
        ends, counts = knots.cells(2 * gaps + 1)
        ends[:, 0] = np.maximum(ends[:, 0], self.extent[0])
        ends[:, 1] = np.minimum(ends[:, 1], self._ceilings[self._ceilings.searchsorted(ends[:, 0])])
        # A pass costs the same however much it learns, so it asks for far more than `batch`.
        wanted = max(2 * batch, int(_PARTS_IN_ROOT * math.sqrt(self.size)))
        parts = parts_for(counts, wanted, _LEAST_PARTS)
        tallies = self._column.reduce(_count, partial(_Cuts.of, ends, parts), _merge)

        found = tallies[:, 0].astype(np.int64)
        firsts = parts.cumsum() - parts
        if not np.array_equal(np.add.reduceat(found, firsts), counts):
            raise changed_while_read()
        rows = np.flatnonzero(found)
        owner = firsts.searchsorted(rows, "right") - 1
        found = found[rows]
        below = found.cumsum() - found + (knots.upto[gaps] - counts.cumsum() + counts)[owner]
        upto = below + tallies[rows, 2].astype(np.int64)

        following = np.minimum(np.append(rows[1:], len(tallies)), (firsts + parts)[owner])
        lonely = (following - rows > _LEAST_PARTS) & (upto < below + found)
        ranges, spanned = ends[owner[lonely]], (rows - firsts[owner] + 1)[lonely].astype(np.uint64)
        offsets = spanned * _widths(ranges, parts[owner[lonely]]) - np.uint64(1)
        last = to_keys(ranges[:, 1]) - to_keys(ranges[:, 0])
        ceilings = from_keys(to_keys(ranges[:, 0]) + np.minimum(offsets, last))
        self._ceilings = np.union1d(self._ceilings, ceilings)
        return NewKnots(tallies[rows, 1], below, upto, gaps[owner])

    def enter(self, lottery: Lottery) -> list[Tickets]:
        return self._column.compute(_draw, lottery)


@dataclass(frozen=True)
class _Cuts:
    """Ranges cut into even parts. Workers work this out, as it is larger than its recipe."""

    ranges: Ranges
    widths: Keys
    firsts: Ints
    total: int

    @classmethod
    def of(cls, ends: Floats, parts: Ints) -> "_Cuts":
        firsts = parts.cumsum() - parts
        return cls(index_ranges(ends.copy()), _widths(ends, parts), firsts, int(parts.sum()))


def _widths(ends: Floats, parts: Ints) -> Keys:
    """Return how many keys wide the parts of each range are."""
    spans = to_keys(ends[:, 1]) - to_keys(ends[:, 0])
    return spans // parts.astype(np.uint64) + np.uint64(1)


def _count(values: Floats, cuts: _Cuts, start: int) -> Floats:
    tallies = np.zeros((cuts.total, 3))
    tallies[:, 1] = np.inf
    tally(values, cuts.ranges, cuts.widths, cuts.firsts, tallies)
    return tallies


def _merge(first: Floats, *others: Floats) -> Floats:
    merged = first.copy()
    count, least, ties = merged.T
    for other in others:
        count += other[:, 0]
        ties *= least <= other[:, 1]
        ties += other[:, 2] * (other[:, 1] <= least)
        np.minimum(least, other[:, 1], out=least)
    return merged


def _draw(values: Floats, lottery: Lottery, start: int) -> Tickets:
    return lottery.draw(values, start)
