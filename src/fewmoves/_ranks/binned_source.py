"""The sort-free path: count into bins, and sort only the bins that might touch the band."""

import math

import numpy as np

from fewmoves._errors import changed_while_read
from fewmoves._kernels.arrays import Floats, Ints, Mask
from fewmoves._kernels.threads import map_pieces
from fewmoves._ranks.bins import Bins, between, bins_for, count_bins, gather, lower_edges
from fewmoves._ranks.knots import Knots, NewKnots, parts_for
from fewmoves._ranks.lottery import Lottery, Tickets
from fewmoves._ranks.profile import Question, Source
from fewmoves._ranks.sorted_source import SortedSource, split_store
from fewmoves._ranks.splitting import bins_within, split_at_bins

LEAST_BINNED = 1 << 18
_PILOT = 1 << 14
_BINS_IN_TOLERANCE = 28
_BINS_IN_ROOT = 32
_LEAST_IN_BIN = 4
_NARROW = 8
"""Gaps within one part in this many of the ranks are first picked out by their range."""


def source_for(values: Floats, tol: float | None) -> Source:
    """Return the quicker source for measuring `values` and, given `tol`, for one plan at it.

    Both give the same answers. Bins pay only if each is a small part of the band, which many
    ties, or a band a few slots wide, rule out.
    """
    size = values.size
    in_bin = math.sqrt(size) / _BINS_IN_ROOT
    if tol is not None:
        in_bin = min(in_bin, size * tol / _BINS_IN_TOLERANCE)
    if size >= LEAST_BINNED and in_bin >= _LEAST_IN_BIN:
        # Steps of the golden ratio keep in phase with no period that the data may have.
        pilot = values[(np.arange(_PILOT) * 0.6180339887498949 % 1.0 * size).astype(np.int64)]
        bins = bins_for(pilot, int(size / in_bin))
        counts, carries = count_bins(pilot, bins)
        crowded = counts[counts > 3 + 8 * _PILOT * in_bin / size].sum() + 256 * carries.size
        if crowded < _PILOT / 8:
            return BinnedSource(values, bins, in_bin)
    return SortedSource(values)


class BinnedSource:
    """Values in memory, counted into `bins` of about `in_bin` values each."""

    spare = 0.0

    def __init__(self, values: Floats, bins: Bins, in_bin: float) -> None:
        self.size = values.size
        self._values, self._bins, self._in_bin = values, bins, in_bin
        self._ranks = np.zeros(bins.total + 1, np.int64)
        for counts, carries in map_pieces(
            lambda piece: count_bins(values[piece], bins), values.size
        ):
            self._ranks[1:] += counts
            np.add.at(self._ranks, carries + 1, 256)
        self._ranks.cumsum(out=self._ranks)
        self._everything: SortedSource | None = None
        # Gathered so far: the values with their indices, the same values sorted a batch at a time,
        # and columns of (first rank, rank past the last, offset into the store), by rank.
        self._gathered: list[tuple[Floats, Ints]] = []
        self._store = np.empty(0)
        self._runs = np.zeros((3, 1), np.int64)

    def split(
        self, knots: Knots, gaps: Ints, question: Question, batch: int, least: int
    ) -> NewKnots:
        if self._everything is not None:
            return self._everything.split(knots, gaps, question, batch, least)
        seen, offsets = self._locate(knots, gaps)
        cuts = None
        if not seen.all():
            cuts = self._cut(knots, gaps[~seen], batch, least)
            if cuts is None:
                self._gather(knots, self._with_near_misses(knots, gaps[~seen], question))
                return self.split(knots, gaps, question, batch, least)
            if not seen.any():
                return cuts
        found = split_store(self._store, offsets[seen], knots, gaps[seen], batch, least)
        if cuts is None:
            return found
        at = found.gaps.searchsorted(cuts.gaps)
        return NewKnots(*(np.insert(own, at, cut) for own, cut in zip(found, cuts, strict=True)))

    def enter(self, lottery: Lottery) -> list[Tickets]:
        # Letting go of what was gathered makes room for the result; a second draw is rare.
        gathered, self._gathered = self._gathered, []
        if self._everything or sum(values.size for values, _ in gathered) < self._store.size:
            return lottery.draw_all(self._values)
        return [lottery.draw(values, positions=indices) for values, indices in gathered]

    def _locate(self, knots: Knots, gaps: Ints) -> tuple[Mask, Ints]:
        """Say which gaps have been gathered, and give their offsets into the store."""
        starts = knots.upto[gaps]
        firsts, stops, offsets = self._runs
        run = firsts.searchsorted(starts, "right") - 1
        return starts < stops[run], offsets[run]

    def _cut(self, knots: Knots, gaps: Ints, batch: int, least: int) -> NewKnots | None:
        """Split `gaps` at bins' edges, which needs no look at the data, if that gains enough."""
        starts, stops = knots.ranks_in(gaps)
        counts = stops - starts
        if counts.mean() <= 2 * self._in_bin:
            return None
        parts = np.minimum(parts_for(counts, batch, least), counts)
        numbers, owner = split_at_bins(self._ranks, starts, stops, parts)
        if 4 * numbers.size <= gaps.size:
            return None
        ranks = self._ranks[numbers]
        return NewKnots(lower_edges(self._bins, numbers), ranks, ranks, gaps[owner])

    def _with_near_misses(self, knots: Knots, gaps: Ints, question: Question) -> Ints:
        """Add the gaps that may come to matter when a closer look shifts the matching a little.

        That saves a second pass. Wide ones are left out, since cutting them will clear them.
        """
        near = question(int(6 + 2.5 * math.sqrt(self._in_bin)))
        starts, stops = knots.ranks_in(near)
        chosen = np.zeros(knots.x.size, np.bool_)
        chosen[near[(stops - starts <= 4 * self._in_bin) & ~self._locate(knots, near)[0]]] = True
        chosen[gaps] = True
        return np.flatnonzero(chosen)

    def _gather(self, knots: Knots, gaps: Ints) -> None:
        starts, stops = knots.ranks_in(gaps)
        total = int((stops - starts).sum())
        if 3 * (total + self._store.size) > self.size:
            self._everything = SortedSource(self._values)
            self._gathered, self._store = [], np.empty(0)
            return
        wanted = bins_within(self._ranks, starts, stops)
        spanned = int(stops[-1] - starts[0])
        low, high = knots.cells(2 * gaps[[0, -1]] + 1)[0].diagonal()

        def gather_piece(piece: slice) -> tuple[Floats, Ints]:
            values = self._values[piece]
            if _NARROW * spanned < self.size:
                indices = between(values, low, high, spanned)
                indices = indices[gather(values[indices], self._bins, wanted, total)]
            else:
                indices = gather(values, self._bins, wanted, total)
            indices += piece.start
            return self._values[indices], indices

        pieces = map_pieces(gather_piece, self.size)
        if sum(found.size for found, _ in pieces) != total:
            raise changed_while_read()
        offsets = self._store.size + (stops - starts).cumsum() - stops
        self._gathered += pieces
        self._store = np.concatenate([self._store, *(found for found, _ in pieces)])
        self._store[-total:].sort()
        at = self._runs[0].searchsorted(starts, "right")
        self._runs = np.insert(self._runs, at, np.stack([starts, stops, offsets]), axis=1)
