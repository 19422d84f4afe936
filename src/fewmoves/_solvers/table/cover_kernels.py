"""Few rows whose removal leaves every column without an overfull stretch.

Arrays are indexed by column, then by a value's rank in it: `slots`, `state` and `trees` as in
`circuits`, and `rows`, the row that holds each value. `ranks` is the inverse, by column and row.
A missing cell has a rank too, and is out from the start.
"""

import numpy as np
from numpy.typing import NDArray

from fewmoves._kernels.arrays import Floats, Ints, Mask
from fewmoves._kernels.jit import kernel
from fewmoves._solvers.table.circuits import (
    BLOCK,
    CROWDED,
    OUT,
    SETTLED,
    Numbers,
    States,
    block_crowding,
    refresh,
)

Prices = NDArray[np.float32]


@kernel
def number_rows(present: Ints, renumbered: Numbers, rows: Numbers, ranks: Numbers) -> None:
    """Fill one column's `rows` and `ranks`, given the rows `present` by ascending value."""
    ranks[:] = -1
    for p in range(present.size):
        rows[p] = renumbered[present[p]]
    for p in range(present.size):
        ranks[rows[p]] = p
    p = present.size
    for row in range(ranks.size):
        if ranks[row] < 0:
            rows[p], ranks[row] = row, p
            p += 1


@kernel
def _settle(
    slots: Numbers,
    state: States,
    tree: Ints,
    rows: Numbers,
    price: Prices,
    closing: Prices,
    score: Floats,
    level: float,
    block: int,
    scratch: Ints,
) -> None:
    """Mark the values that are no longer crowded, from `block` outwards while there are any.

    Taking values out never crowds another, so each value is settled once.
    """
    for step in (1, -1):
        at = block if step == 1 else block - 1
        changed = True
        while changed and 0 <= at * BLOCK < state.size:
            changed = False
            bits = block_crowding(slots, state, tree, at, scratch)
            for p in range(at * BLOCK, min((at + 1) * BLOCK, state.size)):
                if state[p] == CROWDED and not bits & 1:
                    state[p] = SETTLED
                    score[rows[p]] -= price[p]
                    closing[p] = level
                    changed = True
                bits >>= 1
            if not changed and at == block:
                return
            at += step


@kernel
def row_scores(state: States, rows: Numbers, price: Prices) -> Floats:
    """Return each row's total price over its values that may be crowded."""
    score = np.zeros(rows.shape[1])
    for c in range(rows.shape[0]):
        for p in range(rows.shape[1]):
            score[rows[c, p]] += price[c, p] * (state[c, p] == CROWDED)
    return score


@kernel
def cover(
    slots: Numbers,
    state: States,
    trees: Ints,
    rows: Numbers,
    ranks: Numbers,
    price: Prices,
    score: Floats,
    decay: float,
) -> tuple[Ints, Prices]:
    """Take out rows, the highest `score` first, until no value is crowded.

    A row's score starts as the sum of its values' prices (zero if it is locked or out) and
    stays at or above the sum over its crowded values. Scores within a factor `decay` count as
    equal, and then the earlier row goes. Return the rows, and for each value the score that rows
    had when it was found not to be crowded, or zero if it never was.
    """
    scratch = np.empty(BLOCK, np.int64)
    closing = np.zeros(price.shape, np.float32)
    chosen = np.empty(score.size, np.int64)
    count, top = 0, 0.0
    for row in range(score.size):
        top = max(top, score[row])
    while top > 0.0:
        level, top = top * decay, 0.0
        for row in range(score.size):
            if score[row] >= level:
                crowded = 0
                for c in range(ranks.shape[0]):
                    p = ranks[c, row]
                    if state[c, p] == CROWDED:
                        _settle(
                            slots[c], state[c], trees[c], rows[c], price[c], closing[c],
                            score, level, p // BLOCK, scratch,
                        )  # fmt: skip
                        crowded += state[c, p] == CROWDED
                if crowded == 0:
                    score[row] = 0.0
                elif score[row] >= level:
                    for c in range(ranks.shape[0]):
                        p = ranks[c, row]
                        if state[c, p] == CROWDED:
                            closing[c, p] = level
                        state[c, p] = OUT
                        refresh(slots[c], state[c], trees[c], p)
                    score[row] = 0.0
                    chosen[count] = row
                    count += 1
            top = max(top, score[row])
    return chosen[:count], closing


@kernel
def prune(
    slots: Numbers, state: States, trees: Ints, ranks: Numbers, sizes: Ints, chosen: Ints
) -> Mask:
    """Put back, in order, each chosen row that every column has room for; say which are needed.

    Column c has `sizes[c]` values, and higher ranks are missing cells.
    """
    scratch = np.empty(BLOCK, np.int64)
    needed = np.empty(chosen.size, np.bool_)
    for i in range(chosen.size):
        needed[i] = False
        for c in range(sizes.size):
            p = ranks[c, chosen[i]]
            if p < sizes[c] and not needed[i]:
                bits = block_crowding(slots[c], state[c], trees[c], p // BLOCK, scratch)
                needed[i] = bits >> (p % BLOCK) & 1
        for c in range(sizes.size):
            if ranks[c, chosen[i]] < sizes[c] and not needed[i]:
                state[c, ranks[c, chosen[i]]] = SETTLED
                refresh(slots[c], state[c], trees[c], ranks[c, chosen[i]])
    return needed
