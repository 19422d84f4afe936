"""The linear relaxation of the common subset: where to start, and which counts cannot be."""

from itertools import pairwise

import numpy as np

from fewmoves._kernels.arrays import Floats, Ints, Mask
from fewmoves._solvers.table.subset.checkpoints import Checkpoints
from fewmoves._solvers.table.subset.cuts import count_limits
from fewmoves._solvers.table.subset.ladder import Ladder
from fewmoves._solvers.table.subset.relaxation_kernels import (
    level_ceilings,
    price_ceilings,
    relax,
    row_prices,
    sizes_with_room,
)

_ITERATIONS = 30
_EXAMINED = 500_000
"""How many pairs of a size and a cut to examine in each column, for want of room."""


class Relaxation:
    """`possible[k]` is False only once it is proved that no subset with k moves will do."""

    def __init__(self, checkpoints: Checkpoints, ladder: Ladder) -> None:
        # Later checkpoints have other bins, so the prices stay with these.
        self._cuts, self._below = checkpoints.cuts, checkpoints.below
        self._widths, self._ladder, rows = checkpoints.widths, ladder, ladder.locked.size
        self._missing = self._cuts.missing.tolist()
        largest = self._cuts.largest.tolist()
        self._room = [self._sizes_with_room(c, most) for c, most in enumerate(largest)]
        self._sizes = ladder.size(0) + ladder.step * np.arange(ladder.most + 1)
        self.possible = np.arange(ladder.most + 1) >= ladder.least
        for room, missing in zip(self._room, self._missing, strict=True):
            self.possible &= (_trailing_max(room.astype(np.float64), missing) > 0)[self._sizes]
        start = ladder.size(ladder.least)
        self.shares = np.where(
            ladder.spare, 0.0, start / rows if ladder.fixed_size and ladder.step < 0 else 1.0
        )
        self.losses = np.zeros(rows)
        """What keeping each row costs, at the latest prices, over what it is worth."""
        self._prices = self._stepped = np.zeros(self._below.size)
        self._totals = np.minimum(largest, float(start))
        lengths = [np.square(terms, dtype=np.float64).sum() for terms in self._cuts.terms.T]
        self._sums = np.zeros((2, len(lengths) + 1))
        self._sums[1] = 1 / np.maximum([*lengths, rows], 1.0)
        self._sums[1, np.flatnonzero(checkpoints.caps(np.inf) == np.inf)] = 0.0
        self._sums[1, -1] *= bool(ladder.fixed_size)
        self._pace = 0.2

    @property
    def fewest(self) -> int | None:
        """The fewest moves that may be possible."""
        return int(self.possible.argmax()) if self.possible.any() else None

    def blame(self) -> Floats:
        """Return how many moves a looser band would save, for each column and then each mean."""
        columns = zip(
            np.split(self._stepped, self._cuts.starts[1:-1]), self._cuts.unordered, strict=True
        )
        falls = [
            np.ptp(own[1:]) if flat else np.abs(np.diff(own[1:])).sum() for own, flat in columns
        ]
        means = self._sums[0, : self._cuts.terms.shape[1] // 2 * 2].clip(0).reshape(-1, 2)
        return np.append(falls, np.abs(means[:, 0] - means[:, 1]))

    def _sizes_with_room(self, c: int, largest: int) -> Mask:
        (start, stop), rows = self._cuts.starts[c : c + 2], self._ladder.locked.size
        gaps = (self._cuts.cdf_left - self._cuts.cdf)[start:stop].copy()
        gaps[[0, -1]] = np.inf
        widest = start + np.argsort(-gaps, kind="stable")[: max(8, _EXAMINED // rows)]
        room = np.zeros(rows + 1, np.bool_)
        room[: largest + 1] = sizes_with_room(self._cuts, c, widest, largest)
        return room

    def advance(self, moves: int, worth: Floats) -> None:
        """Iterate with the band that whole numbers leave at `moves`, and rule out what follows."""
        shares, prices, ladder = self.shares.copy(), self._prices.copy(), self._ladder
        self._stepped = relax(
            self._cuts, self._below, self._band(ladder.size(moves)), worth, ladder.locked,
            self.shares, self._prices, self._totals, self._sums, ladder.fixed_size, self._pace,
            _ITERATIONS,
        )  # fmt: skip
        # Balance the two step sizes by how far each side moved (Applegate et al., 2021).
        moved = ((self.shares - shares) ** 2).sum()
        repriced = (self._widths * (self._prices - prices) ** 2).sum() * self._totals.size
        if moved > 0 and repriced > 0:
            self._pace = float(np.clip((self._pace**2 * moved / repriced) ** 0.25, 0.01, 10.0))
        self._rule_out(self._stepped, worth)

    def _own_size(self, c: int, size: int) -> int:
        """Guess how many values column c has in a subset of `size` rows."""
        if not self._missing[c]:
            return size
        guess = size * self._totals[c] / max(self.shares.sum(), 1.0)
        return int(max(min(guess, size), 1))

    def _band(self, size: int) -> Floats:
        """Return the least and the greatest share of the kept values allowed below each cut."""
        band = np.empty((2, self._below.size))
        for c, (start, stop) in enumerate(pairwise(self._cuts.starts)):
            own = self._own_size(c, size)
            cdf, cdf_left = self._cuts.cdf[start:stop], self._cuts.cdf_left[start:stop]
            fewest, most = count_limits(cdf, cdf_left, own, self._cuts.bands[c], self._cuts.tails)
            band[:, start:stop] = np.minimum(fewest, most) / own, np.maximum(fewest, most) / own
            band[:, start], band[:, stop - 1] = 0.0, 1.0
        return band

    def _rule_out(self, prices: Floats, worth: Floats) -> None:
        """Rule out each count at which even the cheapest rows pay more than the columns allow."""
        sum_prices = self._sums[0, :-1].clip(0)
        paid = row_prices(self._cuts, prices, sum_prices)
        self.losses = paid + self._sums[0, -1] - worth
        cheapest = self._ladder.cheapest(paid, np.arange(self._sizes.size))
        # The terms are single floats, and no standardised score is large in a subset that will do.
        rounding = 1e-9 * (1.0 + np.abs(prices).max() * paid.size)
        rounding += 1e-6 * sum_prices.sum() * (self._sizes.max() + 100)
        start, count = self.fewest or 0, 256
        while start < self._sizes.size:
            window = slice(start, start + count)
            sizes = self._sizes[window]
            ceilings = sum(self._ceilings(c, prices, sizes) for c in range(self._totals.size))
            self.possible[window] &= cheapest[window] <= ceilings + rounding
            if self.possible[window].sum() >= 128:
                break
            start, count = start + count, min(2 * count, 4096)

    def _ceilings(self, c: int, prices: Floats, sizes: Ints) -> Floats:
        """Return the most that column c can pay in a subset of each of the neighbouring `sizes`."""
        first, stop = max(sizes.min() - self._missing[c], 1), sizes.max() + 1
        own = first + np.flatnonzero(self._room[c][first:stop])
        ceilings = np.full(stop - first, -np.inf)
        ceiling_of = level_ceilings if self._cuts.unordered[c] else price_ceilings
        ceilings[own - first] = ceiling_of(self._cuts, c, prices, own)
        return _trailing_max(ceilings, self._missing[c])[sizes - first]


def _trailing_max(values: Floats, reach: int) -> Floats:
    """Return the greatest of each value and the `reach` before it."""
    if not reach:
        return values
    from scipy.ndimage import maximum_filter1d

    greatest: Floats = maximum_filter1d(values, reach + 1, origin=reach // 2, mode="nearest")
    return greatest
