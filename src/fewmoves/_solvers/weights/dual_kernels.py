"""The passes over the rows that each Newton step takes."""

import numpy as np
from numpy.typing import NDArray

from fewmoves._kernels.arrays import Floats, Ints, Mask
from fewmoves._kernels.jit import kernel

Cells = NDArray[np.uint32]
"""For each row, the place in a term's function at which it finds its value."""


@kernel
def tally(cells: Cells, weights: Floats, count: int) -> Floats:
    """Return the weight in each of `count` cells, without the drift of a plain sum (Kahan)."""
    totals, lost = np.zeros(count), np.zeros(count)
    for row in range(cells.size):
        cell = cells[row]
        added = weights[row] - lost[cell]
        grown = totals[cell] + added
        lost[cell] = (grown - totals[cell]) - added
        totals[cell] = grown
    return totals


@kernel
def cross(first: Cells, second: Cells, weights: Floats, table: Floats) -> None:
    """Add each row's weight to `table`, at its pair of cells."""
    for row in range(weights.size):
        table[first[row], second[row]] += weights[row]


@kernel
def accumulate(weights: Floats, is_step: Mask, held: Floats) -> None:
    """Fill `held` with the weight before each step, without the drift of a plain sum."""
    total = lost = held[0] = 0.0
    step = 1
    for rank in range(weights.size):
        added = weights[rank] - lost
        grown = total + added
        lost = (grown - total) - added
        total = held[step] = grown
        step += is_step[rank + 1]


@kernel
def choose_cuts(
    held: Floats, through: Floats, before: Floats, tol: float, old: Ints, width: int, new: Ints
) -> tuple[int, float]:
    """Put in `new` the cuts `old`, and between them the worst beyond `tol` of each `width` steps.

    Cut 2k is the band's upper edge at step k, and cut 2k + 1 its lower edge. Both lists ascend.
    Return how many cuts there are, and the distance.
    """
    scale = 1.0 / held[-1] if held[-1] > 0 else 0.0
    count = passed = 0
    chosen, worst, distance, stop = -1, tol, 0.0, 2 * width
    for cut in range(2 * held.size):
        share = held[cut >> 1] * scale
        off = before[cut >> 1] - share if cut & 1 else share - through[cut >> 1]
        distance = max(distance, off)
        is_old = passed < old.size and old[passed] == cut
        if off > worst and not is_old:
            chosen, worst = cut, off
        if is_old or cut + 1 >= stop or cut + 1 == 2 * held.size:
            if chosen >= 0:
                new[count] = chosen
                count += 1
            if is_old:
                new[count] = cut
                count += 1
                passed += 1
            chosen, worst, stop = -1, tol, cut + 1 + 2 * width
    return count, distance


@kernel
def number_stretches(rows: Ints, ends: Ints, cells: Cells) -> None:
    """Give each of `rows` the number of the first of `ends` that lies beyond its rank."""
    start = 0
    for cell in range(ends.size):
        for rank in range(start, ends[cell]):
            cells[rows[rank]] = cell
        start = ends[cell]
