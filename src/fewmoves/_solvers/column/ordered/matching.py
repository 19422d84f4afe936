"""Questions about the maximum matching of a profile's values to slots."""

from dataclasses import dataclass

import numpy as np

from fewmoves._kernels.arrays import NO_INTS, Ints, Mask
from fewmoves._problem.goal import Band
from fewmoves._ranks.profile import Profile
from fewmoves._solvers.column.ordered.sweep import sweep

_NO_MASK = np.empty(0, np.bool_)
_CERTAIN = -1


@dataclass
class Matching:
    """The matching to `size` slots that a sweep in one direction finds."""

    profile: Profile
    size: int
    band: Band
    backwards: bool = False

    def __post_init__(self) -> None:
        self.most = self.profile.size
        """No matching is larger. After `settle` on values in memory, this one is as large."""

    @classmethod
    def either_way(
        cls, profile: Profile, size: int, band: Band, rng: np.random.Generator
    ) -> "Matching":
        """Return the settled matching of a sweep in a random direction.

        Always sweeping upwards would lean the mean by a third of its standard error.
        """
        return cls(profile, size, band, backwards=bool(rng.integers(2))).settle()

    def doubtful(self, margin: int) -> Ints:
        """Return the gaps that need a closer look."""
        doubtful = np.zeros(self.profile.knots.x.size - 1, np.bool_)
        self.most = self._sweep(margin, doubtful=doubtful)
        spare, fewest = self.profile.source.spare, self.size - self.most
        if spare and self.size - self._sweep(_CERTAIN) <= fewest + int(spare * fewest):
            return NO_INTS
        return np.flatnonzero(doubtful)

    def settle(self) -> "Matching":
        self.profile.settle(self.doubtful)
        return self

    def reaches(self, count: int) -> bool:
        """Say whether `count` values can surely be matched, looking no closer than it takes."""

        def undecided(margin: int) -> Ints:
            gaps = self.doubtful(margin)
            return NO_INTS if self.most < count or self._sweep(_CERTAIN) >= count else gaps

        self.profile.settle(undecided)
        return self.most >= count and self._sweep(_CERTAIN) >= count

    def dropped(self) -> Ints:
        """Return how many values of each cell are left without a slot. Call `settle` first."""
        dropped = np.zeros(2 * self.profile.knots.x.size - 1, np.int64)
        self._sweep(_CERTAIN, dropped=dropped)
        return dropped

    def holes(self) -> Ints:
        """Return the empty slots, ascending. Call `settle` first.

        They serve for *any* largest matchable set of the values, not only the sweep's own: by the
        Mendelsohn-Dulmage theorem, one matching joins that set to the slots filled here.
        """
        matched = self._sweep(_CERTAIN) if self.profile.source.spare else self.most
        holes = np.empty(self.size - matched, np.int64)
        self._sweep(_CERTAIN, holes=holes)
        return holes[::-1].copy() if self.backwards else holes

    def _sweep(
        self,
        margin: int,
        *,
        doubtful: Mask = _NO_MASK,
        dropped: Ints = NO_INTS,
        holes: Ints = NO_INTS,
    ) -> int:
        shape = (self.size, self.band.at(self.size), self.band.tails, self.backwards)
        return sweep(*self.profile.knots[1:], *shape, margin, doubtful, dropped, holes)
