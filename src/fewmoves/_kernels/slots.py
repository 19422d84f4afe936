"""Which slots a value fits.

Sorted values y_1..y_N are within `tol` of F exactly when every slot j has
``F(y_j) >= j/N - t_j`` and ``F(y_j-) <= (j-1)/N + t_j``, where t_j is `tol`, or less towards the
ends with `tails`. So a value fits a range of slots, and both ends of the range rise with it.
"""

import math

import numpy as np

from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._kernels.jit import kernel
from fewmoves._kernels.threads import map_pieces

ALLOWANCE = 1e-12
"""The one rounding allowance: every result has ``after <= tol + ALLOWANCE``."""

SLACK = 0.99 * ALLOWANCE
"""What planning adds to a tolerance. The rest of the allowance absorbs its own rounding."""


@kernel
def tolerance_at(size: int, tol: float, critical: float, reference_share: float) -> float:
    """Return `tol`, or with a `critical` value the KS test's threshold for `size` values."""
    return critical * math.sqrt(1.0 / size + reference_share) if critical > 0.0 else tol


@kernel
def slot_tolerance(slot: int, size: int, tol: float, tails: bool) -> float:
    """Return t_j for the 1-based `slot` among `size`."""
    if not tails:
        return tol
    p = (slot - 0.5) / size
    return min(tol, max(1.0 / size, 2.0 * tol * math.sqrt(p * (1.0 - p))))


@kernel
def last_slot(cdf: float, size: int, tol: float, tails: bool) -> int:
    """Return the last slot that a value with F(x) = `cdf` fits, or 0 if there is none.

    A negative `cdf` stands for a place before every value, which fits nothing.
    """
    if cdf < 0.0:
        return 0
    last = int(min(size * (cdf + tol + SLACK), float(size)))
    return _narrowed(last, cdf, size, tol) if tails and tol * size > 1.0 else last


@kernel
def _narrowed(last: int, cdf: float, size: int, tol: float) -> int:
    """Bring `last` down to what tails allow. Apart, so that the plain case is inlined."""
    # The slots with j/N - t_j <= F(x) are a prefix. Its end lies near the larger root of
    # (p - q)^2 = 4 tol^2 p (1 - p), and the definition settles the last step or two.
    q = cdf + SLACK - 0.5 / size
    spread = tol * math.sqrt(max(tol * tol + q * (1.0 - q), 0.0))
    p = (q + 2.0 * tol * tol + 2.0 * spread) / (1.0 + 4.0 * tol * tol)
    root = p * size + 0.5
    slot = max(1, min(last, int(root)))
    if root > size * cdf + 2 and slot < size - 2 and abs(root - slot - 0.5) < 0.499 - 1e-13 * size:
        return slot  # Neither rounding nor the least width can matter here.
    while slot < last and (slot + 1) / size - slot_tolerance(slot + 1, size, tol, True) <= (
        cdf + SLACK
    ):
        slot += 1
    while slot > 1 and slot / size - slot_tolerance(slot, size, tol, True) > cdf + SLACK:
        slot -= 1
    return slot


@kernel
def first_slot(cdf_left: float, size: int, tol: float, tails: bool) -> int:
    """Return the first slot that a value with F(x-) = `cdf_left` fits, or ``size + 1``."""
    return size + 1 - last_slot(1.0 - cdf_left, size, tol, tails)


def slot_ranges(
    cdf_left: Floats, cdf: Floats, size: int, tol: float, tails: bool
) -> tuple[Ints, Ints]:
    """Return each value's first and last slot. A value with first > last fits none."""
    first, last = np.empty(cdf.size, np.int64), np.empty(cdf.size, np.int64)

    def fill(part: slice) -> None:
        _fill_ranges(cdf_left[part], cdf[part], size, tol, tails, first[part], last[part])

    map_pieces(fill, cdf.size, least=1 << (14 if tails else 17))
    return first, last


@kernel
def _fill_ranges(
    cdf_left: Floats, cdf: Floats, size: int, tol: float, tails: bool, first: Ints, last: Ints
) -> None:
    for i in range(cdf.size):
        first[i] = first_slot(cdf_left[i], size, tol, tails)
        last[i] = last_slot(cdf[i], size, tol, tails)


@kernel
def slot_limits(slots: Ints, size: int, tol: float, tails: bool) -> tuple[Floats, Floats]:
    """Return the least F(y) and the greatest F(y-) that each slot admits, without `SLACK`."""
    least = np.empty(slots.size)
    greatest = np.empty(slots.size)
    for i in range(slots.size):
        width = slot_tolerance(slots[i], size, tol, tails)
        least[i] = slots[i] / size - width
        greatest[i] = (slots[i] - 1) / size + width
    return least, greatest
