"""Remove: the largest size at which the sample's own values fill every slot."""

from functools import cached_property

import numpy as np

from fewmoves._problem.goal import Band
from fewmoves._solvers.column.matching import Matching
from fewmoves._solvers.column.planner import Plan, Planner
from fewmoves._solvers.column.size_search import SizeSearch


class Remover(Planner):
    @cached_property
    def _sizes(self) -> SizeSearch:
        return SizeSearch(staying=self._candidates.locked, supply=self._profile)

    def moves(self, band: Band, most: int | None = None) -> int | None:
        locked = self._candidates.locked
        smallest = max(
            1 if locked is None else locked.size, 0 if most is None else self._size - most
        )
        size = self._sizes.find(self._size, smallest, band)
        return self._size - size if size else None

    def _attempt(self, band: Band, rng: np.random.Generator, most: int | None) -> Plan | None:
        moves = self.moves(band, most)
        if moves is None:
            return None
        size = self._size - moves
        choice = self._candidates.choose(Matching.either_way(self._profile, size, band, rng), rng)
        return Plan(choice.leaving, choice.old, np.empty(0), None, band.at(size), moves)

    def why_not(self, band: Band) -> tuple[str, str]:
        self._sizes.forget()
        self.moves(band)
        crowded, sparse = (self._sizes.culprits.get(kind) for kind in (True, False))
        found = [f"the sample has {sparse.describe()}"] if sparse else []
        found += [f"there are {crowded.describe('locked')}"] if crowded else []
        unlock = "unlock some values, or " if self._candidates.locked else ""
        return ", and ".join(found), f"{unlock}add or replace values with add() or repair()"
