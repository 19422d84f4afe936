"""The numbers behind the picture of one column."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from fewmoves._containers.adapters.adapter import library_of
from fewmoves._containers.column import Column
from fewmoves._containers.table import read_table
from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Floats
from fewmoves._kernels.ordering import order
from fewmoves._kernels.slots import slot_limits
from fewmoves._kernels.sums import running_shares
from fewmoves._ranks.sorted_source import profile_of_sorted
from fewmoves._report.style import thin
from fewmoves._results import ColumnResult, Outcome, Reweighting, Trail, trails_of
from fewmoves._targets.law import Law

Path = tuple[Floats, Floats]

_DETAIL = 256


@dataclass(frozen=True)
class Curves:
    """F_n - F before and after, the band's half-width along the latter, and what moved."""

    name: Hashable
    trail: Trail
    figures: Outcome | ColumnResult
    """The result, or its part for this column."""
    before: Path
    after: Path
    band: Path


def curves_of(result: Outcome, column: Hashable | None) -> Curves:
    name = _chosen(result, column)
    trail, figures = trails_of(result)[name], figures_of(result, name)
    law = Law(trail.target)
    if isinstance(result, Reweighting) and trail.sample is not None:
        present = ~np.isnan(trail.sample)
        indices, after = order(trail.sample[present])
        before, shares = after, running_shares(result.weights[present][indices])
    else:
        after, shares = np.sort(_values(getattr(result, "values", None), name)), np.empty(0)
        before = np.sort(np.concatenate([_without(after, trail.arrived), trail.left]))
    paths = _path(before, np.empty(0), law), _path(after, shares, law)
    x = np.union1d(paths[0][0], paths[1][0])
    slots = np.clip(after.searchsorted(x, "right"), 1, after.size)
    widths = slots / after.size - slot_limits(slots, after.size, figures.tol, trail.tails)[0]
    return Curves(name, trail, figures, *paths, (x, widths))


def figures_of(result: Outcome, name: Hashable) -> Outcome | ColumnResult:
    """Return a column's share of a result, which for a lone column is the whole."""
    return result if isinstance(result, Reweighting) or not result.columns else result.columns[name]


def _chosen(result: Outcome, column: Hashable | None) -> Hashable:
    names = list(trails_of(result))
    if not names:
        raise InputError("this result was not made by one of the verbs, so it has no picture")
    if column is None:
        return max(names, key=lambda name: figures_of(result, name).before)
    if column not in names:
        known = "it is of a single sample" if names == [None] else f"it has {names}"
        raise InputError(f"the result has no column {column!r}; {known}")
    return column


def _values(values: object, name: Hashable) -> Floats:
    if library_of(values) == "dask":
        raise InputError(
            "a picture needs the values in memory; repair a computed sample, or a part of it"
        )
    if name is None:
        return Column(values, "omit", "the result").values
    return read_table(values, [name], "omit").first.values


def _without(ascending: Floats, some: Floats) -> Floats:
    """Take one copy of each of `some` out of `ascending`."""
    some = np.sort(some)
    among_ties = np.arange(some.size) - some.searchsorted(some)
    return np.delete(ascending, ascending.searchsorted(some) + among_ties)


def _path(ascending: Floats, shares: Floats, law: Law) -> Path:
    """Return F_n - F on both sides of each step. Its extreme is the exact distance."""
    profile = profile_of_sorted(ascending, law)
    if law.cheap:
        profile.complete()
        # The target has steps of its own, also where the sample has none.
        extra = law.quantiles(np.arange(1, _DETAIL) / _DETAIL)
    else:
        profile.settle(
            lambda _: np.flatnonzero(
                profile.knots.below[1:] - profile.knots.upto[:-1] > ascending.size // _DETAIL
            )
        )
        profile.distance(shares=shares)
        extra = np.empty(0)
    x, left, right = (np.asarray(part[1:-1], np.float64) for part in profile.knots[:3])
    at = x.searchsorted(extra)
    x, left, right = (
        np.insert(part, at, more)
        for part, more in zip((x, left, right), (extra, *law.bounds(extra)), strict=True)
    )
    mass = shares if shares.size else np.arange(ascending.size + 1) / ascending.size
    sides = mass[ascending.searchsorted(x)] - left, mass[ascending.searchsorted(x, "right")] - right
    finite = x[np.isfinite(x)]
    # Infinite values are drawn at the edges, so that an extreme there is not lost.
    shown = x.clip(finite[0], finite[-1]) if finite.size else np.sign(x)
    return thin(shown.repeat(2), np.column_stack(sides).ravel())
