"""The cheapest choice of a number of items whose weights fit."""

import numpy as np

from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._solvers.highs import milp

_LARGEST_CORE = 2000
_MOST_NODES = 10_000


def cheapest(cost: Floats, weight: Floats, lightest: Ints, room: float) -> Ints:
    """Return as many items as `lightest`, which fit, of least cost and at most `room` in weight.

    A price on weight settles all items but a *core* near the margin, and HiGHS settles those.
    """
    count = lightest.size
    if count in (0, cost.size):
        return lightest
    cost = (cost - cost.min()) / (np.ptp(cost) or 1.0)

    def chosen(price: float) -> Ints:
        return np.argpartition(cost + price * weight, count - 1)[:count]

    if weight[best := chosen(0.0)].sum() <= room:
        return best
    low, high, best = -40.0, 40.0, lightest
    for _ in range(32):
        middle = (low + high) / 2
        if weight[tried := chosen(2.0**middle)].sum() <= room:
            high, best = middle, tried
        else:
            low = middle
    priced = cost + 2.0**high * weight
    margin = np.partition(priced, count - 1)[count - 1]
    gap = cost[best].sum() - priced[chosen(2.0**high)].sum() + 2.0**high * room
    core = np.argsort(np.abs(priced - margin), kind="stable")[:_LARGEST_CORE]
    core = core[np.abs(priced[core] - margin) <= gap + 1e-9]
    settled = np.setdiff1d(best, core)
    left, spare = count - settled.size, room - weight[settled].sum()

    for tightened in (0.0, 1e-5) if left else ():  # HiGHS lets a constraint be missed by a little.
        rows = (
            np.stack([np.ones(core.size), weight[core]]),
            [left, -np.inf],
            [left, spare - tightened],
        )
        options = {"mip_rel_gap": 0.0, "node_limit": _MOST_NODES}
        found = milp(
            1e6 * cost[core], constraints=rows, integrality=1, bounds=(0, 1), options=options
        )
        if (
            found.x is not None
            and weight[tried := np.append(settled, core[found.x > 0.5])].sum() <= room
        ):
            return min(tried, best, key=lambda items: cost[items].sum())
    return best
