"""The figures of one column."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fewmoves._containers.codings.ticks import Ticks
from fewmoves._kernels.arrays import Floats
from fewmoves._stored import Stored


class BinShares(NamedTuple):
    """The shares of a column and of its target from each of `edges` up to the next."""

    edges: Floats
    shares: Floats
    target_shares: Floats | None
    """None where the target states too little."""
    marks: Mapping[str, float]
    """By name, the values that such a target does state."""
    coding: Ticks | None
    """What `edges` stand for, unless they are numbers."""


class Wording(NamedTuple):
    """Figures that are in the column's own terms, as a table shows them."""

    where: str
    mean: str = ""
    target_mean: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class ColumnBalance(Stored):
    """One column beside its target. A figure that does not apply, or is not known, is NaN.

    Attributes
    ----------
    distance : float
        As `distance` gives it: Kolmogorov, or for unordered categories total variation.
    where
        The value at which the two cdfs are furthest apart, or the level whose share is furthest
        off. It is ``"missing"``, ``"mean"`` or ``"spread"`` where the distance is that of the
        missing cells under ``nan_policy="match"``, or of what a `Summary` states.
    mean, target_mean
        Numbers, or for dates, times and durations the nearest value that the column could hold.
    smd : float
        The standardised mean difference: `mean` less `target_mean`, in the target's standard
        deviations (population form). Where that is zero or unstated, the sample's serves. For
        categories it is the largest, without its sign, over the levels as columns of 0 and 1.
    variance_ratio : float
        The sample's variance over the target's, both in population form.
    missing, target_missing : float
        The share of missing cells. All other figures are of the values present.
    pvalue : float
        That of ``ks_1samp`` or ``ks_2samp``, and for unordered categories of ``chisquare`` or
        ``chi2_contingency``, with SciPy's defaults. With weights it rests on the effective sizes,
        and is approximate.
    shares, target_shares : mapping or None
        For categories, the share of each level.
    size : int
        How many values are present.
    ess, target_ess : float
        The effective size of those values, and of the target if it is a sample. Without weights,
        that is their number.
    """

    __module__ = "fewmoves"

    distance: float
    where: Any
    mean: Any = math.nan
    target_mean: Any = math.nan
    smd: float
    variance_ratio: float = math.nan
    missing: float
    target_missing: float
    pvalue: float
    shares: Mapping[Hashable, float] | None = field(default=None, repr=False)
    target_shares: Mapping[Hashable, float] | None = field(default=None, repr=False)
    size: int
    ess: float
    target_ess: float
    _wording: Wording = field(repr=False)
    _bins: BinShares | None = field(default=None, repr=False)
    _is_ordered: bool = field(default=True, repr=False)


def bins_of(column: ColumnBalance) -> BinShares | None:
    return column._bins


def is_ordered(column: ColumnBalance) -> bool:
    return column._is_ordered


def level_smds(shares: Floats, wanted: Floats) -> Floats:
    """Return the standardised mean difference of each level, as a column of 0 and 1."""
    variances = wanted * (1 - wanted)
    for fallback in (shares * (1 - shares), 1.0):
        variances = np.where(variances > 0, variances, fallback)
    return (shares - wanted) / np.sqrt(variances)


def telling_levels(stages: Sequence[ColumnBalance], most: int) -> list[Hashable]:
    """Return the `most` levels that are furthest off at any stage, in the order to show them."""
    wanted = stages[0].target_shares or {}
    shares = np.array([list((stage.shares or {}).values()) for stage in stages])
    gaps = np.abs(shares - list(wanted.values())).max(axis=0)
    chosen = np.argsort(-gaps.round(12), kind="stable")[:most]
    levels = list(wanted)
    return [levels[at] for at in (np.sort(chosen) if stages[0]._is_ordered else chosen)]
