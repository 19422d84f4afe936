"""The plain path: sort everything once."""

import numpy as np

from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._ranks.knots import Knots, NewKnots, parts_for
from fewmoves._ranks.lottery import Lottery, Tickets
from fewmoves._ranks.profile import Profile, Question
from fewmoves._ranks.splitting import split_at_values
from fewmoves._targets.law import Law


class SortedSource:
    """Values in memory, with a sorted copy. Pass that as `ascending` if it is at hand."""

    spare = 0.0

    def __init__(self, values: Floats, ascending: Floats | None = None) -> None:
        self.size = values.size
        self._values = values
        self.ascending = np.sort(values) if ascending is None else ascending

    def split(
        self, knots: Knots, gaps: Ints, question: Question, batch: int, least: int
    ) -> NewKnots:
        return split_store(self.ascending, np.zeros_like(gaps), knots, gaps, batch, least)

    def enter(self, lottery: Lottery) -> list[Tickets]:
        return lottery.draw_all(self._values)


def profile_of_sorted(ascending: Floats, law: Law) -> Profile:
    """Return the profile of values that are sorted already. Its rows are their ranks."""
    return Profile(SortedSource(ascending, ascending=ascending), law)


def split_store(
    store: Floats, offsets: Ints, knots: Knots, gaps: Ints, batch: int, least: int
) -> NewKnots:
    """Split `gaps`, whose value of rank r is ``store[r + offset]``, at some of their values."""
    starts, stops = knots.ranks_in(gaps)
    counts = stops - starts
    parts = np.minimum(parts_for(counts, batch, least), counts)
    room = int(parts.sum())
    x, out = np.empty(room), np.empty((3, room), np.int64)
    found = split_at_values(store, offsets, starts, stops, parts, x, out)
    return NewKnots(x[:found], out[0, :found], out[1, :found], gaps[out[2, :found]])
