"""Bring a subset closer to the targets, with no more moves and at no more cost.

In each round the search *strolls*: it swaps rows for closeness, while the constraints push back.
Then the pull of closeness fades until they all hold again. The round counts only if they do, and
if the subset ends closer than it began.
"""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from fewmoves._kernels.arrays import Floats, Ints, Mask, Reals
from fewmoves._kernels.hashing import draw_seed
from fewmoves._progress import progress
from fewmoves._solvers.table.closeness import cut_aims, is_slight, level_aims
from fewmoves._solvers.table.subset.checkpoints import Checkpoints
from fewmoves._solvers.table.subset.cuts import kept_counts
from fewmoves._solvers.table.subset.ladder import Ladder
from fewmoves._solvers.table.subset.search_kernels import NO_STROLL, WINDOW, Stroll, search

_MOST_ROUNDS, _MOST_FAILURES = 6, 2
_MOST_REFINEMENTS = 10
_LEAST_STEPS, _USUAL_STEPS, _PATIENCE = 60, 400, 300
_LONGEST_STRIDE = 32
_SURE = 0.5
"""The reluctance beyond which a row is taken to be in its right place."""
_PULL = 10.0
"""About how much closeness tells two rows apart, against one value out of place."""


class Approach:
    """`reluctance` is as for `search`. `cost` goes by row, and counts only the sample's."""

    def __init__(
        self, checkpoints: Checkpoints, ladder: Ladder, reluctance: Floats, cost: Floats | None
    ) -> None:
        checkpoints.watch_shapes()
        self._checkpoints, self._ladder, self._reluctance = checkpoints, ladder, reluctance
        self._cost = None if cost is None else cost * ~ladder.spare

    @cached_property
    def _savings(self) -> Reals:
        """By how much each row is cheaper than the sample's mean, in mean deviations."""
        assert self._cost is not None
        own = ~self._ladder.spare
        savings = (self._cost[own].mean() - self._cost) * own
        return np.asarray(savings / (np.abs(savings[own]).mean() or 1.0), np.float32)

    def closest(self, kept: Mask, rng: np.random.Generator) -> Mask:
        """Return the closest subset found from `kept`, which meets every constraint."""
        checkpoints, size = self._checkpoints, int(kept.sum())
        doubtful = kept[self._regret(kept) <= _SURE]
        reach = min(self._ladder.moves(kept), int(doubtful.sum()) + 1, int((~doubtful).sum()) + 1)
        before, pull, failures = self._remoteness(kept), _PULL, 0
        for _ in range(_MOST_ROUNDS if reach and before else 0):
            progress("bringing the rows closer to the targets")
            stride = min(max(reach // _USUAL_STEPS, 1), _LONGEST_STRIDE)
            steps = max(reach // stride, _LEAST_STEPS)
            # The slope of a sum of squares grows as its root.
            stroll = Stroll(
                *self._aims(kept), pull * math.sqrt(size / (before or 1)), steps, stride
            )
            watched = checkpoints.cuts
            found = self._round(kept, stroll, rng)
            if checkpoints.cuts is not watched:
                before = self._remoteness(kept)
            if found is None or self._loses(found, kept):
                if (failures := failures + 1) == _MOST_FAILURES:
                    break
                reach, pull = reach // 4, pull / 4
                continue
            after, changed = self._remoteness(found), int(np.count_nonzero(found != kept))
            kept = found if after < before else kept
            if not after or is_slight(before, after, watched.unordered.size):
                break
            # A round that undid few of its own steps has further to go.
            before, reach = after, reach if changed > 0.8 * reach else changed // 2
        return kept

    def _round(self, start: Mask, stroll: Stroll, rng: np.random.Generator) -> Mask | None:
        checkpoints, kept, size = self._checkpoints, start.copy(), int(start.sum())
        free = self._movable(start)
        for _ in range(_MOST_REFINEMENTS):
            cuts, caps = checkpoints.cuts, checkpoints.caps(self._ladder.moves(start))
            if self._cost is not None:  # What the rows that go cost is one more sum with a cap.
                cuts = cuts._replace(terms=np.column_stack([cuts.terms, self._savings]))
                caps = np.append(caps, cuts.terms[start, -1].sum(dtype=np.float64) + 1e-5)
            seed = draw_seed(rng)
            if not search(
                cuts, kept, free, self._reluctance, caps, size, _PATIENCE, False, seed, stroll
            ):
                return None
            if checkpoints.confirm(kept):
                return kept
            stroll = NO_STROLL
        return None

    def _regret(self, kept: Mask) -> Floats:
        """Return the reluctance to move each row to the other side."""
        return np.where(kept, -self._reluctance, self._reluctance)

    def _movable(self, kept: Mask) -> Ints:
        """Return the free rows, but for those that the relaxation is sure of, if they are many.

        A step takes the best row of a window, so each window needs some that can move at no loss.
        """
        regret, movable = self._regret(kept), []
        for side in (kept, ~kept):
            rows = np.flatnonzero(side & ~self._ladder.locked)
            if rows.size > WINDOW:
                limit = max(np.partition(regret[rows], WINDOW)[WINDOW], _SURE)
                rows = rows[regret[rows] <= limit]
            movable.append(rows)
        return np.concatenate(movable)

    def _loses(self, found: Mask, kept: Mask) -> bool:
        """Say whether `found` costs more, which the search's single floats can hide."""
        if (cost := self._cost) is None:
            return False
        return math.fsum(np.append(cost[kept & ~found], -cost[found & ~kept])) > 0

    def _aims(self, kept: Mask) -> tuple[Floats, Floats]:
        """Return the `aims` and the `blend` of a `Stroll`."""
        checkpoints, size, aims = self._checkpoints, int(kept.sum()), []
        cuts = checkpoints.cuts
        for c, (start, stop) in enumerate(pairwise(cuts.starts)):
            cdf, cdf_left = cuts.cdf[start:stop], cuts.cdf_left[start:stop]
            own = max(round(size * (1 - cuts.missing[c] / kept.size)), 1)
            aims.append(level_aims(cdf, own) if cuts.unordered[c] else cut_aims(cdf, cdf_left, own))
            aims[-1][0] *= checkpoints.importance[c]
        return np.hstack(aims), checkpoints.blend / math.sqrt(size)

    def _remoteness(self, kept: Mask) -> float:
        """Return the sum of squares that a stroll lowers."""
        cuts, ((weights, low, high), blend) = self._checkpoints.cuts, self._aims(kept)
        counts, lengths = kept_counts(cuts, kept), np.diff(cuts.starts)
        sizes = counts[cuts.starts[1:] - 1].repeat(lengths)
        within = np.diff(counts, prepend=0).clip(0)
        counts = np.where(cuts.unordered.repeat(lengths), within, counts)
        sums = blend * cuts.terms[kept, : blend.size].sum(axis=0, dtype=np.float64)
        gaps = counts - counts.clip(sizes * low, sizes * high)
        return float((weights * gaps**2).sum() + ((sums[::2] - sums[1::2]) ** 2).sum())
