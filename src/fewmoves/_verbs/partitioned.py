"""`distance` and `repair` for Dask's arrays and Series."""

from typing import Any

import numpy as np

from fewmoves._containers.adapters.for_dask import Partitions
from fewmoves._containers.column import NanPolicy, precision_of
from fewmoves._containers.numbers import holding
from fewmoves._errors import InputError
from fewmoves._problem.goal import Band
from fewmoves._ranks.dask_source import PartitionedSource
from fewmoves._ranks.profile import Profile
from fewmoves._results import Repair, Trail
from fewmoves._solvers.column.candidates import Candidates
from fewmoves._solvers.column.planner import Budget
from fewmoves._solvers.column.replacer import Replacer
from fewmoves._targets import Target
from fewmoves._verbs.advice import advise_on_input
from fewmoves._verbs.finish import certify


def distance(sample: Any, target: Target, *, weights: Any, nan_policy: NanPolicy) -> float:
    _refuse(weights=weights)
    return Profile(_read(Partitions(sample), target, nan_policy), target).distance()


def repair(
    sample: Any,
    target: Target,
    goal: Band | Budget,
    nan_policy: NanPolicy,
    rng: np.random.Generator,
    **options: Any,
) -> Repair:
    _refuse(**options)
    partitions = Partitions(sample)
    source = _read(partitions, target, nan_policy)
    profile = Profile(source, target)

    plan = Replacer(Candidates(profile), precision_of(partitions.dtype)).plan(goal, rng)
    before = profile.distance()  # After planning, whose knots save it a pass or two.
    ascending = np.argsort(plan.leaving)
    changed, new = plan.leaving[ascending], plan.new[ascending]

    written = new.astype(holding(partitions.dtype, new)).astype(np.float64)
    return Repair(
        values=partitions.replaced(source.starts, changed, new),
        changed=changed,
        _trails={None: Trail(target, plan.old[ascending], written, goal.tails)},
        **certify(profile, plan, written, before),
    )


def _read(partitions: Partitions, target: Target, nan_policy: NanPolicy) -> PartitionedSource:
    source = PartitionedSource(partitions, nan_policy)
    advise_on_input(source.glance, source.extent, partitions.dtype, target)
    return source


def _refuse(**options: Any) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(
                f"{name} is not supported for a Dask sample; leave it out, or call the sample's "
                "compute() first"
            )
