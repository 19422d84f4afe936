"""The size nearest to the sample's own at which a result exists.

Feasibility is not monotone in the size, so bisection would miss the optimum. Instead, each size
that fails yields a stretch that proves it. Testing a stretch takes constant time, so it is carried
on to rule out other sizes, and the data is looked at again only for a size that every known
stretch allows.
"""

import math
from typing import Any, Literal

import numpy as np

from fewmoves._kernels.arrays import Floats
from fewmoves._kernels.slots import SLACK
from fewmoves._problem.goal import Band
from fewmoves._ranks.profile import Profile
from fewmoves._solvers.column.filling import misfits, too_narrow
from fewmoves._solvers.column.matching import Matching
from fewmoves._solvers.column.obstacles import Stretch, obstacle
from fewmoves._solvers.column.stretches import AFTER_ALL, BEFORE_ALL, next_size
from fewmoves._targets import Target

_MOST_LEARNED = 32
_SURELY_CONTINUOUS = 8


class SizeSearch:
    """Sizes that take all of `staying` and can be filled from `supply`.

    With no `supply`, empty slots are filled from the target, rounded to `precision`. What one
    search learns speeds up the next, at any tolerance.
    """

    def __init__(
        self,
        staying: Profile | None,
        supply: Profile | None,
        precision: np.dtype[Any] | None = None,
    ) -> None:
        self._staying, self._supply = staying, supply
        self._precision = precision or np.dtype(np.float64)
        self._stretches: list[Stretch] = []
        self.scrutiny: Literal["none", "some", "all"] = "none"
        """Which empty slots to prove that floats can fill, at the price of a quantile each."""
        self.floats_interfere = False
        """Whether a slot that some real number fits has turned out to have no float."""
        self.culprits: dict[bool, Stretch] = {}
        """The last crowded (True) and sparse (False) stretch in the last search's way."""

    def find(self, start: int, stop: int, band: Band) -> int:
        """Return the first size that works from `start` to `stop`, up or down, or else 0."""
        self.culprits = {}
        step = 1 if stop >= start else -1
        size = start
        while (stop - size) * step >= 0:
            size = self._next_allowed(size, stop, band)
            if not size:
                break
            if stretch := obstacle(size, band, staying=self._staying, supply=self._supply):
                self._stretches.append(stretch)
                self._blame(stretch)
                size += step
            elif (following := self._fillable_from(size, band)) == size:
                return size
            else:
                size = following if step > 0 else size - 1
        return 0

    def forget(self) -> None:
        """Drop the stretches learned, which may have been found on rougher knots."""
        self._stretches = []

    def _next_allowed(self, start: int, stop: int, band: Band) -> int:
        rows = np.array([stretch[:4] for stretch in self._stretches], np.float64).reshape(-1, 4)
        shape = band.tol, band.tails, band.critical, band.reference_share
        size, culprit = next_size(rows, start, stop, *shape)
        if culprit >= 0:
            self._blame(self._stretches[culprit])
        return size

    def _blame(self, stretch: Stretch) -> None:
        self.culprits[stretch.crowded] = stretch

    def _fillable_from(self, size: int, band: Band) -> int:
        """Return `size` if the target can fill its empty slots, or the next that might do."""
        if self._supply is not None or self._staying is None:
            return size
        target, tol = self._staying.target, band.at(size) + SLACK
        # From here on some real number fits every slot; below, only atoms do.
        roomy = max(size + 1, math.ceil(0.5 / tol) - 1)
        if too_narrow(target, size, band):
            return roomy
        narrow = tol < 0.5 / size
        if not narrow and self.scrutiny == "none":
            return size
        holes = Matching(self._staying, size, band).settle().holes()
        whole = narrow or self.scrutiny == "all"
        found = misfits(target, holes, size, band, self._precision, whole=whole)
        if not found.size:
            return size
        self._learn_gaps(target, found)
        self.floats_interfere |= not narrow
        left, right = target._bounds(found)
        if narrow and np.count_nonzero(left == right) >= _SURELY_CONTINUOUS:
            return roomy
        # A failure that no stretch explains comes from a noisy cdf, and would recur.
        return 2 * size if self._next_allowed(size, size, band) else size + 1

    def _learn_gaps(self, target: Target, values: Floats) -> None:
        """Record that nothing can be written between each value and its two neighbours."""
        values = np.unique(values)
        values = values[:: max(1, values.size // _MOST_LEARNED)].copy()
        left, right = target._bounds(values)
        first, last = target._support()
        for towards in (np.inf, -np.inf):
            with np.errstate(over="ignore"):
                rounded = np.nextafter(
                    values.astype(self._precision), self._precision.type(towards)
                )
            # Atoms are written exactly, whatever the precision.
            neighbours = np.where(left == right, rounded, np.nextafter(values, towards))
            lows, highs = np.minimum(values, neighbours), np.maximum(values, neighbours)
            before = np.where(lows < first, BEFORE_ALL, target._bounds(lows)[1])
            through = np.where(highs > last, AFTER_ALL, target._bounds(highs)[0])
            rows = zip(before, through, lows, highs, strict=True)
            self._stretches += [Stretch(False, row[0], row[1], 0, row[2], row[3]) for row in rows]
