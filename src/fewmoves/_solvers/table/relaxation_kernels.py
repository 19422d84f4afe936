"""The largest common subset when rows may be kept in part, and what its prices prove.

The linear programme keeps a share in [0, 1] of each row, so that in every column the kept shares,
over their total, stay inside a band. It is solved by the primal-dual hybrid gradient method
(Chambolle and Pock, 2011), in which the step for a column's prices is a taut string.
"""

import numpy as np

from fewmoves._kernels.arrays import Floats, Ints, Mask
from fewmoves._kernels.jit import kernel
from fewmoves._kernels.slots import first_slot, last_slot
from fewmoves._kernels.taut import taut_slopes
from fewmoves._solvers.table.cuts import Cuts, column_tolerance

_OVERSHOOT = 1.7


@kernel
def relax(
    cuts: Cuts,
    below: Floats,
    band: Floats,
    worth: Floats,
    locked: Mask,
    shares: Floats,
    prices: Floats,
    totals: Floats,
    pace: float,
    iterations: int,
) -> Floats:
    """Advance each row's share, each bin's price and each column's total in place.

    `below` counts all the values below each cut, and `band` holds the least and the greatest
    fraction of the kept ones that may be. Return prices that change only where the band binds.
    """
    rows, columns = cuts.bins.shape
    price_pace = 1.0 / (pace * columns)
    wanted = np.zeros(prices.size)
    stepped = np.zeros(prices.size)
    for _ in range(iterations):
        wanted[:] = 0.0
        for row in range(rows):
            gain = worth[row]
            for c in range(columns):
                gain -= prices[cuts.bins[row, c]]
            share = 1.0 if locked[row] else min(1.0, max(0.0, shares[row] + pace * gain))
            ahead = 2.0 * share - shares[row]
            shares[row] += _OVERSHOOT * (share - shares[row])
            for c in range(columns):
                wanted[cuts.bins[row, c]] += ahead
        for c in range(columns):
            start, stop = cuts.starts[c], cuts.starts[c + 1]
            low, high = np.zeros(stop - start), np.zeros(stop - start)
            running = 0.0
            for k in range(start + 1, stop):
                wanted[k] += prices[k] * (below[k] - below[k - 1]) / price_pace
                running += wanted[k]
                low[k - start] = totals[c] * band[0, k] - running
                high[k - start] = totals[c] * band[1, k] - running
            slopes = np.empty(low.size - 1)
            taut_slopes(below[start:stop], low, high, slopes)
            # The string projects onto the band at a fixed total. Rescaling the result to lie
            # closest to what was wanted moves the total towards its own best.
            along, length = 0.0, 0.0
            for k in range(start + 1, stop):
                width = below[k] - below[k - 1]
                allowed = wanted[k] + width * slopes[k - start - 1]
                along += allowed * wanted[k] / width
                length += allowed * allowed / width
            scale = min(max(along / length, 0.5, 1.0 / totals[c]), cuts.largest[c] / totals[c])
            totals[c] *= scale
            for k in range(start + 1, stop):
                stepped[k] = -price_pace * slopes[k - start - 1]
                rescaled = price_pace * (1.0 - scale) * wanted[k] / (below[k] - below[k - 1])
                prices[k] += _OVERSHOOT * (rescaled + scale * stepped[k] - prices[k])
    return stepped


@kernel
def row_prices(cuts: Cuts, prices: Floats) -> Floats:
    """Return the sum of the prices of each row's bins."""
    total = np.zeros(cuts.bins.shape[0])
    for row in range(total.size):
        for c in range(cuts.bins.shape[1]):
            total[row] += prices[cuts.bins[row, c]]
    return total


@kernel
def price_ceilings(cuts: Cuts, c: int, prices: Floats, sizes: Ints) -> Floats:
    """Return, for each size, the most that a subset within tolerance can pay in column c.

    By parts, it pays its size times the last price, plus each fall in price times the number of
    its values below that cut, and the cut limits that number. This holds for any prices.
    """
    start, stop = cuts.starts[c], cuts.starts[c + 1]
    tols = np.empty(sizes.size)
    ceilings = np.empty(sizes.size)
    for i in range(sizes.size):
        tols[i] = column_tolerance(cuts.bands[c], sizes[i])
        ceilings[i] = prices[stop - 1] * sizes[i]
    for k in range(start + 1, stop - 1):
        fall = prices[k] - prices[k + 1]
        if fall > 0.0:
            for i in range(sizes.size):
                ceilings[i] += fall * last_slot(cuts.cdf[k], sizes[i], tols[i], cuts.tails)
        elif fall < 0.0:
            for i in range(sizes.size):
                fewest = first_slot(cuts.cdf_left[k], sizes[i], tols[i], cuts.tails) - 1
                ceilings[i] += fall * fewest
    return ceilings


@kernel
def sizes_with_room(cuts: Cuts, c: int, examined: Ints, largest: int) -> Mask:
    """Say, for sizes up to `largest`, whether each `examined` cut of column c allows any count."""
    start, stop = cuts.starts[c], cuts.starts[c + 1]
    room = np.zeros(largest + 1, np.bool_)
    for size in range(1, largest + 1):
        tol = column_tolerance(cuts.bands[c], size)
        room[size] = True
        for k in examined:
            fewest = first_slot(cuts.cdf_left[k], size, tol, cuts.tails) - 1
            most = last_slot(cuts.cdf[k], size, tol, cuts.tails)
            if (size if k == stop - 1 else fewest) > (0 if k == start else most):
                room[size] = False
                break
    return room
