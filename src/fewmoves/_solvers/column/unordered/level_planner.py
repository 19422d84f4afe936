"""What the three planners for text and categories have in common.

At a given size, the distance is a sum over the levels of a term that is convex in the level's
count. So each further value taken from a level, or given to it, is a *unit* that gains no more than
the one before, and the best k moves are the best k units.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple, cast

import numpy as np

from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._kernels.misfit import Yardstick, misfits
from fewmoves._kernels.slots import SLACK
from fewmoves._problem.constraints.total_variation import TotalVariation
from fewmoves._problem.goal import Band
from fewmoves._problem.problem import Problem
from fewmoves._solvers.column.column_planner import ColumnPlanner
from fewmoves._solvers.column.unordered.knapsack import cheapest

_MOST_STRAYS = 16
_EVEN = Yardstick(critical=1.0)


class Case(NamedTuple):
    """Bounds on each level's count, within which one yardstick holds."""

    low: Ints
    high: Ints
    yardstick: Yardstick
    tol: float

    def limit(self, size: int) -> float:
        return self.yardstick.critical or self.tol * size


class Units(NamedTuple):
    """Possible moves, best first: each one's level, its turn in that level, and what it changes."""

    levels: Ints
    turns: Ints
    changes: Floats


class LevelPlanner(ColumnPlanner):
    """Works on counts, and picks rows last. One more level stands for a pool's unknown ones."""

    kind = TotalVariation

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._main = main = cast(TotalVariation, problem.constraints[0])
        self._shares, self._counts = np.append(main.shares, 0.0), np.append(main.counts, 0)
        self._size = int(main.counts.sum())
        self._low, self._high = self._counts.copy(), self._counts.copy()
        if self.action != "add":
            self._low[:-1] = 0 if problem.locked is None else main.tally(main.ids[problem.locked])
        if self._pool is not None:
            ids = main.ids_of(self._pool.floats)
            self._pool_ids = np.where(
                (ids < 0) & ~np.isnan(self._pool.floats), main.shares.size, ids
            )
            self._high += np.bincount(self._pool_ids + 1, minlength=self._shares.size + 1)[1:]
        elif self.action != "remove":
            self._high[self._shares > 0] = 2**53

    def is_exact(self, band: Band) -> bool:
        is_two_sample = bool(band.level and self._main.reference_size)
        return not is_two_sample or self._strays().size <= _MOST_STRAYS

    def _strays(self) -> Ints:
        """Return the sample's levels that the target lacks and that could be emptied."""
        return np.flatnonzero((self._shares == 0) & (self._counts > 0) & (self._low == 0))

    def _cases(self, band: Band) -> Iterator[Case]:
        """Yield the ways to meet `band`.

        A test between two samples has a degree of freedom for each level left in either, so it
        has a case for each choice of `_strays` that stay.
        """
        if not band.level:
            yield Case(self._low, self._high, Yardstick(), band.tol + SLACK)
            return
        unwanted, strays = self._shares == 0, self._strays()
        for staying in self._choices(strays) if self._main.reference_size else [[]]:
            low, high = self._low.copy(), np.where(unwanted, self._counts, self._high)
            high[strays] = 0
            low[staying], high[staying] = 1, self._counts[staying]
            present = int(np.count_nonzero(high[unwanted]))
            if self._main.reference_size or not present:
                yield Case(low, high, self._main.yardstick(band.level, present), 0.0)

    def _choices(self, strays: Ints) -> list[list[int]]:
        """Return the sets of `strays` to try keeping: all if they are few, or else the largest."""
        listed = strays[np.argsort(-self._counts[strays], kind="stable")].tolist()
        if 2**strays.size <= _MOST_STRAYS:
            return [[*one] for k in range(strays.size + 1) for one in combinations(listed, k)]
        counts = np.unique(np.linspace(0, strays.size, _MOST_STRAYS + 1).round().astype(int))
        return [listed[:count] for count in counts]

    def _misfit(self, counts: Ints, size: int, case: Case) -> float:
        return float(misfits(counts, size, self._shares, case.yardstick).sum())

    def _units(self, counts: Ints, bound: Ints, size: int, case: Case) -> Units:
        """Return the moves that take `counts` towards `bound`, in a column of `size` values.

        Among those that gain alike, the ones come first that leave the error most evenly spread.
        """
        room = np.abs(bound - counts)
        levels = np.repeat(np.arange(room.size), room)
        turns = np.arange(levels.size) - (room.cumsum() - room)[levels]
        step, shares = np.sign(bound - counts)[levels], self._shares[levels]
        before = counts[levels] + step * turns
        changes, unevenness = (
            misfits(before + step, size, shares, by) - misfits(before, size, shares, by)
            for by in (case.yardstick, _EVEN)
        )
        unevenness[shares == 0] = step[shares == 0] * np.inf
        # Rounding must not break the tie among the many units that change the total by a half.
        coarse = changes if case.yardstick.critical else changes.round(8)
        best = np.lexsort((turns, unevenness, coarse))
        return Units(levels[best], turns[best], changes[best])

    def _gifts(self, counts: Ints, size: int, case: Case) -> Units:
        """Return the values that could be added, leaving out those that no answer would need."""
        useful = np.ceil(size * self._shares).astype(np.int64) if self._pool is None else case.high
        return self._units(counts, np.maximum(counts, np.minimum(useful, case.high)), size, case)

    def _leaving(
        self, counts: Ints, units: Units, moves: int, room: float, rng: np.random.Generator
    ) -> Ints:
        """Return the rows that go: those above `counts`, and `moves` of `units` within `room`."""
        cost, locked = self._problem.cost, self._problem.locked
        ids = self._main.ids if locked is None else np.where(locked, -1, self._main.ids)
        queue, starts = _queues(ids, self._shares.size, cost, rng)
        forced, chosen = self._counts - counts, np.arange(moves)
        if cost is not None:
            rows = queue[starts[units.levels] + forced[units.levels] + units.turns]
            chosen = cheapest(cost[rows], units.changes, chosen, room)
        return _heads(
            queue, starts, forced + np.bincount(units.levels[chosen], minlength=counts.size)
        )

    def _arriving(self, levels: Ints, rng: np.random.Generator) -> tuple[Floats, Ints | None]:
        """Return new values of those `levels`, and with a pool the rows that they come from."""
        if self._pool is None:
            return self._main.codes[0][np.sort(levels)], None
        queue, starts = _queues(self._pool_ids, self._shares.size, None, rng)
        source = _heads(queue, starts, np.bincount(levels, minlength=self._shares.size))
        return self._pool.floats[source], source

    def _describe(self, level: int, count: int, whose: str = "") -> str:
        """Return such as "no rows of 'm', where the target has 40%"."""
        rows = f"{count:,} {whose}row{'s' * (count != 1)}" if count else "no rows"
        name = self._main.show(level)
        return f"{rows} of {name}, where the target has {100 * self._shares[level]:.3g}%"

    def _shortage(self, size: int, band: Band) -> str | None:
        """Name the level whose bounds alone keep `size` values from `band`, if any do."""
        due = size * self._shares
        lacking, surplus = np.maximum(due - self._high, 0), np.maximum(self._low - due, 0)[:-1]
        if max(lacking.sum(), surplus.sum()) <= (band.tol + SLACK) * size:
            return None
        if surplus.sum() > lacking.sum():
            level, whose = int(surplus.argmax()), "locked " * (self.action != "add")
            return f"the sample has {self._describe(level, int(self._low[level]), whose)}"
        absent = np.where(self._high == 0, self._shares, 0.0)
        level = int((absent if absent.sum() > band.tol else lacking).argmax())
        others = int(np.count_nonzero(absent)) - 1 if absent[level] else 0
        have = "the sample has" if self._pool is None else "the sample and the pool have"
        more = f", and lacks {others:,} more of the target's levels" * bool(others)
        held = int(self._high[level])
        return f"{have} {'only ' * bool(held)}{self._describe(level, held)}{more}"


def _queues(
    ids: Ints, levels: int, cost: Floats | None, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """Return the rows by level, cheapest first or else at random, and where each level starts."""
    rows = rng.permutation(np.flatnonzero(ids >= 0))
    if cost is not None:
        rows = rows[np.argsort(cost[rows], kind="stable")]
    counts = np.bincount(ids[rows], minlength=levels)
    narrow = ids[rows].astype(np.min_scalar_type(levels))  # NumPy sorts those by radix.
    return rows[np.argsort(narrow, kind="stable")], counts.cumsum() - counts


def _heads(queue: Ints, starts: Ints, counts: Ints) -> Ints:
    """Return the first `counts` rows of each level."""
    return queue[np.arange(counts.sum()) + np.repeat(starts - (counts.cumsum() - counts), counts)]
