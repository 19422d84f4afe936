"""The linear relaxation of the common subset: where to start, and which sizes cannot be."""

from itertools import pairwise

import numpy as np

from fewmoves._kernels.arrays import Floats, Mask
from fewmoves._solvers.table.checkpoints import Checkpoints
from fewmoves._solvers.table.cuts import count_limits
from fewmoves._solvers.table.relaxation_kernels import (
    price_ceilings,
    relax,
    row_prices,
    sizes_with_room,
)

_ITERATIONS = 30
_EXAMINED = 500_000
"""How many pairs of a size and a cut to examine in each column, for want of room."""


class Relaxation:
    """`possible[N]` is False only once it is proved that no N rows are within tolerance."""

    def __init__(self, checkpoints: Checkpoints, locked: Mask) -> None:
        # Later checkpoints have other bins, so the prices stay with these.
        self._cuts, self._below = checkpoints.cuts, checkpoints.below
        self._widths = checkpoints.widths
        self._locked = locked
        self._missing = self._cuts.missing.tolist()
        largest = self._cuts.largest.tolist()
        self._room = [self._sizes_with_room(c, most) for c, most in enumerate(largest)]
        self.possible = np.arange(locked.size + 1) >= locked.sum()
        for room, missing in zip(self._room, self._missing, strict=True):
            self.possible &= _trailing_max(room.astype(np.float64), missing) > 0
        self.shares = np.ones(locked.size)
        self.losses = np.zeros(locked.size)
        """What keeping each row costs, at the latest prices, over what it is worth."""
        self._prices = np.zeros(self._below.size)
        self._totals = np.array(largest, np.float64)
        self._pace = 0.2

    @property
    def top(self) -> int:
        """The largest size that may be possible, or 0."""
        return int(np.flatnonzero(self.possible).max(initial=0))

    def _sizes_with_room(self, c: int, largest: int) -> Mask:
        start, stop = self._cuts.starts[c : c + 2]
        gaps = (self._cuts.cdf_left - self._cuts.cdf)[start:stop].copy()
        gaps[[0, -1]] = np.inf
        widest = start + np.argsort(-gaps, kind="stable")[: max(8, _EXAMINED // self._locked.size)]
        room = np.zeros(self._locked.size + 1, np.bool_)
        room[: largest + 1] = sizes_with_room(self._cuts, c, widest, largest)
        return room

    def advance(self, size: int, worth: Floats) -> None:
        """Iterate with the band that whole numbers leave at `size`, and rule out what follows."""
        shares, prices = self.shares.copy(), self._prices.copy()
        band = self._band(size)
        stepped = relax(
            self._cuts, self._below, band, worth, self._locked,
            self.shares, self._prices, self._totals, self._pace, _ITERATIONS,
        )  # fmt: skip
        # Balance the two step sizes by how far each side moved (Applegate et al., 2021).
        moved = ((self.shares - shares) ** 2).sum()
        repriced = (self._widths * (self._prices - prices) ** 2).sum() * self._totals.size
        if moved > 0 and repriced > 0:
            self._pace = float(np.clip((self._pace**2 * moved / repriced) ** 0.25, 0.01, 10.0))
        self._rule_out(stepped, worth)

    def _own_size(self, c: int, size: int) -> int:
        """Guess how many values column c has in a subset of `size` rows."""
        if not self._missing[c]:
            return size
        guess = size * self._totals[c] / max(self.shares.sum(), 1.0)
        return int(max(min(guess, size), 1))

    def _band(self, size: int) -> Floats:
        band = np.empty((2, self._below.size))
        for c, (start, stop) in enumerate(pairwise(self._cuts.starts)):
            own = self._own_size(c, size)
            cdf, cdf_left = self._cuts.cdf[start:stop], self._cuts.cdf_left[start:stop]
            fewest, most = count_limits(cdf, cdf_left, own, self._cuts.bands[c], self._cuts.tails)
            band[:, start:stop] = np.minimum(fewest, most) / own, np.maximum(fewest, most) / own
            band[:, start], band[:, stop - 1] = 0.0, 1.0
        return band

    def _rule_out(self, prices: Floats, worth: Floats) -> None:
        """Rule out each size at which even the cheapest rows pay more than the columns allow."""
        paid = row_prices(self._cuts, prices)
        self.losses = paid - worth
        cheapest = np.concatenate(
            [[0.0], paid[self._locked], np.sort(paid[~self._locked])]
        ).cumsum()
        rounding = 1e-9 * (1.0 + np.abs(prices).max() * paid.size)
        stop, count = self.top + 1, 256
        while stop > 1:
            start = max(stop - count, 1)
            ceilings = sum(self._ceilings(c, prices, start, stop) for c in range(self._totals.size))
            self.possible[start:stop] &= cheapest[start:stop] <= ceilings + rounding
            if self.possible[start:stop].sum() >= 128:
                break
            stop, count = start, 2 * count

    def _ceilings(self, c: int, prices: Floats, start: int, stop: int) -> Floats:
        """Return the most that column c can pay in a subset of each size in ``start:stop``."""
        first = max(start - self._missing[c], 1)
        sizes = first + np.flatnonzero(self._room[c][first:stop])
        ceilings = np.full(stop - first, -np.inf)
        ceilings[sizes - first] = price_ceilings(self._cuts, c, prices, sizes)
        return _trailing_max(ceilings, self._missing[c])[start - first :]


def _trailing_max(values: Floats, reach: int) -> Floats:
    """Return the greatest of each value and the `reach` before it."""
    if not reach:
        return values
    from scipy.ndimage import maximum_filter1d

    greatest: Floats = maximum_filter1d(values, reach + 1, origin=reach // 2, mode="nearest")
    return greatest
