"""One large set of rows that is within tolerance in every column.

The linear relaxation rules out the sizes that are too large and says roughly which rows to keep.
A local search then tries the sizes that remain, from the top.
"""

import numpy as np

from fewmoves._kernels.arrays import Floats, Mask
from fewmoves._kernels.hashing import draw_seed
from fewmoves._solvers.table.checkpoints import Checkpoints
from fewmoves._solvers.table.relaxation import Relaxation
from fewmoves._solvers.table.search_kernels import WINDOW, search

_MOST_ROUNDS = 25
_MOST_REFINEMENTS = 40
_MOST_FAILURES = 14
_LEAST_STEPS = 300
_SMALL_WORK = 500_000
"""Small tables, whose steps are cheap, get about this many more operations for each attempt."""
_LOYALTY = 40.0
"""How much the relaxation's advice weighs in the search, against one value out of place."""
_PATIENCE = 3
"""How many rounds, or attempts, may pass without progress."""
_GOOD_ENOUGH = 0.001
"""Stop once the rows removed are proved to be within this fraction of the fewest."""


class SubsetFinder:
    """Masks are over the rows as `checkpoints` numbers them, which must be in random order."""

    def __init__(self, checkpoints: Checkpoints, locked: Mask, rng: np.random.Generator) -> None:
        self._checkpoints, self._locked, self._rng = checkpoints, locked, rng
        self.relaxation = Relaxation(checkpoints, locked)
        self._worth = np.ones(locked.size)
        self._failed = np.zeros(locked.size + 1, np.bool_)
        cuts = checkpoints.cuts
        self._step_work = 4 * cuts.cdf.size + cuts.bins[:WINDOW].size

    def relax(self, least: int) -> None:
        """Lower the top size until it stops falling, or falls below `least`."""
        stalled = 0
        for _ in range(_MOST_ROUNDS):
            top = self.relaxation.top
            if top < least or stalled == _PATIENCE:
                return
            self.relaxation.advance(top, self._worth)
            fell = top - self.relaxation.top > _GOOD_ENOUGH * (self._locked.size - top)
            stalled = 0 if fell else stalled + 1

    def descend(self, least: int) -> Mask | None:
        """Try possible sizes from the top down to `least`, in growing strides."""
        goal, rows = self.relaxation.top, self._locked.size
        stride = max(1.0, _GOOD_ENOUGH * (rows - goal))
        for failures in range(_MOST_FAILURES + _SMALL_WORK // (20 * self._step_work)):
            if goal < least:
                break
            kept = self._attempt(goal, effort=1 + min(failures // 3, 2))
            lower = least + np.flatnonzero(self.relaxation.possible[least:goal])
            if kept is not None or not lower.size:
                return kept
            goal = int(lower[-min(int(stride), (lower.size + 2) // 3)])
            stride *= 2
        return None

    def glance(self, least: int) -> Mask | None:
        """Try a few sizes, spread evenly from the top down to `least` or to half the top."""
        lowest = max(least, self.relaxation.top // 2)
        sizes = lowest + np.flatnonzero(self.relaxation.possible[lowest:])
        count = min(sizes.size, _PATIENCE + _SMALL_WORK // (50 * self._step_work))
        for goal in sizes[np.linspace(sizes.size - 1, 0, count).astype(np.int64)].tolist():
            if (kept := self._attempt(goal)) is not None:
                return kept
        return None

    def climb(self, kept: Mask) -> Mask:
        """Try the sizes that were skipped, by bisection and then one by one."""
        failures = 0
        while failures < 2 * _PATIENCE:
            size = int(kept.sum())
            if self.relaxation.top - size <= _GOOD_ENOUGH * (kept.size - size):
                break
            above = size + 1 + np.flatnonzero(self.relaxation.possible[size + 1 :])
            untried = above[~self._failed[above]]
            if not untried.size:
                break
            before_failure = int(np.append(self._failed[above], True).argmax())
            larger = self._attempt(int(untried[before_failure // 2]), kept)
            kept, failures = (kept, failures + 1) if larger is None else (larger, 0)
        return kept

    def cheapen(self, kept: Mask, cost: Floats) -> Mask:
        """Look for as many rows whose removal costs less, by making dear rows worth more."""
        spread = np.abs(cost - np.median(cost)).mean()
        if not spread:
            return kept
        dearness = (cost - np.median(cost)) / spread
        for emphasis in (1.0, 0.3, 0.1, 0.03):
            self._worth = np.maximum(1.0 + emphasis * dearness, 0.01)
            for _ in range(2 * _PATIENCE):
                self.relaxation.advance(int(kept.sum()), self._worth)
            for _ in range(_PATIENCE):
                if (other := self._attempt(int(kept.sum()))) is not None:
                    kept = max(kept, other, key=lambda rows: (rows.sum(), cost[rows].sum()))
        return kept

    def _attempt(self, goal: int, start: Mask | None = None, effort: int = 1) -> Mask | None:
        """Search for `goal` rows, from `start` or from a rounding of the relaxation."""
        relaxation, rows = self.relaxation, self._locked.size
        if start is None:
            if self._failed.any():
                relaxation.advance(goal, self._worth)
            urge = relaxation.shares / (1.0 - self._rng.random(rows)) - 1e-9 * relaxation.losses
            kept = np.zeros(rows, np.bool_)
            kept[np.argpartition(np.where(self._locked, -np.inf, -urge), goal - 1)[:goal]] = True
        else:
            kept = start.copy()
        for _ in range(_MOST_REFINEMENTS if relaxation.possible[goal] else 0):
            if not self._search(kept, goal, effort):
                break
            if self._checkpoints.confirm(kept):
                return kept
        self._failed[goal] = True
        return None

    def _search(self, kept: Mask, goal: int, effort: int) -> bool:
        """Change `kept` in place until it passes the checkpoints, in one manner after another."""
        patience = effort * (_LEAST_STEPS + _SMALL_WORK // self._step_work)
        manners = [(_LOYALTY, False), (_LOYALTY, True)]
        if patience > 2 * effort * _LEAST_STEPS:
            # Among few rows, whole numbers matter so much that the relaxation can mislead.
            manners += [(0.0, False), (0.0, True)]
        cuts, losses, seed = self._checkpoints.cuts, self.relaxation.losses, draw_seed(self._rng)
        return any(
            search(cuts, kept, self._locked, loyalty * losses, goal, patience, smooth, seed)
            for loyalty, smooth in manners
        )
