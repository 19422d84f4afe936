"""The maximum matching of values to slots, worked out from knots alone.

Knot k is a point with ``F(x-) = left[k]`` and ``F(x) = right[k]``. Of the sorted sample, the ranks
from ``below[k]`` up to ``upto[k]`` equal it. Those from ``upto[k]`` up to ``below[k + 1]`` form
gap k, of which it is known only that they lie between the two knots. Cells number both in
order: knot k is cell 2k and gap k is cell 2k + 1.
"""

import numpy as np

from fewmoves._kernels.arrays import Floats, Ints, Mask
from fewmoves._kernels.jit import kernel
from fewmoves._kernels.slots import first_slot, last_slot


@kernel
def sweep(
    left: Floats,
    right: Floats,
    below: Ints,
    upto: Ints,
    size: int,
    tol: float,
    tails: bool,
    backwards: bool,
    margin: int,
    doubtful: Mask,
    dropped: Ints,
    holes: Ints,
) -> int:
    """Give each value in turn the first free slot that it fits; return how many got one.

    With `margin` >= 0, a gap's values may take any slot that one of them might fit, so the count
    is an upper bound. The gaps that come within `margin` slots of being turned away, or of leaving
    a slot empty, are set in `doubtful`; if none is, the count is exact.

    With `margin` < 0, they take only slots that all of them fit, so the matching is a real one.
    Unless they are empty, the zeros in `dropped` then become each cell's unmatched count, and
    `holes` gets the empty slots in the order met.

    Invariant: every slot before `free` is taken, or fits no value still to come.
    """
    free, matched, empty = 1, 0, 0
    recording = dropped.size > 0 or holes.size > 0
    earlier_first, earlier_last = 1, last_slot(0.0, size, tol, tails)
    for step in range(1, left.size):
        # Unsigned, to spare the check for negative indices.
        k = np.uint64(left.size - 1 - step if backwards else step)
        gap = k if backwards else k - np.uint64(1)
        first, last = first_slot(left[k], size, tol, tails), last_slot(right[k], size, tol, tails)
        if backwards:
            first, last = size + 1 - last, size + 1 - first
        between, tied = below[gap + np.uint64(1)] - upto[gap], upto[k] - below[k]
        if margin >= 0:
            near = (free - margin < first) | (free + between + margin > earlier_last + 1)
            doubtful[gap] = near & (between > 0)
        low, high = (earlier_first, last) if margin >= 0 else (first, earlier_last)
        gap_start, gap_stop = _take(free, between, low, high)
        start, stop = _take(gap_stop, tied, first, last)
        matched += (gap_stop - gap_start) + (stop - start)
        if recording and (gap_start > free or start > gap_stop or stop - free < between + tied):
            if dropped.size:
                dropped[2 * np.int64(gap) + 1] = between - (gap_stop - gap_start)
                dropped[2 * np.int64(k)] = tied - (stop - start)
            for begin, end in ((free, gap_start), (gap_stop, start)):
                for slot in range(begin, end if holes.size else begin):
                    holes[empty] = size + 1 - slot if backwards else slot
                    empty += 1
        free, earlier_first, earlier_last = stop, first, last
    for slot in range(free, free + holes.size - empty):
        holes[empty + slot - free] = size + 1 - slot if backwards else slot
    return matched


@kernel
def _take(free: int, count: int, first: int, last: int) -> tuple[int, int]:
    """Return the half-open range of slots that `count` values take, fitting `first` to `last`."""
    start = max(free, min(first, last + 1))
    return start, max(start, min(start + count, last + 1))
