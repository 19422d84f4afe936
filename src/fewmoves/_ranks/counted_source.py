"""What the sources that count into bins have in common, in memory and on Dask."""

import numpy as np

from fewmoves._kernels.arrays import NO_FLOATS, Floats, Ints, Mask
from fewmoves._ranks.bins import Bins, lower_edges
from fewmoves._ranks.knots import Knots, NewKnots, parts_for
from fewmoves._ranks.sorted_source import split_store
from fewmoves._ranks.splitting import split_at_bins


class CountedSource:
    """``ranks[b]`` values lie before bin b of `bins`, which hold about `in_bin` each.

    Gaps are split at bins' edges, or at values that have been gathered. Neither looks at the data.
    """

    def __init__(self, bins: Bins, ranks: Ints, in_bin: float) -> None:
        self.size = int(ranks[-1])
        self._bins, self._ranks, self._in_bin = bins, ranks, in_bin
        # The values gathered so far, sorted a batch at a time. The runs are columns of (first
        # rank, rank past the last, offset into the store), by rank.
        self._store, self._runs = NO_FLOATS, np.zeros((3, 1), np.int64)

    def _split_known(self, knots: Knots, gaps: Ints, batch: int, least: int) -> NewKnots | None:
        """Do as `Source.split`, or return None if some of `gaps` need gathering first."""
        seen, offsets = self._locate(knots.upto[gaps])
        cuts = None
        if not seen.all():
            cuts = self._cut(knots, gaps[~seen], batch, least)
            if cuts is None or not seen.any():
                return cuts
        found = split_store(self._store, offsets[seen], knots, gaps[seen], batch, least)
        if cuts is None:
            return found
        at = found.gaps.searchsorted(cuts.gaps)
        return NewKnots(*(np.insert(own, at, cut) for own, cut in zip(found, cuts, strict=True)))

    def _locate(self, ranks: Ints) -> tuple[Mask, Ints]:
        """Say which ranks have been gathered, and give their offsets into the store."""
        firsts, stops, offsets = self._runs
        run = firsts.searchsorted(ranks, "right") - 1
        return ranks < stops[run], offsets[run]

    def _cut(self, knots: Knots, gaps: Ints, batch: int, least: int) -> NewKnots | None:
        """Split `gaps` at bins' edges, if that gains enough."""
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

    def _keep(self, starts: Ints, stops: Ints, ascending: Floats) -> None:
        """Store the values of the ranks from each of `starts` up to its stop."""
        offsets = self._store.size + (stops - starts).cumsum() - stops
        self._store = np.append(self._store, ascending) if self._store.size else ascending
        at = self._runs[0].searchsorted(starts, "right")
        self._runs = np.insert(self._runs, at, np.stack([starts, stops, offsets]), axis=1)
