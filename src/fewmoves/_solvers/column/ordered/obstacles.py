"""Why a tolerance cannot be met, in terms of the values at fault."""

import math
from collections.abc import Callable
from typing import NamedTuple

from fewmoves._problem.goal import Band
from fewmoves._ranks.profile import Profile
from fewmoves._solvers.column.ordered.matching import Matching
from fewmoves._solvers.column.ordered.stretches import AFTER_ALL, BEFORE_ALL, worst_stretch


class Stretch(NamedTuple):
    """Values that are too many, from `low` to `high`, or too few, strictly between the two."""

    crowded: bool
    mass_before: float
    mass_through: float
    held: int
    low: float
    high: float

    @property
    def mass(self) -> float:
        return max(0.0, min(self.mass_through, 1.0) - max(self.mass_before, 0.0))

    def is_short(self, tol: float) -> bool:
        """Say whether the target has more mass here than `tol` lets a sample go without."""
        return self.mass > tol * (
            (self.mass_before != BEFORE_ALL) + (self.mass_through != AFTER_ALL)
        )

    def describe(self, show: Callable[[float], str] = "{:.6g}".format, whose: str = "") -> str:
        """Return such as 'no values below 0.6, where the target has 60% of its mass'."""
        if self.mass_before == BEFORE_ALL and self.mass_through == AFTER_ALL:
            place = "in all"
        elif self.mass_before == BEFORE_ALL:
            place = f"below {show(self.high)}"
        elif self.mass_through == AFTER_ALL:
            place = f"above {show(self.low)}"
        elif not self.crowded:
            place = f"between {show(self.low)} and {show(self.high)}"
        elif self.low == self.high:
            place = f"at {show(self.low)}"
        elif self.low == -math.inf:
            place = f"up to {show(self.high)}"
        elif self.high == math.inf:
            place = f"from {show(self.low)} up"
        else:
            place = f"from {show(self.low)} to {show(self.high)}"
        count = f"{'' if self.crowded else 'only '}{self.held:,}" if self.held else "no"
        values = f"{whose} value{'s' * (self.held != 1)}".strip()
        return f"{count} {values} {place}, where the target has {100 * self.mass:.3g}% of its mass"


def known_obstacle(profile: Profile, size: int, band: Band, *, crowded: bool) -> Stretch | None:
    """Return the worst stretch that the knots show so far."""
    x, left, right, below, upto = profile.knots
    low, high = worst_stretch(left, right, below, upto, size, band.at(size), band.tails, crowded)
    if low < 0:
        return None
    ends = float(x[low]), float(x[high])
    if crowded:
        return Stretch(True, left[low], right[high], int(upto[high] - below[low]), *ends)
    before = right[low] if low else BEFORE_ALL
    through = left[high] if high < x.size - 1 else AFTER_ALL
    return Stretch(False, before, through, int(below[high] - upto[low]), *ends)


def obstacle(
    size: int, band: Band, *, staying: Profile | None, supply: Profile | None
) -> Stretch | None:
    """Return what stops `size` slots from taking all of `staying` and being filled from `supply`.

    If each can be done, one matching does both (Mendelsohn and Dulmage, 1958).
    """
    for profile, crowded in ((staying, True), (supply, False)):
        while profile is not None:
            knots = profile.knots
            if stretch := known_obstacle(profile, size, band, crowded=crowded):
                return stretch
            matching = Matching(profile, size, band)
            profile.refine(matching.doubtful, matching.finest)
            if profile.knots is knots:
                break
    return None
