"""The verbs that move values: repair, remove and add."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from fewmoves._containers.adapters import is_partitioned
from fewmoves._containers.adapters.for_numpy import kind_of
from fewmoves._containers.column import NanPolicy, check_nan_policy
from fewmoves._containers.numbers import holding
from fewmoves._kernels.arrays import Floats
from fewmoves._kernels.ordering import order
from fewmoves._problem.goal import Band
from fewmoves._results import Addition, Removal, Repair, Trail
from fewmoves._solvers.column.adder import Adder
from fewmoves._solvers.column.remover import Remover
from fewmoves._solvers.column.replacer import Replacer
from fewmoves._targets.conversion import read_target
from fewmoves._verbs.arguments import Seed, names_columns, read_goal, read_rng, read_workers
from fewmoves._verbs.finish import certify
from fewmoves._verbs.request import read_advised, with_options

_NONE: Floats = np.empty(0)


def repair(
    sample: Any,
    target: Any,
    *,
    tol: float | Mapping[Hashable, float] | None = None,
    budget: int | None = None,
    alpha: float | None = None,
    tails: bool = False,
    locked: Any = None,
    cost: Any = None,
    pool: Any = None,
    nan_policy: NanPolicy = "raise",
    rng: Seed = None,
    workers: int | None = None,
) -> Repair:
    """Replace the fewest values so that the distance from the target is at most `tol`.

    Sorted values y_1..y_n are within `tol` exactly when each has ``F(y_j) >= j/n - tol`` and
    ``F(y_j-) <= (j-1)/n + tol``. The values that stay are a maximum matching to those slots.
    The result is no longer an independent sample, and new values are not measurements.

    Parameters
    ----------
    sample : list, array, masked array, Series, table, or Dask array or Series
        Real numbers. It is never changed.
    target
        Anything that `as_target` takes. For a table, a mapping ``{column: target}`` or a second
        table.
    tol : float or mapping, optional
        The distance to reach; for a table, one for all columns or one for each. Give exactly one
        of `tol`, `budget` and `alpha`.
    budget : int, optional
        Reach the least distance that this many moves can.
    alpha : float, optional
        Pass the KS test at this level: the tolerance is its asymptotic critical value for the size
        k of the result, ``sqrt(-ln(alpha/2)/2 * (1/k + 1/r))``, where r is the size of a
        reference sample and infinite for other targets.
    tails : bool
        Narrow the band towards its ends, to ``min(tol, max(1/n, 2 tol sqrt(p (1 - p))))`` at
        quantile p. Use it for moments and tail risks, which a plain band hardly constrains.
    locked : array_like, optional
        A boolean mask, or the positions, of values that must stay.
    cost : array_like, optional
        The cost of moving each value. Among the answers with fewest moves, the cheapest is taken.
    pool : array_like, optional
        Take new values only from these, each at most once.
    nan_policy : {"raise", "omit"}
        Whether missing values are an error, or stay in place and do not count.
    rng : int or numpy.random.Generator, optional
        Chooses among equally good answers, and draws the new values.
    workers : int, optional
        Threads for a large array. By default, all cores. The result does not depend on it.

    Returns
    -------
    Repair
        With ``after <= tol + 1e-12``, measured on the values returned.

    Raises
    ------
    Unreachable
        If no answer exists. Its ``best`` is a tolerance that succeeds.
    InputError
        If an argument cannot be used.

    References
    ----------
    G. Smirnov and R. Vershynin, "Improving discrepancy by moving a few points", arXiv:2503.04100.

    Examples
    --------
    >>> import fewmoves as fm
    >>> result = fm.repair([0, 0, 0, 0], [0, 0, 1, 5], tol=0, rng=0)
    >>> result
    Repair(moves=2, lower_bound=2, before=0.5, after=0, tol=0)
    >>> sorted(result.values)
    [0, 0, 1, 5]
    """
    check_nan_policy(nan_policy)
    threads, generator = read_workers(workers), read_rng(rng)
    goals: dict[str, Any] = {"tol": tol, "budget": budget, "alpha": alpha, "tails": tails}
    options: dict[str, Any] = {"locked": locked, "cost": cost, "pool": pool}
    if names_columns(sample, target):
        from fewmoves._verbs import tables

        return tables.repair(
            sample, target, **goals, **options, nan_policy=nan_policy, rng=rng, workers=workers
        )
    target = read_target(target, nan_policy)
    goal = read_goal(target, **goals)
    if is_partitioned(sample):
        from fewmoves._verbs import partitioned

        return partitioned.repair(sample, target, goal, nan_policy, generator, **options)
    column = read_advised(sample, target, nan_policy, threads)
    only_tol = goal.at(column.values.size) if isinstance(goal, Band) else None
    candidates, spares = with_options(
        column, target, **options, nan_policy=nan_policy, only_tol=only_tol, workers=threads
    )

    before = candidates.profile.distance()
    plan = Replacer(candidates, column.precision).plan(goal, generator)
    ascending = order(plan.leaving.astype(np.float64))[0]
    changed = column.positions(plan.leaving[ascending])
    values = column.replaced(plan.leaving[ascending], plan.new[ascending])

    written = kind_of(values, "the result").floats[column.positions(plan.leaving)]
    return Repair(
        values=values,
        changed=changed,
        source=None
        if spares is None or plan.source is None
        else spares.positions(plan.source[ascending]),
        _trails={None: Trail(target, plan.old[ascending], written[ascending], goal.tails)},
        **certify(candidates.profile, plan, written, before),
    )


def remove(
    sample: Any,
    target: Any,
    *,
    tol: float | Mapping[Hashable, float] | None = None,
    budget: int | None = None,
    alpha: float | None = None,
    tails: bool = False,
    locked: Any = None,
    cost: Any = None,
    nan_policy: NanPolicy = "raise",
    rng: Seed = None,
) -> Removal:
    """Leave out the fewest values so that the distance of the rest is at most `tol`.

    With `alpha`, these are the fewest rows that explain a failed KS test. The arguments and errors
    are those of `repair`. Removal cannot fill a stretch in which the sample has no values.

    Returns
    -------
    Removal

    References
    ----------
    This is the optimal form of the deletion result of D. Bilyk and S. Steinerberger that Smirnov
    and Vershynin (arXiv:2503.04100) discuss.

    Examples
    --------
    >>> import fewmoves as fm
    >>> fm.remove([0, 1, 1, 1], "bernoulli(0.5)", tol=0, cost=[1, 5, 9, 2]).removed.tolist()
    [1, 3]
    """
    check_nan_policy(nan_policy)
    generator = read_rng(rng)
    goals: dict[str, Any] = {"tol": tol, "budget": budget, "alpha": alpha, "tails": tails}
    options: dict[str, Any] = {"locked": locked, "cost": cost, "nan_policy": nan_policy}
    if names_columns(sample, target):
        from fewmoves._verbs import tables

        return tables.remove(sample, target, **goals, **options, rng=rng)
    target = read_target(target, nan_policy)
    goal = read_goal(target, **goals)
    column = read_advised(sample, target, nan_policy)
    candidates, _ = with_options(column, target, **options)

    before = candidates.profile.distance()
    plan = Remover(candidates, column.precision).plan(goal, generator)
    stays = column.stays(plan.leaving)
    kept = np.flatnonzero(stays)

    return Removal(
        values=column.kind.taken(kept),
        kept=kept,
        removed=np.flatnonzero(~stays),
        _trails={None: Trail(target, plan.old, _NONE, goal.tails)},
        **certify(candidates.profile, plan, _NONE, before),
    )


def add(
    sample: Any,
    target: Any,
    *,
    tol: float | Mapping[Hashable, float] | None = None,
    budget: int | None = None,
    alpha: float | None = None,
    tails: bool = False,
    pool: Any = None,
    nan_policy: NanPolicy = "raise",
    rng: Seed = None,
) -> Addition:
    """Append the fewest values so that the distance of the whole is at most `tol`.

    The arguments and errors are those of `repair`. Without a pool, the result may have up to a
    million values, or 20 times the sample's if that is more; past that it is `Unreachable`.

    Returns
    -------
    Addition
        The new values come in random order, or from a pool in the pool's.

    Examples
    --------
    >>> import fewmoves as fm
    >>> fm.add([0, 1, 1, 1], "bernoulli(0.5)", tol=0).values
    [0, 1, 1, 1, 0, 0]
    """
    check_nan_policy(nan_policy)
    generator = read_rng(rng)
    goals: dict[str, Any] = {"tol": tol, "budget": budget, "alpha": alpha, "tails": tails}
    if names_columns(sample, target):
        from fewmoves._verbs import tables

        return tables.add(sample, target, **goals, pool=pool, nan_policy=nan_policy, rng=rng)
    target = read_target(target, nan_policy)
    goal = read_goal(target, **goals)
    column = read_advised(sample, target, nan_policy)
    candidates, spares = with_options(column, target, pool=pool, nan_policy=nan_policy)

    before = candidates.profile.distance()
    plan = Adder(candidates, column.precision).plan(goal, generator)
    if spares is None or plan.source is None:
        # In sorted order, stopping part-way through the new runs would bias the sample.
        shuffled, source = generator.permutation(plan.new.size), None
    else:
        shuffled = np.argsort(plan.source)
        source = spares.positions(plan.source[shuffled])
    values = column.extended(plan.new[shuffled])

    added = kind_of(values, "the result").floats[column.size :]
    written = np.empty(added.size)
    written[shuffled] = added
    return Addition(
        values=values,
        added=added.astype(holding(column.kind.dtype, added)),
        source=source,
        _trails={None: Trail(target, _NONE, written, goal.tails)},
        **certify(candidates.profile, plan, written, before),
    )
