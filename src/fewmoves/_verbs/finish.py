"""The guarantee, checked on the values that go back to the user."""

import math
from typing import Any

import numpy as np

from fewmoves._errors import Unreachable
from fewmoves._kernels.arrays import Floats
from fewmoves._kernels.slots import ALLOWANCE
from fewmoves._problem.goal import Band
from fewmoves._ranks.binned_source import source_for
from fewmoves._ranks.profile import Profile
from fewmoves._solvers.column.matching import Matching
from fewmoves._solvers.column.planner import Plan
from fewmoves._targets import Target
from fewmoves._verbs.advice import advise_on_moves


def certify(profile: Profile, plan: Plan, written: Floats, before: float) -> dict[str, Any]:
    """Measure the sample with the new values as `written`; return the figures of its result.

    In the plan's order they are all but sorted, which a stable sort takes in its stride.
    """
    moves = max(plan.old.size, written.size)
    after = profile.distance(plan.old, np.sort(written, kind="stable")) if moves else before
    verified(after, plan.tol, profile.target)
    advise_on_moves(plan.old.size, profile.size, before, profile.target)
    return {
        "moves": moves,
        "lower_bound": plan.lower_bound,
        "before": before,
        "after": after,
        "tol": plan.tol,
    }


def verified(after: float, tol: float, target: Target) -> float:
    """Return the measured distance `after`, or refuse a result that misses the tolerance."""
    if after <= tol + ALLOWANCE:
        return after
    raise Unreachable(
        f"tol={tol:g} was missed: the result measures {after:.15g}, because the cdf of {target!r} "
        "is too noisy, or does not give the same answer twice; raise tol a little",
        # Noise that cost this much once may do so again from a new starting point.
        min(1.0, after + max(10 * (after - tol), 1e-6)) if math.isfinite(after) else 1.0,
    )


def meets(values: Floats, target: Target, tol: float, tails: bool) -> bool:
    """Say whether NaN-free `values` lie inside the band."""
    profile = Profile(source_for(values, tol, None), target)
    return Matching(profile, values.size, Band(tol, tails)).reaches(values.size)
