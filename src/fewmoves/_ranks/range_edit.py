"""Edits to a lazy column. The driver knows them by ranges of values, and lists no row."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from fewmoves._containers.column import Edit
from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._kernels.sums import running_shares
from fewmoves._ranks.knots import Knots
from fewmoves._ranks.ranges import holders_of

if TYPE_CHECKING:  # It imports Dask.
    from fewmoves._containers.passes import Part

Key = Callable[["Part"], Floats]
"""Gives a number for each row of a partition, having checked that they are in their old order."""


@dataclass(frozen=True, kw_only=True)
class RangeEdit(Edit):
    """``counts[r]`` rows have a `key` within ``ends[r]``. `rows` and `old` stay empty."""

    key: Key
    ends: Floats
    counts: Ints


@dataclass(frozen=True, kw_only=True)
class Ratios(RangeEdit):
    """The rows of range r get the weight ``heights[r]``. Only rows without a value lie in none."""

    heights: Floats

    @classmethod
    def of_steps(cls, name: Hashable, knots: Knots, cells: Ints, heights: Floats) -> "Ratios":
        """Each of `heights` holds from one of the `cells` of `knots` up to the next."""
        lows, ranks = knots.cells(cells[1:])[0][:, 0], knots.spans(cells[1:])[0]
        ends = np.append(-np.inf, lows), np.append(np.nextafter(lows, -np.inf), np.inf)
        counts = np.diff(ranks, prepend=0, append=knots.upto[-1])
        return cls(key=key_of(name), ends=np.column_stack(ends), counts=counts, heights=heights)

    def __call__(self, part: "Part") -> Floats:
        """Return the weights of a partition."""
        return np.append(self.heights, 1.0)[holders_of(self.key(part), self.ends)]

    def shares(self, ranks: Ints) -> Floats:
        """Return the share of the weight that lies before each of `ranks`."""
        running = running_shares(self.counts * self.heights)
        return np.interp(ranks, np.append(0, self.counts.cumsum()), running)

    @property
    def ess(self) -> float:
        return float((self.counts @ self.heights) ** 2 / (self.counts @ self.heights**2))


def key_of(name: Hashable) -> Key:
    """Return the key that is an ordered column's own values."""
    return partial(_values, name)


def _values(name: Hashable, part: "Part") -> Floats:
    return part.floats(name, "order")
