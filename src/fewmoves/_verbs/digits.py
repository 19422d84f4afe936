"""Give new values the form in which a file will store them: few digits, or a narrow float."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Floats, Mask
from fewmoves._kernels.slots import ALLOWANCE
from fewmoves._problem.constraints.constraint import Constraint
from fewmoves._problem.constraints.kolmogorov import Kolmogorov
from fewmoves._problem.goal import Band
from fewmoves._problem.solution import Plan
from fewmoves._ranks.binned_source import source_for
from fewmoves._ranks.profile import Profile
from fewmoves._solvers.column.ordered.matching import Matching
from fewmoves._targets.law import Law

_MOST_EXTRA_DIGITS = 17


def as_stored(constraint: Constraint, plan: Plan, tails: bool) -> Plan:
    """Return `plan` with as few digits as keep its promise. A container that widens needs none."""
    column = constraint.column
    if column.adapter.widens or not plan.new.size or not isinstance(constraint, Kolmogorov):
        return plan
    trials = (replace(plan, new=new) for new in _roundings(constraint, plan))
    if plan.source is None:  # A pool's values are copied as they are.
        plan = next((one for one in trials if _serves(constraint, one, plan, tails)), plan)
    with np.errstate(over="ignore"):
        narrowed = replace(plan, new=plan.new.astype(column.coding.precision).astype(np.float64))
    if np.array_equal(narrowed.new, plan.new) or _serves(constraint, narrowed, plan, tails):
        return narrowed
    raise InputError(
        f"{column.label} is too narrow to hold the new values closely enough; store it as 64-bit "
        "floats"
    )


def _serves(constraint: Kolmogorov, rounded: Plan, exact: Plan, tails: bool) -> bool:
    """Say whether `rounded` is inside the band or, without one, within 1% of a slot of `exact`."""
    column, law = constraint.column, constraint.law
    if exact.tol is None:
        shift = np.abs(law.bounds(rounded.new)[1] - law.bounds(exact.new)[1])
        return bool(shift.max() * column.size < 0.01)
    if not tails or column.is_partitioned:
        return constraint.distance(rounded) <= exact.tol + ALLOWANCE
    values = column.edited(rounded)
    profile = Profile(source_for(values, exact.tol), law)
    return Matching(profile, values.size, Band(exact.tol, tails)).reaches(values.size)


def _roundings(constraint: Kolmogorov, plan: Plan) -> Iterator[Floats]:
    """Yield the new values with ever more digits, from the column's usual number on."""
    below, at_most = constraint.law.bounds(plan.new)
    loose = np.flatnonzero((below == at_most) & np.isfinite(plan.new))
    exact, old = plan.new[loose], plan.old[loose] if plan.old.size else np.full(loose.size, np.nan)
    rounded = cache(lambda extra: constraint.column.adapter.rounded(exact, extra))
    for extra in range(_MOST_EXTRA_DIGITS if loose.size else 0):
        # A value that would round off the support, or back to the old one, gets more digits.
        new, waiting = plan.new.copy(), np.arange(loose.size)
        for more in range(extra, _MOST_EXTRA_DIGITS):
            if (finer := rounded(more)) is None:
                return
            near = finer[waiting]
            good = (near != old[waiting]) & _on_support(constraint.law, near, exact[waiting])
            new[loose[waiting[good]]] = near[good]
            if not (waiting := waiting[~good]).size:
                break
        yield new


def _on_support(law: Law, near: Floats, exact: Floats) -> Mask:
    """Say which of `near` have mass on both sides, which an end or an empty bin has not."""
    step = np.abs(near - exact) / 1024
    below, at, above = (law.bounds(near + side * step)[1] for side in (-1, 0, 1))
    return (near == exact) | ((below < at) & (at < above))
