"""Choose at random which rows of a cell go, with no argsort.

The lots are drawn first, as places in a line in which each cell's values stand together. A value's
place is where its cell or bin begins, plus how many of those came before it in the input. One pass
then finds the rows. So the choice is the same however the rows are shared among threads.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fewmoves._errors import changed_while_read
from fewmoves._kernels.arrays import Array, Floats, Ints, Mask
from fewmoves._kernels.hashing import mix
from fewmoves._kernels.jit import kernel
from fewmoves._ranks.bins import BLOCK
from fewmoves._ranks.ranges import holders_of


class Lots(NamedTuple):
    """The places that were drawn, cell by cell, and the same as one bit for each place."""

    places: Ints
    bits: NDArray[np.uint8]


def draw_lots(starts: Ints, counts: Ints, quotas: Ints, size: int, seed: int) -> Lots:
    """Draw ``quotas[c]`` of the ``counts[c]`` places from ``starts[c]`` on, in a line of `size`."""
    lots = Lots(np.empty(quotas.sum(), np.int64), np.zeros(size // 8 + 1, np.uint8))
    _draw(starts, counts, quotas, seed, *lots)
    return lots


def draw_from_ranges(
    values: Floats, ends: Floats, counts: Ints, quotas: Ints, seed: int, among: Mask | None = None
) -> Ints:
    """Return the ascending indices of ``quotas[r]`` random values of each range.

    Range r runs from ``ends[r, 0]`` to ``ends[r, 1]``, and holds ``counts[r]`` of `values`, or
    of those that `among` marks.
    """
    starts = counts.cumsum() - counts
    places, bits = draw_lots(starts, counts, quotas, int(counts.sum()), seed)
    wanted, indices = np.append(quotas > 0, False), np.empty(places.size + BLOCK, np.int64)
    holders = holders_of(values, ends)
    if among is not None:
        np.putmask(holders, ~among, len(ends))
    found = pick(holders, wanted, starts, bits, indices)
    if found != places.size or not np.array_equal(starts[wanted[:-1]], counts.cumsum()[quotas > 0]):
        raise changed_while_read()
    return indices[:found]


@kernel
def _draw(starts: Ints, counts: Ints, quotas: Ints, seed: int, places: Ints, bits: Array) -> None:
    """Floyd's method (Bentley and Floyd, 1987), which takes one step for each place drawn."""
    drawn = 0
    for cell in range(starts.size):
        start, stop = starts[cell], starts[cell] + counts[cell]
        for newest in range(stop - quotas[cell], stop):
            place = start + np.int64(np.uint64(mix(seed, newest)) % np.uint64(newest - start + 1))
            # A branch on whether the place is taken would be mispredicted.
            place += (newest - place) * (bits[np.uint64(place >> 3)] >> (place & 7) & 1)
            bits[np.uint64(place >> 3)] |= 1 << (place & 7)
            places[drawn] = place
            drawn += 1


@kernel
def pick(numbers: Array, wanted: Mask, places: Ints, bits: Array, indices: Ints) -> int:
    """Put into `indices` those whose number is `wanted` and whose place is drawn; say how many.

    `places` has the next place for each number, and is moved on. If it is empty, all are drawn.
    `indices` needs a `BLOCK` to spare, since every index is written, wanted or not: a branch on
    that would be mispredicted. Indices are unsigned to spare the checks for negative ones.
    """
    found, last_byte = np.uint64(0), np.uint64(max(bits.size - 1, 0))
    for start in range(0, numbers.size, BLOCK):
        block, end = numbers[start : start + BLOCK], found
        if np.int64(found) + block.size > indices.size:
            break
        for i in range(block.size):
            indices[end] = start + i
            end += np.uint64(wanted[block[i]])
        if not places.size:
            found = end
        for candidate in range(found, end):
            index = np.uint64(indices[candidate])
            place = np.uint64(places[numbers[index]])
            places[numbers[index]] += 1
            indices[found] = index
            byte = np.uint64(bits[min(place >> np.uint64(3), last_byte)])
            found += (byte >> (place & np.uint64(7))) & np.uint64(1)
    return int(np.int64(found))
