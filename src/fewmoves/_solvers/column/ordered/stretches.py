"""Stretches that rule a size out, by Hall's theorem, and the next size that none of them does.

Values that must stay are *crowded* if a stretch holds more of them than it has slots. Values that
may be used are *sparse* if a stretch holds fewer than the slots that nothing outside it fits.
A stretch is a row (crowded, mass before it, mass through it, count), and holds for every size and
tolerance.
"""

from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._kernels.jit import kernel
from fewmoves._kernels.slots import first_slot, last_slot, tolerance_at

BEFORE_ALL, AFTER_ALL = -1.0, 2.0
"""Masses for the open ends of a sparse stretch, beyond which no value can help."""

_ROUNDING = 8
"""A stretch's fault is within half this many slots of a function monotone in the size."""


@kernel
def worst_stretch(
    left: Floats,
    right: Floats,
    below: Ints,
    upto: Ints,
    size: int,
    tol: float,
    tails: bool,
    crowded: bool,
) -> tuple[int, int]:
    """Return the two knots of the stretch most at fault, or (-1, -1) if none is.

    A crowded stretch includes its knots; a sparse one lies strictly between them.
    """
    worst, low, high = 0, -1, -1
    # The start that makes a stretch ending here worst, and its share of the fault.
    start = share = 0
    for k in range(1, left.size):
        first, last = first_slot(left[k], size, tol, tails), last_slot(right[k], size, tol, tails)
        if crowded:
            if first - 1 - below[k] >= share:
                start, share = k, first - 1 - below[k]
            fault = share + upto[k] - last
        else:
            fault = share + (size if k == left.size - 1 else first - 1) - below[k]
        if fault > worst:
            worst, low, high = fault, start, k
        if not crowded and upto[k] - last >= share:
            start, share = k, upto[k] - last
    return low, high


@kernel
def _fault(stretches: Floats, row: int, size: int, tol: float, tails: bool) -> int:
    before, through, count = stretches[row, 1], stretches[row, 2], int(stretches[row, 3])
    if stretches[row, 0]:
        room = last_slot(through, size, tol, tails) - first_slot(before, size, tol, tails) + 1
        return count - room
    return first_slot(through, size, tol, tails) - 1 - last_slot(before, size, tol, tails) - count


@kernel
def next_size(
    stretches: Floats,
    start: int,
    stop: int,
    tol: float,
    tails: bool,
    critical: float,
    reference_share: float,
) -> tuple[int, int]:
    """Return the first size from `start` to `stop`, inclusive, that no stretch rules out, or 0.

    Also return the last stretch to rule a size out, or -1 if none did. Slots are whole
    numbers, so a size may pass between two that fail. Sizes are skipped only between two that
    one stretch rules out by more than rounding can undo.
    """
    step = 1 if stop >= start else -1
    size, row, passed, leap, culprit = start, len(stretches) - 1, 0, 1, -1
    while passed < len(stretches):
        fault = _fault(
            stretches, row, size, tolerance_at(size, tol, critical, reference_share), tails
        )
        if fault <= 0:
            row, passed, leap = (row if row else len(stretches)) - 1, passed + 1, 1
            continue
        passed, culprit = 0, row
        if fault > _ROUNDING:
            far = size + step * min(leap, abs(stop - size))
            far_tol = tolerance_at(far, tol, critical, reference_share)
            if _fault(stretches, row, far, far_tol, tails) > _ROUNDING:
                size, leap = far, 2 * leap
            else:
                leap = 1
        if size == stop:
            return 0, culprit
        size += step
    return size, culprit
