"""One pass over unsorted values that finds which of many ranges each lies in."""

from typing import NamedTuple

import numpy as np

from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._kernels.hashing import mix
from fewmoves._kernels.jit import kernel
from fewmoves._kernels.keys import Keys, key_of
from fewmoves._ranks.bins import BLOCK, Bins, bins_for, find_bins


class Ranges(NamedTuple):
    """Closed, ascending, disjoint ranges, with bins that narrow the search to one or two."""

    ends: Floats
    """Rows of (low, high)."""
    bins: Bins
    guide: Ints
    """For each bin and one more, how many ranges end in earlier bins."""


def index_ranges(ends: Floats) -> Ranges:
    highs = np.ascontiguousarray(ends[:, 1])
    pilot = highs[:: max(1, highs.size >> 16)]
    bins = bins_for(pilot, max(highs.size, min(8 * highs.size, 1 << 18)))
    numbers = np.empty(highs.size, np.uint64)
    find_bins(highs, bins, numbers)
    guide = np.bincount(numbers.view(np.int64) + 1, minlength=bins.total + 1).cumsum()
    return Ranges(ends, bins, guide)


@kernel
def _find_ranges(values: Floats, ranges: Ranges, numbers: Keys, holders: Ints) -> None:
    """Put the range that holds each value into `holders`, or -1. NaN lies in none."""
    ends, bins, guide = ranges
    find_bins(values, bins, numbers)
    for i in range(values.size):
        low, high = guide[numbers[i]], guide[numbers[i] + np.uint64(1)]
        while low < high:
            middle = (low + high) >> 1
            if ends[middle, 1] < values[i]:
                low = middle + 1
            else:
                high = middle
        low = min(low, len(ends) - 1)
        holders[i] = low if (ends[low, 0] <= values[i]) & (values[i] <= ends[low, 1]) else -1


@kernel
def draw_lots(
    values: Floats,
    positions: Ints,
    start: int,
    ranges: Ranges,
    chances: Floats,
    seed: int,
    room: int,
) -> tuple[Ints, Floats]:
    """Return (range, lot, position) and the value of each row whose lot is within its chance.

    A value's position is in `positions`, or if that is empty its index plus `start`. Its lot
    depends on that and on `seed` alone. At most `room` rows are returned.
    """
    entries, found = np.empty((room, 3), np.int64), np.empty(room)
    numbers, holders = np.empty(BLOCK, np.uint64), np.empty(BLOCK, np.int64)
    count = 0
    for offset in range(0, values.size, BLOCK):
        block = values[offset : offset + BLOCK]
        _find_ranges(block, ranges, numbers, holders)
        for i in range(block.size):
            if holders[i] < 0:
                continue
            position = positions[offset + i] if positions.size else start + offset + i
            lot = mix(seed, position)
            if lot * 2.0**-63 <= chances[holders[i]] and count < room:
                entries[count, 0], entries[count, 1], entries[count, 2] = holders[i], lot, position
                found[count] = block[i]
                count += 1
    return entries[:count].copy(), found[:count].copy()


@kernel
def tally(values: Floats, ranges: Ranges, widths: Keys, firsts: Ints, tallies: Floats) -> None:
    """Add `values` to `tallies`, whose rows are (count, least value, count of that value).

    Range r is cut into parts `widths[r]` keys wide, whose rows begin at ``firsts[r]``.
    """
    ends = ranges.ends
    numbers, holders = np.empty(BLOCK, np.uint64), np.empty(BLOCK, np.int64)
    for offset in range(0, values.size, BLOCK):
        block = values[offset : offset + BLOCK]
        _find_ranges(block, ranges, numbers, holders)
        for i in range(block.size):
            value, holder = block[i], holders[i]
            if holder < 0:
                continue
            part = (key_of(value) - key_of(ends[holder, 0])) // widths[holder]
            row = firsts[holder] + np.int64(part)
            least = tallies[row, 1]
            tallies[row, 0] += 1.0
            tallies[row, 1] = min(least, value)
            tallies[row, 2] = (tallies[row, 2] if value >= least else 0.0) + (value <= least)
