"""A sample against its target, looked at no more closely than a question needs.

F is monotone, so its values at two knots bound everything between them. A question names the gaps
that might still change its answer, and those alone are split. Where the new knots come from, be it
a sorted array, bin counts or a cluster, is the source's business.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from fewmoves._kernels.arrays import NO_FLOATS, Floats, Ints
from fewmoves._kernels.threads import map_pieces
from fewmoves._ranks.deviation import deviation
from fewmoves._ranks.knots import Knots, NewKnots
from fewmoves._ranks.lottery import Lottery, Tickets
from fewmoves._ranks.splitting import interleave
from fewmoves._targets.law import Law

Question = Callable[[int], Ints]
"""Returns the ascending gaps whose unseen values could still change an answer.

Its argument is a margin, in ranks. With 0 it names just the gaps that matter now. With more it
adds the near misses, which a source may fetch in the same pass over the data.
"""

_BLOCK = 1 << 16
_SMALL_GAP = 32


class Source(Protocol):
    """Where the values are."""

    size: int
    spare: float
    """The share of moves beyond the fewest that is worth accepting to save passes over the data."""

    def split(
        self, knots: Knots, gaps: Ints, question: Question, batch: int, least: int
    ) -> NewKnots:
        """Return at least one new knot within `gaps`: about `batch` in all, or `least` in each."""

    def enter(self, lottery: Lottery) -> list[Tickets]:
        """Enter in the lottery every value that its ranges may hold."""


class Profile:
    """The `knots` found so far for one sample and one target.

    It starts with two knots and only ever gains more. So an earlier question can make a later one
    quicker, but cannot change a count or a distance.
    """

    def __init__(self, source: Source, law: Law) -> None:
        self.source, self.law, self.size = source, law, source.size
        self.knots = Knots.around(source.size)

    def refine(self, question: Question) -> bool:
        """Split the gaps that `question` names, once. Return whether there were any."""
        gaps = question(0)
        if gaps.size and self.law.cheap and 2 * self.knots.x.size > self.size > _BLOCK:
            self.complete()  # Evaluating the rest costs less than more rounds over so many knots.
        elif gaps.size:
            self._insert(self.source.split(self.knots, gaps, question, *self._pace(gaps)))
        return bool(gaps.size)

    def settle(self, question: Question) -> None:
        """Split gaps until `question` names none."""
        while self.refine(question):
            pass

    def complete(self) -> None:
        """Make every distinct value a knot."""
        while (gaps := np.flatnonzero(self.knots.below[1:] > self.knots.upto[:-1])).size:
            self._insert(self.source.split(self.knots, gaps, lambda _: gaps, 0, self.size))

    def distance(
        self, gone: Floats = NO_FLOATS, new: Floats = NO_FLOATS, shares: Floats = NO_FLOATS
    ) -> float:
        """Return the exact distance, after taking out `gone` and putting in `new`, both sorted.

        `shares` gives the weight before each rank, for a sample without such edits.
        """
        new_masses = self.law.bounds(new)
        worst = 0.0

        def hiding_more(margin: int) -> Ints:
            nonlocal worst
            hidden = np.zeros(self.knots.x.size - 1)
            worst = deviation(*self.knots, shares, gone, new, *new_masses, hidden)
            return np.flatnonzero(hidden > worst)

        self.settle(hiding_more)
        return worst

    def _pace(self, gaps: Ints) -> tuple[int, int]:
        """Return how many knots to ask for in all, and at least in each gap."""
        if not self.law.cheap:
            return 16, 1
        # Small gaps that still make up most of the sample lie along the band's edge for good.
        if self.size < 2 * _SMALL_GAP * gaps.size:
            starts, stops = self.knots.ranks_in(gaps)
            if self.size < 2 * (stops - starts).sum() < 2 * _SMALL_GAP * gaps.size:
                return 2048, 2 * _SMALL_GAP
        return 2048, 3

    def _insert(self, new: NewKnots) -> None:
        old = self.knots
        left, right = self.law.bounds(new.x)
        size = old.x.size + new.x.size
        x, lefts = np.empty(size), np.empty(size)
        rights = lefts
        if not self.law.continuous:
            right, rights = np.where(new.upto > new.below, right, left), np.empty(size)
        added = new.x, left, right, new.below, new.upto
        merged = x, lefts, rights, np.empty(size, np.int64), np.empty(size, np.int64)

        def merge(piece: slice) -> None:
            passed = int(new.gaps.searchsorted(piece.start))
            interleave(old[:], added, new.gaps, merged, piece.start, piece.stop, passed)

        map_pieces(merge, old.x.size, least=_BLOCK)
        self.law.check_rising(x, lefts, rights)
        self.knots = Knots(*merged)
