"""Whether taking one value out of a column spares a move, while values come and go.

Let f be the next free slot after sweeping the values below p from the left, and b the last free
slot after sweeping those above it from the right. Then p is in an overfull stretch (a circuit of
the matching matroid) exactly when ``max(f, first[p]) > min(b, last[p])``. A value acts on either
sweep as a clamp, ``f -> min(max(f + shift, low), high)``, and clamps compose, so a binary tree
over blocks of values gives f and b in logarithmic time.

A column is `slots`, with the first and last slot of each sorted value, `state` and `tree`.
"""

import numpy as np
from numpy.typing import NDArray

from fewmoves._kernels.arrays import Ints, Mask
from fewmoves._kernels.jit import kernel

States = NDArray[np.uint8]
Numbers = NDArray[np.int32]
"""Slots, ranks and rows, in half the memory: there is one of each for every cell."""

CROWDED, SETTLED, OUT = 0, 1, 2
"""A value may be in an overfull stretch, is known not to be, or has been taken out."""

BLOCK = 32
_FAR = 2**60
_SHIFT, _LOW, _HIGH, _BACK_LOW, _BACK_HIGH = range(5)


def empty_trees(columns: int, size: int) -> Ints:
    """Return a tree for each of `columns` columns of `size` values, for `plant` to fill."""
    leaves = 1 << (-(-size // BLOCK) - 1).bit_length()
    return np.empty((columns, 2 * leaves, 5), np.int64)


@kernel
def _fill_leaf(slots: Numbers, state: States, tree: Ints, block: int) -> None:
    start, stop = block * BLOCK, min((block + 1) * BLOCK, state.size)
    shift, low, high, back_low, back_high = 0, -_FAR, _FAR, -_FAR, _FAR
    for p in range(start, stop):
        if state[p] != OUT and slots[p, 0] <= slots[p, 1]:
            shift += 1
            low = min(max(low, slots[p, 0]), slots[p, 1]) + 1
            high = min(max(high, slots[p, 0]), slots[p, 1]) + 1
    for p in range(stop - 1, start - 1, -1):
        if state[p] != OUT and slots[p, 0] <= slots[p, 1]:
            back_low = max(min(back_low, slots[p, 1]), slots[p, 0]) - 1
            back_high = max(min(back_high, slots[p, 1]), slots[p, 0]) - 1
    node = tree.shape[0] // 2 + block
    tree[node, _SHIFT], tree[node, _LOW], tree[node, _HIGH] = shift, low, high
    tree[node, _BACK_LOW], tree[node, _BACK_HIGH] = back_low, back_high


@kernel
def _forward(tree: Ints, node: int, free: int) -> int:
    return int(min(max(free + tree[node, _SHIFT], tree[node, _LOW]), tree[node, _HIGH]))


@kernel
def _backward(tree: Ints, node: int, free: int) -> int:
    return int(min(max(free - tree[node, _SHIFT], tree[node, _BACK_LOW]), tree[node, _BACK_HIGH]))


@kernel
def _join(tree: Ints, node: int) -> None:
    left, right = 2 * node, 2 * node + 1
    tree[node, _SHIFT] = tree[left, _SHIFT] + tree[right, _SHIFT]
    tree[node, _LOW] = _forward(tree, right, tree[left, _LOW])
    tree[node, _HIGH] = _forward(tree, right, tree[left, _HIGH])
    tree[node, _BACK_LOW] = _backward(tree, left, tree[right, _BACK_LOW])
    tree[node, _BACK_HIGH] = _backward(tree, left, tree[right, _BACK_HIGH])


@kernel
def plant(slots: Numbers, state: States, tree: Ints) -> None:
    """Fill `tree`, so that every node holds the clamps of the values under it that are not out."""
    leaves = tree.shape[0] // 2
    for block in range(leaves):
        _fill_leaf(slots, state, tree, block)
    for node in range(leaves - 1, 0, -1):
        _join(tree, node)


@kernel
def refresh(slots: Numbers, state: States, tree: Ints, p: int) -> None:
    """Make `tree` true again, once value `p` has been taken out or put back."""
    _fill_leaf(slots, state, tree, p // BLOCK)
    node = (tree.shape[0] // 2 + p // BLOCK) // 2
    while node:
        _join(tree, node)
        node //= 2


@kernel
def block_crowding(slots: Numbers, state: States, tree: Ints, block: int, scratch: Ints) -> int:
    """Return a bit for each value of `block`, set where the other values leave it no slot."""
    leaf = tree.shape[0] // 2 + block
    depth = 0
    while leaf >> depth > 1:
        depth += 1
    free, back = -leaf, _FAR + leaf  # Beyond every slot. Constants would compile the calls twice.
    for level in range(depth - 1, -1, -1):
        node = leaf >> level
        if node & 1:
            free = _forward(tree, node - 1, free)
        else:
            back = _backward(tree, node + 1, back)
    start, stop = block * BLOCK, min((block + 1) * BLOCK, state.size)
    for p in range(start, stop):
        scratch[p - start] = max(free, slots[p, 0])
        if state[p] != OUT and slots[p, 0] <= slots[p, 1]:
            free = min(scratch[p - start], slots[p, 1]) + 1
    bits = 0
    for p in range(stop - 1, start - 1, -1):
        last = min(back, slots[p, 1])
        bits = 2 * bits + (scratch[p - start] > last)
        if state[p] != OUT and slots[p, 0] <= slots[p, 1]:
            back = max(last, slots[p, 0]) - 1
    return bits


@kernel
def mark_crowded(slots: Numbers, state: States, lowest: Mask, highest: Mask) -> None:
    """Mark the `lowest` values that are enough to take out, the `highest`, and all that could be.

    The first are those that the sweep from the right leaves no slot, and the second likewise from
    the left. A value is crowded if it lies from the j-th of the first to the j-th of the second.
    """
    back = _FAR
    for p in range(slots.shape[0] - 1, -1, -1):
        lowest[p] = min(back, slots[p, 1]) < slots[p, 0]
        back = back if lowest[p] else min(back, slots[p, 1]) - 1
    free = open_ = 0
    for p in range(slots.shape[0]):
        highest[p] = max(free, slots[p, 0]) > slots[p, 1]
        free = free if highest[p] else max(free, slots[p, 0]) + 1
        state[p] = CROWDED if open_ or lowest[p] else SETTLED
        open_ += (1 if lowest[p] else 0) - (1 if highest[p] else 0)
