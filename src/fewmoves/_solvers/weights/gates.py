"""Where the running weight of an ordered column is known to meet the band, given its knots."""

import math
from typing import NamedTuple

import numpy as np

from fewmoves._kernels.arrays import Floats, Ints, Mask
from fewmoves._ranks.knots import Knots, by_node
from fewmoves._ranks.profile import Shares


class Pair(NamedTuple):
    """Two gates, between which no weights serve at a tolerance below `least`."""

    least: float
    start: int
    stop: int


class Gates(NamedTuple):
    """Gate g comes before the g-th of the `cells` that have any starting weight, or after all.

    There the share `carried` of that weight has gone by. The new share may be at most tol above
    ``through[g]``, the target's mass through the last cell, and at most tol below ``before[g]``,
    its mass before the next.
    """

    knots: Knots
    cells: Ints
    carried: Floats
    through: Floats
    before: Floats
    unseen: Mask
    """Which of `cells` are gaps in which the target has mass, and so may hide narrower gates."""

    def gaps(self, chosen: Mask) -> Ints:
        return self.cells[chosen] // 2

    def worst_pair(self, limit: float, tol: float, *, crowded: bool) -> tuple[Pair, Mask]:
        """Find the stretch that needs the widest band, and the cells that could hide a worse one.

        With ratios at the cap `limit`, its values must carry the target's mass there. If it is
        `crowded`, they must carry no more at the floor `limit`. Nothing within `tol` is a doubt.
        """
        pair = self._needs(self.through, self.before, limit, crowded=crowded)[0]
        _, start, stop = pair
        through, before = self.through.copy(), self.before.copy()
        through[1:][self.unseen] = self.before[:-1][self.unseen]
        before[:-1][self.unseen] = self.through[1:][self.unseen]
        _, starts, stops = self._needs(through, before, limit, crowded=crowded)
        hidden = (starts[:-1], stops[1:]) if crowded else (starts[1:], stops[:-1])
        doubtful = self.unseen & (np.maximum(*hidden) > max(tol, pair.least))
        # A message names the values at the stretch's ends, and the sample's own ends hide nothing.
        named = [start - 1, start, stop - 1, stop] * (pair.least > tol) + [0, -1] * crowded
        places = np.array(named, np.int64).clip(-1, self.cells.size - 1)
        doubtful[places] |= self.cells[places] % 2 == 1
        return pair, doubtful

    def _needs(
        self, through: Floats, before: Floats, limit: float, *, crowded: bool
    ) -> tuple[Pair, Floats, Floats]:
        """Return the worst stretch, and the need of the worst that starts, or stops, at each gate.

        Its excess is shared between its two gates, unless one of them is an end of the sample.
        """
        if limit == math.inf:
            needs = before - through
            needs[1:-1] /= 2
            gate = int(needs.argmax())
            return Pair(float(needs[gate]), gate, gate), needs, needs
        kept = limit * self.carried
        at_start, at_stop = kept - through, before - kept
        if crowded:
            at_start, at_stop = at_stop, at_start
        at_start[0], at_stop[-1] = 0.0, limit - 1 if crowded else 1 - limit
        starts, stops = at_start + at_stop[-1], at_stop.copy()  # The other gate is an end.
        starts[0], stops[-1] = stops[:-1].max(), starts[1:].max()
        latest = np.maximum.accumulate(at_stop[-2:0:-1])[::-1]
        np.maximum(starts[1:-1], (at_start[1:-1] + latest) / 2, out=starts[1:-1])
        earliest = np.maximum.accumulate(at_start[1:-1])
        np.maximum(stops[1:-1], (at_stop[1:-1] + earliest) / 2, out=stops[1:-1])
        stop = int(stops.argmax())
        from_first = stop < self.cells.size and stops[stop] == at_stop[stop]
        start = 0 if from_first else 1 + int(at_start[1 : stop + 1].argmax())
        return Pair(float(stops[stop]), start, stop), starts, stops


def gates_of(knots: Knots, shares: Shares | None) -> Gates:
    """Without `shares`, the values start with equal weights."""
    ranks, masses = by_node(knots.below, knots.upto), by_node(knots.left, knots.right)
    carried = ranks / ranks[-1] if shares is None else shares(ranks)
    cells = np.flatnonzero(carried[1:] > carried[:-1])
    through, before = np.append(0.0, masses[cells + 1]), np.append(masses[cells], 1.0)
    unseen = (cells & 1 == 1) & (through[1:] > before[:-1])
    return Gates(knots, cells, np.append(carried[cells], 1.0), through, before, unseen)
