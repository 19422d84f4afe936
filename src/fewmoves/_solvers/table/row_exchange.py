"""Bring a repaired table closer to the targets, in no more rows and at no more cost.

Each column chooses its cells among the rows that change. Then a row hands all its cells over to a
row that does not change yet, wherever that is closer, and the columns choose again.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._kernels.hashing import draw_seed, mix
from fewmoves._kernels.jit import kernel
from fewmoves._solvers.table.cell_choice import CellChoice
from fewmoves._solvers.table.closeness import is_slight

_MOST_ROUNDS = 4
_TRIES = 80
"""How many other rows are offered to a row in a round, on average."""


class _Exchange(NamedTuple):
    """The rows that change, each in a *seat*, and others that could. Rows are numbered from 0."""

    order: Ints
    """The row in each seat, and then the other rows."""
    windows: Floats
    """By seat and column, the least and the greatest value that may go, or NaN if none does."""
    values: Floats
    bins: Ints
    """By row and column, the value, and the first cut at or above it."""
    cost: Floats
    weights: Floats
    errors: Floats
    """By cut, with the columns laid end to end."""


def bring_closer(
    columns: Sequence[CellChoice],
    rows: Ints,
    others: Ints,
    cost: Floats | None,
    rng: np.random.Generator,
) -> None:
    """Choose each column's cells from `rows`, or from as many of those and of `others`."""
    rows, seats = np.append(rows, others), rows.size
    cuts = np.cumsum([0, *(one.cuts.size for one in columns)])
    values = np.column_stack([one.floats[rows] for one in columns])
    bins = np.column_stack(
        [cuts[c] + one.cuts.searchsorted(values[:, c]) for c, one in enumerate(columns)]
    )
    weights = np.concatenate([one.weights for one in columns])
    order, cost = np.arange(rows.size), np.zeros(rows.size) if cost is None else cost[rows]
    seat_of = np.empty(columns[0].floats.size, np.int64)
    for _ in range(_MOST_ROUNDS):
        seated, windows = rows[order[:seats]], np.full((seats, len(columns), 2), np.nan)
        seat_of[seated] = np.arange(seats)
        for c, one in enumerate(columns):
            one.choose(seated, rng)
            windows[seat_of[one.rows], c] = np.column_stack([one.low, one.high])
        if not (others.size and weights.size):
            break
        errors = np.concatenate([one.errors(one.rows) for one in columns])
        before = weights @ errors**2
        exchange = _Exchange(order, windows, values, bins, cost, weights, errors)
        _hand_over(exchange, _TRIES * seats, draw_seed(rng))
        for one in columns:
            one.rows = one.ascending(rows[order[seat_of[one.rows]]], rng)
        if is_slight(before, weights @ errors**2, len(columns)):
            break


@kernel
def _hand_over(exchange: _Exchange, tries: int, seed: int) -> None:
    """Offer random rows to the seats in turn. Invariant: each seat's row is within its windows."""
    order, windows, values, bins, cost, weights, errors = exchange
    seats, columns = windows.shape[0], windows.shape[1]
    for turn in range(tries):
        seat, place = turn % seats, seats + mix(seed, turn) % (order.size - seats)
        old, new = order[seat], order[place]
        fits = cost[new] <= cost[old]
        for c in range(columns):
            low, high = windows[seat, c, 0], windows[seat, c, 1]
            if low == low and not low <= values[new, c] <= high:
                fits = False
                break
        change = 0.0
        for is_decided in range(2 * fits):
            for c in range(columns):
                if windows[seat, c, 0] == windows[seat, c, 0]:
                    step = 1.0 if bins[old, c] < bins[new, c] else -1.0
                    for k in range(
                        min(bins[old, c], bins[new, c]), max(bins[old, c], bins[new, c])
                    ):
                        change += weights[k] * (2.0 * step * errors[k] + 1.0)
                        errors[k] += step * is_decided
            if is_decided:
                order[seat], order[place] = new, old
            elif change >= 0.0:
                break
