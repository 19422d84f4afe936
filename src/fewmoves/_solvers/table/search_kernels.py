"""Local search for rows that satisfy every cut of every column.

One row leaves or enters at each step: the one that leaves the least weighted violation. A cut
that stays violated grows heavier until some step mends it, which carries the search out of a
local minimum, and then slowly forgets.
"""

import numpy as np

from fewmoves._kernels.arrays import Floats, Ints, Mask
from fewmoves._kernels.hashing import mix
from fewmoves._kernels.jit import kernel
from fewmoves._solvers.table.cuts import Cuts, count_limits, kept_counts

WINDOW = 2048
"""How many rows one step looks at. They must come in random order."""

_REMEMBERED = 4
_PROGRESS = 0.9
_GROWTH, _MEMORY = 0.5, 0.99
_CENTRING, _FLATTENING, _REACH = 1.5, 0.75, 0.03


@kernel
def _limits(cuts: Cuts, c: int, size: int, memory: Ints, sizes: Ints) -> Ints:
    """Return column c's limits at `size`. The search hovers, so the last few are remembered."""
    start, stop = cuts.starts[c], cuts.starts[c + 1]
    limits: Ints = memory[size % _REMEMBERED, 2 * start : 2 * stop].reshape(2, -1)
    if sizes[size % _REMEMBERED, c] != size:
        sizes[size % _REMEMBERED, c] = size
        fresh = count_limits(
            cuts.cdf[start:stop], cuts.cdf_left[start:stop], size, cuts.bands[c], cuts.tails
        )
        for k in range(stop - start):
            limits[0, k], limits[1, k] = fresh[0, k], fresh[1, k]
        limits[1, -1] = min(limits[1, -1], cuts.largest[c])
    return limits


@kernel
def _penalty(count: int, fewest: int, most: int, centring: float) -> float:
    """Return by how much `count` misses its limits, plus a pull towards their middle."""
    miss = max(fewest - count, count - most)
    half = max(most - fewest, 0) >> 1
    return max(miss, 0) + centring * (max(miss + half, 0) / (half + 1)) ** 2


@kernel
def _weigh(counts: Ints, limits: Ints, weights: Floats, learning: bool) -> int:
    """Return one column's total violation and, if `learning`, update its weights."""
    total = 0
    for k in range(counts.size):
        miss = max(limits[0, k] - counts[k], counts[k] - limits[1, k], 0)
        total += miss
        if learning:
            weights[k] = 1.0 + (weights[k] - 1.0) * _MEMORY + _GROWTH * (miss > 0)
    return total


@kernel
def _standing(counts: Ints, limits: Ints, weights: Floats, centring: float) -> float:
    total = 0.0
    for k in range(counts.size):
        total += weights[k] * _penalty(counts[k], limits[0, k], limits[1, k], centring)
    return total


@kernel
def _outcomes(
    counts: Ints, limits: Ints, weights: Floats, centring: float, change: int, outcome: Floats
) -> float:
    """Write what moving each bin's count by `change` would cost, less the number returned."""
    saved, total = 0.0, 0.0
    for k in range(counts.size):
        still = _penalty(counts[k], limits[0, k], limits[1, k], centring)
        moved = _penalty(counts[k] + change, limits[0, k], limits[1, k], centring)
        outcome[k] = saved
        saved += weights[k] * (still - moved)
        total += weights[k] * moved
    return total


@kernel
def _flatten(outcome: Floats) -> None:
    """Take most of the long waves out of `outcome`, keeping its mean.

    A step shifts every cut above it, so long waves swamp the outcomes; in a narrow band the short
    ones, which are as much at fault, would never be mended.
    """
    reach = max(int(_REACH * outcome.size), 1)
    running = np.zeros(outcome.size + 1)
    for k in range(outcome.size):
        running[k + 1] = running[k] + outcome[k]
    mean = running[-1] / outcome.size
    for k in range(outcome.size):
        low, high = max(k - reach, 0), min(k + reach + 1, outcome.size)
        outcome[k] -= _FLATTENING * ((running[high] - running[low]) / (high - low) - mean)


@kernel
def search(
    cuts: Cuts,
    kept: Mask,
    locked: Mask,
    reluctance: Floats,
    goal: int,
    patience: int,
    smooth: bool,
    seed: int,
) -> bool:
    """Change `kept` until at least `goal` rows satisfy `cuts`, and say whether they do.

    `reluctance` is charged for taking a row in and refunded for leaving it out. The search gives
    up after `patience` steps in which the violation has not fallen noticeably. A `smooth` search
    also seeks the middle of the band, which suits a narrow band better than the last few rows.
    """
    rows, columns = cuts.bins.shape
    centring = _CENTRING if smooth else 0.0
    counts = kept_counts(cuts, kept)
    memory = np.empty((_REMEMBERED, 2 * counts.size), np.int64)
    sizes = np.full((_REMEMBERED, columns), -1)
    weights = np.ones(counts.size)
    outcome = np.empty(counts.size)
    frozen_until = np.zeros(rows, np.int64)
    size = kept.sum()
    step, deadline, lowest = 0, abs(goal - size) + patience, np.inf
    while step < deadline:
        change = 1 if size < goal else -1
        violation = 0
        for c in range(columns):
            start, stop = cuts.starts[c], cuts.starts[c + 1]
            own, heavy, present = counts[start:stop], weights[start:stop], counts[stop - 1]
            now = _limits(cuts, c, present, memory, sizes)
            then = _limits(cuts, c, max(present + change, 0), memory, sizes)
            violation += _weigh(own, now, heavy, size == goal)
            base = _outcomes(own, then, heavy, centring, change, outcome[start:stop])
            if smooth:
                _flatten(outcome[start + 1 : stop])
            if cuts.missing[c]:
                outcome[start] = _standing(own, now, heavy, centring) - base
        if violation == 0 and size >= goal:
            return True
        if size == goal and violation < _PROGRESS * lowest:
            deadline, lowest = step + patience, violation
        best, least = -1, np.inf
        row = mix(seed, 2 * step) % rows
        for looked in range(rows):
            row = row + 1 if row + 1 < rows else 0
            if kept[row] == (change < 0) and frozen_until[row] <= step and not locked[row]:
                result = change * reluctance[row]
                for c in range(columns):
                    result += outcome[cuts.bins[row, c]]
                if result < least:
                    best, least = row, result
            if looked >= WINDOW and best >= 0:
                break
        if best >= 0:
            kept[best] = change > 0
            size += change
            frozen_until[best] = step + 2 + mix(seed, 2 * step + 1) % 8
            for c in range(columns):
                if cuts.bins[best, c] != cuts.starts[c]:
                    for k in range(cuts.bins[best, c], cuts.starts[c + 1]):
                        counts[k] += change
        step += 1
    return False
