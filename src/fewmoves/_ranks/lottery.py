"""Choose at random which rows of a cell go, in one pass and with no argsort.

A row's lot is a hash of its position, and the lowest lots lose. So the choice is the same however
the rows are shared among threads or machines, and a repeated pass gives the same answer.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fewmoves._errors import changed_while_read
from fewmoves._kernels.arrays import NO_INTS, Floats, Ints
from fewmoves._kernels.ordering import order
from fewmoves._kernels.threads import map_pieces
from fewmoves._ranks.knots import Knots
from fewmoves._ranks.ranges import Ranges, draw_lots, index_ranges

Tickets = tuple[Ints, Floats]
"""Rows of (range, lot, position), and the value at each."""


@dataclass(frozen=True)
class Lottery:
    """Ranges of values, with the chance that a row in each is worth reporting."""

    ranges: Ranges
    chances: Floats
    seed: int
    room: int

    def draw(self, values: Floats, start: int = 0, positions: Ints = NO_INTS) -> Tickets:
        """Enter `values`, which lie at `positions`, or else in a row from `start`."""
        room = min(self.room, values.size)
        return draw_lots(values, positions, start, self.ranges, self.chances, self.seed, room)

    def draw_all(self, values: Floats) -> list[Tickets]:
        return map_pieces(lambda piece: self.draw(values[piece], piece.start), values.size)


def choose_rows(
    knots: Knots, dropped: Ints, seed: int, enter: Callable[[Lottery], list[Tickets]]
) -> tuple[Ints, Floats]:
    """Return the positions and values of ``dropped[cell]`` random rows of each cell, by cell."""
    cells = np.flatnonzero(dropped)
    if not cells.size:
        return cells, np.empty(0)
    quotas = dropped[cells]
    ends, counts = knots.cells(cells)
    ranges = index_ranges(ends)
    # Reporting only the low lots keeps a heavy atom from flooding the draw. Six standard
    # deviations more than the quota are all but certain to be enough; if not, all are asked for.
    for asked in (np.minimum(quotas + 6 * np.sqrt(quotas) + 20, counts), counts):
        room = int(np.minimum(4 * asked, counts).sum())
        tickets = enter(Lottery(ranges, asked / counts, seed, room))
        entries = np.concatenate([entry for entry, _ in tickets])
        found = np.bincount(entries[:, 0], minlength=cells.size)
        if np.all(found >= quotas):
            break
    else:
        raise changed_while_read()
    losers = _lowest_lots(entries, found, quotas)
    return entries[losers, 2], np.concatenate([values for _, values in tickets])[losers]


def _lowest_lots(entries: Ints, found: Ints, quotas: Ints) -> Ints:
    """Return the entries with the lowest lots of each range, by range."""
    if found.max() == 1:  # Without ties every range has just its one row, and nothing to sort.
        losers = np.empty(found.size, np.int64)
        losers[entries[:, 0]] = np.arange(found.size)
        return losers
    by_lot = order(entries[:, 0].astype(np.float64))[0]
    contested = np.flatnonzero(np.repeat(found > quotas, found))
    rivals = by_lot[contested]
    by_lot[contested] = rivals[np.lexsort((entries[rivals, 1], entries[rivals, 0]))]
    place = np.arange(by_lot.size) - np.repeat(found.cumsum() - found, found)
    return by_lot[place < np.repeat(quotas, found)]
