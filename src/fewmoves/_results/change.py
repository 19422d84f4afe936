"""From a result's fields, through its trails, to its balance before and after."""

from collections.abc import Hashable, Mapping
from typing import Protocol

import numpy as np

from fewmoves._balance.balance import BalanceChange, balance_of, balance_over, costs_of
from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Floats, Mask
from fewmoves._results.trail import Course, Tally, Trail, cells_of, needs_memory
from fewmoves._targets.reference import Observed


class Traced(Protocol):
    """A result, or one of its groups. Its other fields depend on the verb, and go by name."""

    @property
    def _trails(self) -> Mapping[Hashable, Trail | Tally]: ...


def course_of(result: Traced, group: Traced | None = None) -> Course:
    """Return what became of the rows of a verb's result, or of those of one `group` of it."""
    part = group or result
    if not part._trails:
        raise InputError("this result was not made by one of the verbs, so it has no such figures")
    name, trail = next(iter(part._trails.items()))
    held = vars(part)
    if trail.sizes and "weights" in held:
        raise needs_memory()
    if trail.sizes:
        return Course(trail.sizes, trail.sizes, [None, None])
    if (weights := held.get("_weights" if group else "weights")) is not None:
        weightings = [trail.design, weights]
        used = used_rows(result)[held.get("rows", slice(None))]
        effective = [weights.size if one is None else _ess(one[used]) for one in weightings]
        return Course([weights.size] * 2, effective, weightings)
    if group:
        sizes = [held["rows"].size, held["size"]]
    elif "kept" in held:
        sizes = [held["kept"].size + held["moves"], held["kept"].size]
    else:
        size = len(cells_of(held["values"], name).array)
        sizes = [size - held["moves"] * ("added" in held), size]
    return Course(sizes, sizes, [None, None], held.get("values"), held.get("_floats"))


def used_rows(reweighting: Traced) -> Mask:
    """Mark the rows that took part."""
    held = vars(reweighting)
    used = np.ones(held["weights"].size, np.bool_)
    if (idle := held.get("_idle")) is not None:
        used[idle] = False
    elif isinstance(trail := reweighting._trails.get(None), Trail) and trail.sample is not None:
        used = ~np.isnan(trail.sample)  # Older pickles do not list them.
    return used


def design_of(reweighting: Traced) -> Floats | None:
    """Return the weights that the rows came with, if any. A group without an answer has 0."""
    held, design = vars(reweighting), None
    for part in (held.get("groups") or {None: reweighting}).values():
        if part._trails and (own := next(iter(part._trails.values())).design) is not None:
            design = np.zeros(held["weights"].size) if design is None else design
            design[vars(part).get("rows", slice(None))] = own
    return design


def change_of(result: Traced) -> BalanceChange:
    if (groups := vars(result).get("groups")) is None:
        return _change(result, course_of(result))
    unmatched = {key: group.unmatched for key, group in groups.items() if group.unmatched}
    answered = {key: group for key, group in groups.items() if not group.unmatched}
    changes = {key: _change(group, course_of(result, group)) for key, group in answered.items()}
    effective: list[float | None] = [None, None]
    if (weights := vars(result).get("weights")) is not None:
        rows = np.concatenate([group.rows for group in answered.values()])
        rows = rows[used_rows(result)[rows]]
        effective = [
            one if one is None else _ess(one[rows]) for one in (design_of(result), weights)
        ]
    before = balance_over({k: one.before for k, one in changes.items()}, unmatched, effective[0])
    after = balance_over({k: one.after for k, one in changes.items()}, unmatched, effective[1])
    prices = dict.fromkeys(before.columns, 0.0)
    for key, change in changes.items():
        lost = max(groups[key].moves, change.before.ess - change.after.ess)
        for name, share in (change.costs or {}).items():
            prices[name] += share * lost
    ordered = {key: changes[key] for key in before.groups or {}}
    return BalanceChange(before=before, after=after, costs=costs_of(prices), groups=ordered)


def _change(part: Traced, course: Course) -> BalanceChange:
    columns = {name: trail.measure(name, course) for name, trail in part._trails.items()}
    before, after = (
        balance_of({name: stages[at] for name, stages in columns.items()}, size, ess)
        for at, (size, ess) in enumerate(zip(course.sizes, course.effective, strict=True))
    )
    prices = {name: trail.price or 0.0 for name, trail in part._trails.items()}
    return BalanceChange(before=before, after=after, costs=costs_of(prices))


def _ess(weights: Floats) -> float:
    return Observed(weights, weights).size
