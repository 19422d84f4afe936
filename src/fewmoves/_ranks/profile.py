"""A sample against its target, looked at no more closely than a question needs.

F is monotone, so its values at two knots bound everything between them. A question names the gaps
that might still change its answer, and those alone are split. Where the new knots come from, be it
a sorted array, bin counts or a cluster, is the source's business.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from fewmoves._kernels.arrays import NO_FLOATS, Floats, Ints, runs
from fewmoves._kernels.threads import map_pieces
from fewmoves._ranks.deviation import deviation
from fewmoves._ranks.knots import Knots, NewKnots
from fewmoves._ranks.splitting import interleave
from fewmoves._targets.law import Law

Question = Callable[[int], Ints]
"""Returns the ascending gaps whose unseen values could still change an answer.

Its argument is a margin, in ranks. With 0 it names just the gaps that matter now. With more it
adds the near misses, which a source may fetch in the same pass over the data.
"""

Shares = Callable[[Ints], Floats]
"""Gives the share of a sample's weight that lies before each of some knots' ranks."""

_BLOCK = 1 << 16
_BATCH = 2048
_MOST_IN_GAP = 31


class Source(Protocol):
    """Where the values are."""

    size: int

    def split(
        self, knots: Knots, gaps: Ints, question: Question, batch: int, least: int
    ) -> NewKnots:
        """Return at least one new knot within `gaps`: about `batch` in all, or `least` in each."""

    def draw(self, knots: Knots, dropped: Ints, seed: int) -> tuple[Ints, Floats]:
        """Return the ascending indices, and the values, of ``dropped[cell]`` from each cell."""


class Weighable(Source, Protocol):
    """A source whose values are in memory, so that an array can be aligned with them."""

    def weigh(self, weights: Floats) -> Shares:
        """Add up `weights`, one for each value."""

    def spread(self, ranks: Ints, heights: Floats) -> Floats:
        """Give each value the k-th of `heights`, if it lies between knots' ranks k and k + 1."""


class Profile:
    """The `knots` found so far for one sample and one target.

    It starts with two knots and only ever gains more. So an earlier question can make a later one
    quicker, but cannot change a count or a distance.
    """

    def __init__(self, source: Source, law: Law) -> None:
        self.source, self.law, self.size = source, law, source.size
        self.knots = Knots.around(source.size)
        self.unseen = source.size
        """How many values lie in gaps."""

    def refine(self, question: Question, finest: float = np.inf) -> bool:
        """Split the gaps that `question` names, once. Return whether there were any.

        If they will have to be cut down to about `finest` values, saying so saves rounds.
        """
        if self.unseen == self.size <= _BATCH and self.law.cheap:
            self.complete()  # One call evaluates so few, whatever the question.
        gaps = question(0)
        if gaps.size and self.law.cheap and 2 * self.knots.x.size > self.size > _BLOCK:
            self.complete()  # Evaluating the rest costs less than more rounds over so many knots.
        elif gaps.size:
            pace = self._pace(gaps, finest)
            self._insert(self.source.split(self.knots, gaps, question, *pace))
        return bool(gaps.size)

    def settle(self, question: Question, finest: float = np.inf) -> None:
        """Split gaps until `question` names none."""
        while self.refine(question, finest):
            pass

    def complete(self) -> None:
        """Make every distinct value a knot."""

        def every(margin: int) -> Ints:
            return np.flatnonzero(self.knots.gaps_with_values())

        while self.unseen:
            self._insert(self.source.split(self.knots, every(0), every, 0, self.size))

    def distance(
        self, gone: Floats = NO_FLOATS, new: Floats = NO_FLOATS, shares: Shares | None = None
    ) -> float:
        """Return the exact distance, after taking out `gone` and putting in `new`, both sorted.

        `shares` are those of a weighted sample without such edits.
        """
        worst, hidden = 0.0, NO_FLOATS

        def hiding_more(margin: int) -> Ints:
            nonlocal worst, hidden
            knots, hidden = self.knots, np.empty(self.knots.x.size - 1)
            weighed = (shares(knots.below), shares(knots.upto)) if shares else (NO_FLOATS,) * 2
            worst = deviation(*knots, *weighed, gone, new, hidden)
            return np.flatnonzero((hidden > worst) & knots.gaps_with_values())

        self.settle(hiding_more)
        if not new.size or not (gaps := np.flatnonzero(hidden > worst)).size:
            return worst
        # These gaps hold only new values, and so hide nothing that F at those does not show.
        knots, ends = self.knots, 2 * gaps + 2
        firsts = knots.ranks_at(new, ends - 1)
        places = runs(firsts, counts := knots.ranks_at(new, ends) - firsts)
        ranks = places + (knots.upto[gaps] - knots.ranks_at(gone, ends)).repeat(counts)
        (left, right), size = self.law.bounds(new[places]), self.size - gone.size + new.size
        return float(np.maximum(left - ranks / size, (ranks + 1) / size - right).max(initial=worst))

    def _pace(self, gaps: Ints, finest: float) -> tuple[int, int]:
        """Return how many knots to ask for in all, and at least in each gap."""
        if not self.law.cheap:
            return 16, 1
        starts, stops = self.knots.ranks_in(gaps)
        # A round costs about as much as its knots, so it may as well add half as many again.
        least = min(max(1, self.knots.x.size // (2 * gaps.size)), _MOST_IN_GAP)
        return max(_BATCH, int((stops - starts).sum() / max(finest, 1.0))), least

    def _insert(self, new: NewKnots) -> None:
        old = self.knots
        left, right = self.law.bounds(new.x)
        size = old.x.size + new.x.size
        x, lefts = np.empty(size), np.empty(size)
        rights = lefts
        if not self.law.continuous:
            is_cut = (new.upto == new.below) & (not self.law.overlapping)
            right, rights = np.where(is_cut, left, right), np.empty(size)
        added = new.x, left, right, new.below, new.upto
        merged = x, lefts, rights, np.empty(size, np.int64), np.empty(size, np.int64)

        def merge(piece: slice) -> None:
            passed = int(new.gaps.searchsorted(piece.start))
            interleave(old[:], added, new.gaps, merged, piece.start, piece.stop, passed)

        map_pieces(merge, old.x.size, least=_BLOCK)
        self.law.check_rising(x, lefts, rights)
        self.knots = Knots(*merged)
        self.unseen -= int((new.upto - new.below).sum())
