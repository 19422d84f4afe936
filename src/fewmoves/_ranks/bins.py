"""Order-preserving bins of about equal mass, found without a search.

A value's key picks one of many equal spans of keys. Each span is cut evenly into a power of two
of bins, as many as a pilot sample suggests. Edges are exact, since keys are.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fewmoves._kernels.arrays import Floats, Ints, Mask
from fewmoves._kernels.jit import kernel
from fewmoves._kernels.keys import Keys, from_keys, key_of, to_keys

BLOCK = 1024

_GLANCE = 64
_MOST_SPAN_BITS = 16
_FEW_SPANS = 256
_PILOT_IN_SPAN = 32
_SHIFT_BITS = np.uint64(6)
_SHIFT_MASK = np.uint64(63)


class Bins(NamedTuple):
    lowest: np.uint64
    highest: np.uint64
    span_shift: np.uint64
    spans: Keys
    """Each span's first bin, above six bits that hold the logarithm of its bins' width."""
    total: int


def bins_for(pilot: Floats, wanted: int) -> Bins:
    """Return about `wanted` bins. Values beyond the pilot's range fall into the two at the ends."""
    keys = to_keys(pilot)
    lowest, highest = keys.min(), keys.max()
    span_bits = min(_MOST_SPAN_BITS, max(1, wanted.bit_length()))
    shift = max(0, int(highest - lowest).bit_length() - span_bits)
    seen = np.bincount(((keys - lowest) >> np.uint64(shift)).astype(np.int64))
    # Spans that hold one pilot value or none would get their share of bins by luck.
    while np.count_nonzero(seen) > max(_FEW_SPANS, pilot.size // _PILOT_IN_SPAN):
        seen, shift = np.add.reduceat(seen, np.arange(0, seen.size, 2)), shift + 1
    bits = np.minimum(np.frexp(seen * (0.7 * wanted / pilot.size))[1].clip(0), shift)
    widths = 1 << bits.astype(np.int64)
    ends = widths.cumsum()
    spans = ((ends - widths) << int(_SHIFT_BITS)) | (shift - bits)
    return Bins(lowest, highest, np.uint64(shift), spans.astype(np.uint64), int(ends[-1]))


def lower_edges(bins: Bins, numbers: Ints) -> Floats:
    """Return the least value of each numbered bin but the first."""
    starts = bins.spans >> _SHIFT_BITS
    span = starts.searchsorted(numbers.view(np.uint64), "right") - 1
    within = (numbers.view(np.uint64) - starts[span]) << (bins.spans[span] & _SHIFT_MASK)
    return from_keys(bins.lowest + (span.view(np.uint64) << bins.span_shift) + within)


@kernel
def find_bins(values: Floats, bins: Bins, numbers: Keys) -> None:
    """Put each value's bin into `numbers`. A larger value never has an earlier bin.

    Callers go a `BLOCK` at a time: this loop then runs on vector units, and theirs on the cache.
    """
    lowest, highest, span_shift, spans, _ = bins
    within = (np.uint64(1) << span_shift) - np.uint64(1)
    for i in range(values.size):
        key = min(max(key_of(values[i]), lowest), highest) - lowest
        span = spans[key >> span_shift]
        numbers[i] = (span >> _SHIFT_BITS) + ((key & within) >> (span & _SHIFT_MASK))


@kernel
def count_bins(values: Floats, bins: Bins) -> tuple[NDArray[np.uint8], Ints]:
    """Return each bin's count modulo 256, and the bin of every carry.

    One byte a bin keeps a million bins in cache.
    """
    counts = np.zeros(bins.total, np.uint8)
    carries = np.empty(values.size // 256, np.int64)
    numbers = np.empty(BLOCK, np.uint64)
    carried = 0
    for start in range(0, values.size, BLOCK):
        block = values[start : start + BLOCK]
        find_bins(block, bins, numbers)
        for i in range(block.size):
            count = np.uint8(counts[numbers[i]] + np.uint8(1))
            counts[numbers[i]] = count
            if count == 0:
                carries[carried] = numbers[i]
                carried += 1
    return counts, carries[:carried]


@kernel
def between(values: Floats, low: float, high: float, most: int) -> Ints:
    """Return the indices of the first `most` values from `low` to `high`. Quick where few are."""
    indices = np.empty(most, np.int64)
    count = 0
    for start in range(0, values.size, _GLANCE):
        block = values[start : start + _GLANCE]
        inside = 0
        for i in range(block.size):  # Free of branches, so that it runs on vector units.
            inside += (low <= block[i]) & (block[i] <= high)
        for i in range(block.size if inside else 0):
            if max(block[i], low) == min(block[i], high) and count < most:
                indices[count] = start + i
                count += 1
    return indices[:count]


@kernel
def gather(values: Floats, bins: Bins, wanted: Mask, most: int) -> Ints:
    """Return the indices of the values in `wanted` bins, of which there are at most `most`.

    Every index is written, wanted or not, since a branch on that would be mispredicted.
    """
    indices = np.empty(most + BLOCK + 1, np.int64)
    numbers = np.empty(BLOCK, np.uint64)
    count = np.uint64(0)
    for start in range(0, values.size, BLOCK):
        block = values[start : start + BLOCK]
        find_bins(block, bins, numbers)
        for i in range(block.size):
            indices[count] = start + i
            count += np.uint64(wanted[numbers[i]])
        if count > most:
            break
    return indices[:count]
