"""Of the answers with the fewest moves, the one nearest to the target in Anderson-Darling distance.

That distance is the integral of ``(G - N u)^2 / (N u (1 - u))`` over u = F(x), where G counts the
result's N values up to x. So it is a weighted sum of squares of the path that `peaks.py` describes.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from fewmoves._kernels.arrays import Floats, Ints, Mask
from fewmoves._kernels.jit import kernel
from fewmoves._kernels.threads import map_each
from fewmoves._ranks.knots import Knots, by_node
from fewmoves._solvers.column.ordered.path import closest_path

_Value = TypeVar("_Value")

_NODES_IN_PART = 1 << 14
_EDGE = 2.0**-53
_NARROW = 0.05
"""Across less than this part of its distance from 0 or 1, a cell's weight is all but constant."""
_BEND = 0.75
_FAINT = 1e-6
"""The weight, in slots, that decides between values which the target cannot tell apart."""


class Layout(NamedTuple):
    """A plan on counts: how many values of each cell leave, and the ascending empty slots."""

    dropped: Ints
    holes: Ints


class Corridor(NamedTuple):
    """The least and greatest G at each node, and the fewest and most values that each cell drops.

    Cell c lies between nodes c and c + 1.
    """

    floor: Ints
    ceiling: Ints
    fewest: Ints
    most: Ints
    filling: Mask
    """The cells that may take any number of new values from the target."""


def closest_layout(
    knots: Knots,
    size: int,
    fixed: Ints,
    corridor_of: Callable[[int, int], Corridor],
    rng: np.random.Generator,
    *,
    fills: bool,
) -> Layout:
    """Return the closest result of `size` values, where the target `fills` any empty slots.

    G is given at the `fixed` nodes, the first and last among them, so the problem falls apart
    there, into parts that fit the cache and suit threads. `corridor_of` takes a part's end nodes.
    """
    dropped, (lean, phase) = np.empty(fixed[-1], np.int64), rng.random(2)

    def solve(start: int, stop: int) -> Ints:
        floor, ceiling, fewest, most, filling = corridor_of(start, stop)
        ranks = by_node(knots.below, knots.upto, start, stop)
        masses, counts = by_node(knots.left, knots.right, start, stop), ranks[1:] - ranks[:-1]
        # With a discrete target answers often tie exactly, and rounding would always favour one.
        aims, weights = (lean - 0.5) * 1e-4 - ranks, np.empty(ranks.size)
        _add_ideal(masses, size, _BEND * fills, aims)
        _fill_weights(masses, counts, size, filling, start % 2, weights)
        limits = floor - ranks, ceiling - ranks, -most, np.where(filling, size, -fewest)
        path = closest_path(aims, weights, *limits)
        steps = path[1:] - path[:-1]
        np.maximum(-steps, 0, out=dropped[start:stop])
        holes = np.empty(path[-1] - path[0] + dropped[start:stop].sum(), np.int64)
        _spread(path, ranks, phase, holes)
        return holes

    return Layout(dropped, np.concatenate(map_parts(solve, fixed)))


def map_parts(solve: Callable[[int, int], _Value], fixed: Ints) -> list[_Value]:
    """Cut the nodes at some of the `fixed`, and return `solve` of each part's end nodes."""
    inner = fixed[1:-1][fixed[1:-1] // _NODES_IN_PART > fixed[:-2] // _NODES_IN_PART]
    parts = list(pairwise([0, *inner.tolist(), int(fixed[-1])]))
    return map_each(lambda ends: solve(*ends), parts)


@kernel
def _spread(path: Ints, ranks: Ints, phase: float, holes: Ints) -> None:
    """Give each cell's new values slots that are spread evenly among those of its own."""
    found = 0
    for cell in range(path.size - 1):
        added, first = path[cell + 1] - path[cell], path[cell] + ranks[cell] + 1
        slots = ranks[cell + 1] - ranks[cell] + added
        for new in range(added):
            holes[found] = first + (new * slots + int(phase * slots)) // added
            found += 1


@kernel
def _add_ideal(masses: Floats, size: int, bend: float, aims: Floats) -> None:
    """Add the G that matches the target, which is N u but for a `bend` in the outermost slots.

    `fill` centres a new value there a third of the way in. Where it has a say, the values that stay
    are judged by the same point, or the two together would cut the tails short on average.
    """
    for node in range(aims.size):
        ideal = size * masses[node]
        first, last = min(ideal, 1.0), min(size - ideal, 1.0)
        aims[node] += ideal + bend * (first * (1 - first) - last * (1 - last))


@kernel
def _fill_weights(
    masses: Floats, counts: Ints, size: int, filling: Mask, first_knot: int, weights: Floats
) -> None:
    """Share each cell's integral of ``1 / (u (1 - u))`` between the nodes at its ends.

    Where the target fills, G follows it for free between the sample's values. So the same integral
    is taken over those values instead, each of which stands for the width of a slot. An atom is a
    cell of its own, whatever it holds.
    """
    weights[0] = _FAINT / size
    for cell in range(counts.size):
        low = min(max(masses[cell], _EDGE), 1 - _EDGE)
        high = min(max(masses[cell + 1], low), 1 - _EDGE)
        width, spread = high - low, (low + high) * (2 - low - high) / 4
        if filling[cell] and (cell % 2 != first_knot or width == 0):
            at_start = at_end = counts[cell] / (2 * size * spread + 1)
        elif width <= _NARROW * spread:
            at_start = at_end = width / (2 * spread)
        else:
            rising, falling = math.log(high / low), math.log((1 - low) / (1 - high))
            at_start = (high * rising - (1 - high) * falling) / width
            at_end = ((1 - low) * falling - low * rising) / width
        weights[cell] += at_start
        weights[cell + 1] = at_end + _FAINT / size
