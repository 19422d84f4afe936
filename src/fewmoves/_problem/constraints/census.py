"""The distinct rows of some columns, numbered: in memory, or counted over Dask's partitions."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from fewmoves._containers.codings.coding import Coding
from fewmoves._containers.codings.levels import Levels
from fewmoves._containers.column import Column
from fewmoves._kernels.arrays import Floats, Ints

if TYPE_CHECKING:  # These import Dask.
    from fewmoves._containers.partitioned import PartitionedColumn
    from fewmoves._containers.passes import Part


class Census(NamedTuple):
    """The distinct rows without a missing cell, by column, and how often each occurs."""

    codes: Floats
    counts: Ints


def numbered(parts: Sequence[Floats], codings: Sequence[Coding]) -> tuple[Floats, Ints]:
    """Return the distinct complete rows of `parts`, by column, and the number of each row or -1."""
    complete = ~np.isnan(parts[0] if len(parts) == 1 else np.sum(np.abs(parts), axis=0))
    codes, ids = np.empty((0, 1)), np.zeros(int(complete.sum()), np.int64)
    for part, coding in zip(parts, codings, strict=True):
        if isinstance(coding, Levels):  # Its codes are small whole numbers: no sorting.
            atoms, own = np.arange(len(coding.levels), dtype=float), part[complete]
        else:
            atoms, own = np.unique(part[complete], return_inverse=True)
        pairs = ids * atoms.size + own.astype(np.int64)
        if codes.shape[1] * atoms.size <= max(pairs.size, atoms.size):
            seen = np.bincount(pairs, minlength=1) > 0
            distinct, ids = np.flatnonzero(seen), (seen.cumsum() - 1)[pairs]
        else:
            distinct, ids = np.unique(pairs, return_inverse=True)
        codes = np.vstack([codes[:, distinct // atoms.size], atoms[distinct % atoms.size]])
    numbers = np.full(complete.size, -1)
    numbers[complete] = ids
    return codes, numbers


def census_of(columns: Sequence[Column]) -> Census:
    """Count the rows of lazy `columns`. That takes one pass, the first time."""
    from fewmoves._containers.passes import Errand

    names, codings = tuple(one.name for one in columns), [one.coding for one in columns]
    errand = partial(Errand, partial(_census, names), partial(_merged, codings))
    passes = cast("PartitionedColumn", columns[0]).passes
    return cast(Census, passes.answers((names, "census"), errand)[0])


def count_complete(columns: Sequence[Column]) -> int:
    """Return how many rows have a value in all of the lazy `columns`."""
    return int(census_of(columns).counts.sum()) if columns[1:] else columns[0].count


def levels_in(names: Sequence[Hashable], codes: Floats, part: "Part") -> Floats:
    """Return the place among `codes` of each of a partition's rows, or NaN if a cell is missing."""
    floats = [part.floats(name, "order") for name in names]
    rows = list(map(np.append, codes, floats))
    ids = numbered(rows, [part.codings[name] for name in names])[1][codes.shape[1] :]
    return np.where(ids < 0, np.nan, ids)


def _census(names: Sequence[Hashable], part: "Part") -> Census:
    floats = [part.floats(name, "values") for name in names]
    codes, ids = numbered(floats, [part.codings[name] for name in names])
    return Census(codes, np.bincount(ids + 1, minlength=1)[1:])


def _merged(codings: Sequence[Coding], censuses: Sequence[Census]) -> Census:
    codes, counts = map(np.hstack, zip(*censuses, strict=True))
    distinct, ids = numbered(list(codes), codings)
    return Census(distinct, np.bincount(ids, counts).astype(np.int64))
