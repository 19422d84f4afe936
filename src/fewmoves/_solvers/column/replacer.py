"""Replace: keep the size, and swap the values without a slot for new ones in the empty slots."""

import numpy as np

from fewmoves._problem.goal import Band
from fewmoves._solvers.column.filling import Floor, fill_holes, floor_of, too_narrow
from fewmoves._solvers.column.matching import Matching
from fewmoves._solvers.column.obstacles import Stretch, obstacle
from fewmoves._solvers.column.planner import Plan, Planner


class Replacer(Planner):
    _floor: tuple[bool, Floor] | None = None

    def moves(self, band: Band, most: int | None = None) -> int | None:
        if not self.suffices(band, most):
            return None
        return self._size - Matching(self._profile, self._size, band).settle().most

    def best(self, tails: bool, most: int | None = None) -> float:
        pooled = self._candidates.pool is not None
        return self._least(tails, most, 0.0 if pooled else self._floor_for(tails).tol)

    def suffices(self, band: Band, most: int | None) -> bool:
        # Locks and pools decide whether there is an answer, but never add a move to one.
        if too_narrow(self._target, self._size, band) or self._obstacle(band):
            return False
        return most is None or Matching(self._profile, self._size, band).reaches(self._size - most)

    def _attempt(self, band: Band, rng: np.random.Generator, most: int | None) -> Plan | None:
        if not self.suffices(band, most):
            return None
        matching = Matching.either_way(self._profile, self._size, band, rng)
        choice, pool = self._candidates.choose(matching, rng), self._candidates.pool
        tol = band.at(self._size)
        if pool is not None:
            spares = pool[choice.source]
            return Plan(choice.leaving, choice.old, spares, choice.source, tol, spares.size)
        if (new := fill_holes(matching, self._precision, rng)) is None:
            return None
        # A plan made on counts alone may take out a value and put the same one back.
        moved = new != choice.old
        fewest = self._size - matching.most
        return Plan(choice.leaving[moved], choice.old[moved], new[moved], None, tol, fewest)

    def why_not(self, band: Band) -> tuple[str, str]:
        size, pooled = self._size, self._candidates.pool is not None
        if not too_narrow(self._target, size, band) and (stretch := self._obstacle(band)):
            if stretch.crowded:
                return f"there are {stretch.describe('locked')}", "unlock some of them"
            return f"the sample and the pool have {stretch.describe()}", "extend the pool there"
        if not pooled and (floor := self._floor_for(band.tails)).by_rounding:
            return (
                f"near {floor.at:.9g}, neighbouring {self._precision} values are too far apart to "
                "hold the target's quantiles",
                "shift or rescale the data" + " or use float64" * (self._precision.itemsize < 8),
            )
        if self._target._continuous:
            return (
                f"{size:,} values come no closer than 1/(2n) = {0.5 / size:.6g} to a continuous "
                "target",
                "use add()",
            )
        return (
            f"no {size:,} values can match the target's mass at and below "
            f"{self._floor_for(band.tails).at:.6g} that closely",
            "use add() or reweight()",
        )

    def _obstacle(self, band: Band) -> Stretch | None:
        candidates = self._candidates
        return obstacle(self._size, band, staying=candidates.locked, supply=candidates.with_pool)

    def _floor_for(self, tails: bool) -> Floor:
        if self._floor is None or self._floor[0] != tails:
            self._floor = tails, floor_of(self._target, self._size, tails, self._precision)
        return self._floor[1]
