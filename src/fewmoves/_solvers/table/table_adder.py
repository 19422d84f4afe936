"""Add: the fewest new rows that complete every column at once."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import cast

import numpy as np

from fewmoves._errors import Unreachable, verbs
from fewmoves._kernels.arrays import NO_FLOATS, Floats
from fewmoves._kernels.slots import ALLOWANCE
from fewmoves._problem.constraints.kolmogorov import Kolmogorov
from fewmoves._problem.constraints.total_variation import MissingShare, TotalVariation
from fewmoves._problem.goal import Band, Bands
from fewmoves._problem.solution import Solution
from fewmoves._solvers.column.resizer import Resizer, Scrutiny, Sizes
from fewmoves._solvers.planner import size_limit
from fewmoves._solvers.table.table_planner import Draft, TablePlanner

_FEW_SHARES = 8
_FIRST_WINDOW, _LAST_WINDOW = 64, 1 << 16
_TURNS_FOR_ADVICE = 30
"""Near tol 0, columns can leapfrog up to the size limit. A tolerance to suggest need not be the
least, so its search gives each trial this many turns a column."""


class TableAdder(TablePlanner):
    """Exact, since new rows are free to pair any values: the columns need only agree on a count."""

    action = "add"

    @property
    def _adders(self) -> list[Resizer]:
        return cast(list[Resizer], self._singles)

    def _draft(self, bands: Bands, rng: np.random.Generator, most: int | None) -> Draft | None:
        searches, own = self._searches(most), self._main_bands(bands)
        for scrutiny in ("none", "all"):
            if (agreed := self._agreed(searches, own, most, scrutiny)) is None:
                break
            parts = zip(self._adders, searches, agreed, own, strict=True)
            plans = [
                adder.plan_rows(search, found, band, rng) for adder, search, found, band in parts
            ]
            if all(plans):
                moves, joined = agreed[0][0], self._joined(list(filter(None, plans)), bands)
                return Draft(moves, partial(Solution, joined, moves, moves))
        return None

    def unreachable(self, bands: Bands, together: tuple[str, str] | None = None) -> Unreachable:
        obstacle = f"no size up to the limit of {size_limit(self._size):,} rows suits every column"
        return super().unreachable(bands, (obstacle, f"use {verbs('repair', 'remove')}"))

    def _test(self, most: int | None) -> Callable[[Band], bool]:
        searches = self._searches(most)
        turns = _TURNS_FOR_ADVICE * len(searches) if most is None else math.inf
        return lambda band: bool(
            self._agreed(searches, [band] * len(searches), most, "none", turns)
        )

    def _searches(self, most: int | None) -> list[Sizes]:
        room = (self._problem.size or size_limit(self._size)) - self._size
        return [adder.search(room if most is None else min(room, most)) for adder in self._adders]

    def _agreed(
        self,
        searches: list[Sizes],
        bands: list[Band],
        most: int | None,
        scrutiny: Scrutiny,
        turns: float = math.inf,
    ) -> list[tuple[int, int]] | None:
        """Let each column in turn move on to the next count that suits it, until all agree.

        The largest of the columns' own minima will not do: feasibility is not monotone in size.
        """
        found, moves, c = [(-1, -1)] * len(bands), 0, 0
        while found[c][0] != moves:
            own = self._adders[c].rows_to_move(searches[c], bands[c], moves, scrutiny)
            if own is None or (most is not None and own[0] > most) or (turns := turns - 1) < 0:
                return None
            if own[0] != moves:  # Leaping ahead would make advice that needs a vast result.
                moves = own[0] if turns < math.inf else self._first_whole(bands, own[0], most)
            found[c], c = own, (c + 1) % len(bands)
        return found

    def _first_whole(self, bands: list[Band], moves: int, most: int | None) -> int:
        """Return the first count from `moves` on at which whole rows can have the targets' shares.

        In a band narrower than a row that rules out most counts, far quicker than the columns do.
        """
        narrow = [
            (one.column.count, self._shares[c], band.tol + ALLOWANCE)
            for c, (one, band) in enumerate(zip(self._columns, bands, strict=True))
            if not (band.level or band.critical) and band.tol * (one.column.count + moves) < 0.5
        ]
        stop, width = most or size_limit(self._size), _FIRST_WINDOW
        while narrow and moves < stop:
            counts = np.arange(moves, moves + width)
            for size, shares, tol in narrow:
                for share in shares if counts.size else ():
                    due = (size + counts) * share
                    counts = counts[np.abs(due - due.round()) <= (size + counts) * tol]
            if counts.size:
                return int(counts[0])
            moves, width = moves + width, min(4 * width, _LAST_WINDOW)
        return moves

    @cached_property
    def _shares(self) -> list[Floats]:
        """For each column, a few shares that its result must have, if no new cell can be blank."""
        gappy = {one.name for one in self._problem.constraints if isinstance(one, MissingShare)}
        few = []
        for one in self._columns:
            if isinstance(one, Kolmogorov):
                values = one.ranking()[1]
                shares = np.concatenate(
                    one.law.bounds(values[:: -(-values.size // _FEW_SHARES)].copy())
                )
            else:
                shares = cast(TotalVariation, one).shares[:_FEW_SHARES]
            few.append(NO_FLOATS if one.name in gappy else np.unique(shares))
        return few
