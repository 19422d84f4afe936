"""Remove: the largest size at which the sample's own values fill every slot."""

import numpy as np

from fewmoves._errors import verbs
from fewmoves._problem.goal import Band
from fewmoves._problem.solution import Plan
from fewmoves._solvers.column.column_planner import ColumnPlanner, Counter
from fewmoves._solvers.column.matching import Matching
from fewmoves._solvers.column.size_search import SizeSearch


class Remover(ColumnPlanner):
    """Searches the sizes downwards from n, then keeps a maximum matching to that many slots."""

    action = "remove"

    def _search(self, most: int | None) -> SizeSearch:
        locked = self._candidates.locked
        least = max(1 if locked is None else locked.size, 0 if most is None else self._size - most)
        return SizeSearch(self._size, least, staying=locked, supply=self._profile)

    def counter(self, most: int | None = None) -> Counter:
        return self._search(most).moves

    def plan(self, band: Band, rng: np.random.Generator, most: int | None) -> Plan | None:
        if (moves := self._search(most).moves(band)) is None:
            return None
        size = self._size - moves
        choice = self._candidates.choose(Matching.either_way(self._profile, size, band, rng), rng)
        return Plan(choice.rows, choice.old, tol=band.at(size), lower_bound=moves)

    def why_not(self, band: Band) -> tuple[str, str]:
        crowded, sparse = self._search(None).culprits(band)
        found = [f"the sample has {sparse.describe()}"] if sparse else []
        found += [f"there are {crowded.describe('locked')}"] if crowded else []
        unlock = "unlock some values, or " if self._candidates.locked else ""
        return ", and ".join(found), f"{unlock}add or replace values with {verbs('add', 'repair')}"
