"""The subset as an integer programme, for HiGHS to settle what the search leaves open."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fewmoves._kernels.arrays import Floats, Ints, Mask
from fewmoves._solvers.highs import milp
from fewmoves._solvers.table.subset.cuts import Cuts, column_tolerance, count_limits
from fewmoves._solvers.table.subset.ladder import Ladder

MOST_NODES = 200
"""The limit of work. It counts nodes and not seconds, so that a seed always gives one answer."""
_OPTIMAL, _INFEASIBLE = 0, 2


class Verdict(NamedTuple):
    kept: Mask | None
    is_final: bool
    """Whether no choice of the free rows does better, or without `kept`, does at all."""


def settle(
    cuts: Cuts, caps: Floats, ladder: Ladder, start: Mask, free: Ints, moves: range
) -> Verdict:
    """Choose the `free` rows, with the others as in `start`, for the fewest of `moves`.

    The variables are the free rows, then the count of kept values below each cut, and then each
    cut's surplus. A band that varies with the size is taken at that of the first of `moves`.
    """
    from scipy import sparse

    fixed, width = start.copy(), cuts.cdf.size
    fixed[free] = False
    columns, identity = cuts.bins.shape[1], sparse.eye_array(width, format="csr")
    entries = (
        np.ones(free.size * columns),
        (cuts.bins[free].ravel(), np.arange(free.size).repeat(columns)),
    )
    inner = np.delete(np.arange(width), cuts.starts[:-1])
    within = identity[inner] - identity[inner - 1]
    held = np.bincount(cuts.bins[fixed].ravel(), minlength=width)[inner]
    blocks = [[-sparse.csr_array(entries, (width, free.size))[inner], within, None]]
    limits: list[tuple[ArrayLike, ArrayLike]] = [(held, held)]

    def require(
        rows: object, counts: object, surpluses: object, low: ArrayLike, high: ArrayLike
    ) -> None:
        blocks.append([rows, counts, surpluses])
        limits.append((low, high))

    size, is_exact = ladder.size(moves[0]), not cuts.tails and not cuts.bands[:, 1].any()
    for c, (first, stop) in enumerate(pairwise(cuts.starts)):
        own, total = identity[first:stop], identity[np.full(stop - first, stop - 1)]
        tol, shares = column_tolerance(cuts.bands[c], size), cuts.cdf[first:stop, None]
        require(None, total[:1], None, cuts.smallest[c], cuts.largest[c])
        if cuts.unordered[c]:
            require(None, own[1:] - own[:-1] - total[1:] * shares[1:], -own[1:], -np.inf, 0)
            require(None, -tol * total[:1], sparse.csr_array(own.sum(axis=0)[None]), -np.inf, 0)
            continue
        low, high = cuts.cdf_left[first:stop, None] - tol, shares + tol
        if not is_exact or (ladder.fixed_size and not cuts.missing[c]):
            ends = cuts.cdf[first:stop], cuts.cdf_left[first:stop]
            low, high = count_limits(*ends, size, cuts.bands[c], cuts.tails)[:, :, None] / size
        require(None, sparse.vstack([own - total * high, total * low - own]), None, -np.inf, 0)
    terms = cuts.terms.astype(np.float64)
    require(sparse.csr_array(terms[free].T), None, None, -np.inf, caps - terms[fixed].sum(axis=0))
    cost = 1.0 * ladder.spare[free] if ladder.step >= 0 else np.full(free.size, -1.0)
    made = ladder.moves(fixed)
    require(sparse.csr_array(cost[None]), None, None, moves[0] - made, moves[-1] - made)
    if ladder.fixed_size:
        left = ladder.fixed_size - fixed.sum()
        require(
            sparse.csr_array(np.ones((1, free.size))),
            None,
            sparse.csr_array((1, width)),
            left,
            left,
        )

    heights = [next(part for part in row if part is not None).shape[0] for row in blocks]
    lows, highs = (
        np.concatenate(
            [
                np.broadcast_to(ends[side], height)
                for ends, height in zip(limits, heights, strict=True)
            ]
        )
        for side in (0, 1)
    )
    blocks[0][2] = sparse.csr_array((inner.size, width))
    most = np.concatenate([np.ones(free.size), np.full(2 * width, np.inf)])
    most[free.size + cuts.starts[:-1]] = 0
    found = milp(
        np.append(cost, np.zeros(2 * width)),
        constraints=(sparse.block_array(blocks, format="csr"), lows, highs),
        integrality=np.arange(most.size) < free.size + width,
        bounds=(0, most),
        options={"node_limit": MOST_NODES, "mip_rel_gap": 0.0},
    )
    is_final = is_exact and found.status in (_OPTIMAL, _INFEASIBLE)
    if found.x is None:
        return Verdict(None, is_final)
    fixed[free] = found.x[: free.size] > 0.5
    return Verdict(fixed, is_final)
