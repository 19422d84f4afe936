"""The verb that changes nothing."""

from typing import Any

import numpy as np

from fewmoves._containers.adapters import is_partitioned
from fewmoves._containers.column import Column, NanPolicy, check_nan_policy
from fewmoves._kernels.ordering import order
from fewmoves._kernels.sums import running_shares
from fewmoves._ranks.binned_source import source_for
from fewmoves._ranks.profile import Profile
from fewmoves._ranks.sorted_source import profile_of_sorted
from fewmoves._targets import Target
from fewmoves._targets.conversion import read_target
from fewmoves._targets.tabulated import checked_masses
from fewmoves._verbs.arguments import names_columns, read_aligned, read_workers
from fewmoves._verbs.request import read_advised


def distance(
    sample: Any,
    target: Any,
    *,
    weights: Any = None,
    nan_policy: NanPolicy = "raise",
    workers: int | None = None,
) -> float:
    """Return the Kolmogorov distance ``sup |F_n(x) - F(x)|``, exact for ties and atoms.

    Parameters
    ----------
    sample : list, array, masked array, Series, table, or Dask array or Series
        Real numbers. Infinities are ordinary values.
    target
        Anything that `as_target` takes. For a table, a mapping ``{column: target}`` or a second
        table; the distance is then the worst column's.
    weights : array_like, optional
        One for each entry, none negative. Only their ratios matter.
    nan_policy : {"raise", "omit"}
        Whether missing values, in the sample or a reference sample, are an error or are ignored.
    workers : int, optional
        Threads for a large array. By default, all cores.

    Raises
    ------
    InputError
        If an argument cannot be used.

    Examples
    --------
    >>> import fewmoves as fm
    >>> fm.distance([0.25, 0.75], "uniform()")
    0.25
    >>> fm.distance([0, 1], "bernoulli(0.5)")
    0.0
    """
    check_nan_policy(nan_policy)
    threads = read_workers(workers)
    if names_columns(sample, target):
        from fewmoves._verbs import tables

        return tables.distance(
            sample, target, weights=weights, nan_policy=nan_policy, workers=workers
        )
    target = read_target(target, nan_policy)
    if is_partitioned(sample):
        from fewmoves._verbs import partitioned

        return partitioned.distance(sample, target, weights=weights, nan_policy=nan_policy)
    return measure(read_advised(sample, target, nan_policy, threads), target, weights, threads)


def measure(column: Column, target: Target, weights: Any, threads: int | None) -> float:
    """Return the distance of a column that has been read."""
    if weights is None:
        return Profile(source_for(column.values, None, threads), target, threads).distance()

    masses = read_aligned(weights, "weights", column.size)
    if column.present is not None:
        masses = np.where(np.isnan(column.kind.floats), 0.0, masses)
    indices, ascending = order(column.values)
    shares = running_shares(column.select(checked_masses(masses, "weights"))[indices])
    profile = profile_of_sorted(ascending, target, threads)
    return profile.distance(shares=shares)
