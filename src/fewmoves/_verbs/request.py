"""From a verb's arguments, as the user gave them, to a `Problem`."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import get_args

from fewmoves._containers.column import Column, NanPolicy, check_nan_policy
from fewmoves._containers.table import Table
from fewmoves._errors import InputError, argument, verbs
from fewmoves._kernels.arrays import Floats
from fewmoves._problem.constraints import constraints_of
from fewmoves._problem.constraints.constraint import Constraint
from fewmoves._problem.goal import Band, Budget, Goal, Test
from fewmoves._problem.problem import Action, Problem, Unmatched
from fewmoves._problem.wish import Wish
from fewmoves._targets import Summary
from fewmoves._targets.tabulated import checked_masses
from fewmoves._verbs import arguments
from fewmoves._verbs.grouping import groups_of, read_keys, read_like
from fewmoves._verbs.wishes import read_wishes


@dataclass(frozen=True)
class Request:
    """A verb's options. Creating one checks that they go together, and `read_problem` the rest."""

    action: Action
    nan_policy: NanPolicy
    tol: object = None
    budget: object = None
    alpha: object = None
    tails: object = False
    pvalue: object = None
    size: object = None
    ratio: object = None
    smd: object = None
    locked: object = None
    cost: object = None
    pool: object = None
    weights: object = None
    min_weight: object = None
    max_weight: object = None
    by: object = None
    unmatched: Unmatched = "raise"
    needs_goal: bool = True
    """False for a verb that only measures, or that sets its own tolerances."""

    def __post_init__(self) -> None:
        check_nan_policy(self.nan_policy)
        if not (isinstance(self.unmatched, str) and self.unmatched in get_args(Unmatched)):
            raise InputError(
                f"{argument('unmatched')} must be 'raise', 'drop' or 'keep', but is "
                f"{self.unmatched!r}"
            )
        if self.unmatched != "raise" and self.by is None:
            raise InputError(
                f"{argument('unmatched')} is about groups, so it needs {argument('by')}"
            )
        if self.action == "reweight" and self.needs_goal:
            if self.tol is None and self.max_weight is None and self.min_weight is None:
                raise InputError(f"give {argument('tol')}, {argument('max_weight')} or both")
            return
        goals = {"tol": self.tol, "budget": self.budget, "alpha": self.alpha, "pvalue": self.pvalue}
        given = [argument(name) for name, value in goals.items() if value is not None]
        sized = [argument(n) for n in ("size", "ratio") if getattr(self, n) is not None]
        if len(sized) + (self.budget is not None) > 1:
            raise InputError(f"give only one of {', '.join(sized + given)}, as each sets the moves")
        if self.needs_goal and len(given) != 1 and (given or not sized):
            *others, last = map(argument, goals)
            raise InputError(
                f"give exactly one of {', '.join(others)} and {last}; "
                f"got {' and '.join(given) or 'none'}"
            )


def read_problem(sample: object, target: object, request: Request) -> Problem:
    """Read and check everything, and warn of a column that does not look meant for its target."""
    table, wishes = read_wishes(sample, target, request.nan_policy, request.by)
    locked, cost, weights = request.locked, request.cost, request.weights
    if table.first.is_partitioned:
        for name in ("locked", "cost", "pool", "weights"):
            if getattr(request, name) is not None:
                raise InputError(
                    f"{name} is not supported for a Dask sample; leave it out, or call the "
                    "sample's compute() first"
                )

    def pose(problem: Problem, wishes: Sequence[Wish]) -> Problem:
        constraints, size = _read_constraints(wishes, request), _read_size(request, wishes)
        goal = _read_goal(request, constraints)
        return replace(problem, constraints=tuple(constraints), goal=goal, size=size)

    rows_only = Problem(
        action=request.action,
        table=table,
        constraints=(),
        locked=None if locked is None else arguments.read_locked(locked, table.size),
        cost=None if cost is None else arguments.read_amounts(cost, "cost", table),
        pool=None if request.pool is None else _read_pool(request, table),
        weights=None if weights is None else _read_weights(weights, table),
        min_weight=_read_floor(request.min_weight),
        max_weight=_read_cap(request.max_weight),
        unmatched=request.unmatched,
    )
    problem = pose(rows_only, wishes)
    for constraint in problem.constraints:
        constraint.advise()
    if request.by is None:
        return problem
    keys = read_keys(request.by, table, request.nan_policy)
    groups = groups_of(problem, wishes, keys, target, pose)
    return replace(
        problem, table=replace(table, columns={**table.columns, **keys.columns}), groups=groups
    )


def _read_pool(request: Request, table: Table) -> Table:
    if table.adapter is not None:
        return read_like(request.pool, table.columns, request.nan_policy, "the pool")
    return Table({None: Column(request.pool, request.nan_policy, "pool", table.first.coding)}, None)


def _read_constraints(wishes: Sequence[Wish], request: Request) -> list[Constraint]:
    constraints, smd = [], request.smd
    if isinstance(smd, Mapping) and (strays := smd.keys() - {wish.name for wish in wishes}):
        raise InputError(f"smd has no target for its entry {strays.pop()!r}")
    for wish in wishes:
        if (own := smd.get(wish.name) if isinstance(smd, Mapping) else smd) is not None:
            wish = replace(wish, smd=arguments.read_number(own, argument("smd")))
            if not 0 <= (wish.smd or 0) < math.inf:
                raise InputError(f"{argument('smd')} must be 0 or more, such as 0.1, but is {own}")
        is_vague = len(wish.columns) > 1 or isinstance(wish.given, Summary)
        if is_vague and request.action in ("replace", "add"):
            what = "a Summary" if len(wish.columns) == 1 else f"crossed {wish.label}"
            raise InputError(
                f"new values cannot be drawn for {what}; use {verbs('remove', 'reweight')}"
            )
        try:
            constraints += constraints_of(wish)
        except InputError as error:
            if wish.name is None or wish.label in str(error):
                raise
            raise InputError(f"for {wish.label}, {error}") from None
    return constraints


def _read_goal(request: Request, constraints: Sequence[Constraint]) -> Goal:
    tails, tol = arguments.read_flag(request.tails, "tails"), request.tol
    if request.budget is not None:
        return Budget(arguments.read_count(request.budget, "budget", 0), tails)
    for name, given in (("alpha", request.alpha), ("pvalue", request.pvalue)):
        if given is not None:
            if not 0 < (level := arguments.read_number(given, argument(name))) < 1:
                raise InputError(
                    f"{argument(name)} must lie strictly between 0 and 1, such as 0.05, but is "
                    f"{given}"
                )
            if any(isinstance(one.wish.given, Summary) for one in constraints):
                raise InputError(f"a Summary has no test to pass; give {argument('tol')}")
            test = Test(level, exact=name == "pvalue")
            return tuple(one.fixed or one.band_for(test, tails) for one in constraints)
    if tol is None:
        return Budget(None, tails)
    names: list[Hashable] = [one.name for one in constraints if one.is_main]
    if not isinstance(tol, Mapping) or names == [None]:
        tols = dict.fromkeys(names, arguments.read_tol(tol, tails))
    else:
        for label in (*names, *tol):
            if label not in tol or label not in names:
                fault = "no entry for column" if label in names else "no target for its entry"
                raise InputError(
                    f"tol has {fault} {label!r}; give one number, or one for each of {names}"
                )
        tols = {n: arguments.read_tol(tol[n], tails, f"tol[{n!r}]") for n in names}
    return tuple(one.fixed or Band(tols[one.name], tails) for one in constraints)


def _read_size(request: Request, wishes: Sequence[Wish]) -> int | None:
    name = argument("size" if request.ratio is None else "ratio")
    if request.ratio is not None:
        ratio = arguments.read_number(request.ratio, name)
        sizes = {wish.observed[0].floats.size for wish in wishes if wish.observed}
        if len(sizes) != 1 or not 0 < ratio < math.inf:
            raise InputError(
                f"{name} must be positive, and the target one reference sample or table, whose "
                f"rows it multiplies; otherwise give {argument('size')}"
            )
        return max(round(ratio * sizes.pop()), 1)
    return None if request.size is None else arguments.read_count(request.size, name, 1)


def _read_weights(weights: object, table: Table) -> Floats:
    masses = checked_masses(arguments.read_amounts(weights, "weights", table), "weights")
    for column in table.columns.values():
        if column.present is not None and not column.select(masses).any():
            raise InputError(f"weights are all zero in {column.label}; one must be positive")
    return masses


def _read_cap(max_weight: object) -> float | None:
    name = argument("max_weight")
    cap = None if max_weight is None else arguments.read_number(max_weight, name)
    if cap is not None and cap < 1:
        raise InputError(f"{name} must be 1 or more, as the mean weight is 1, but is {cap:g}")
    return cap


def _read_floor(min_weight: object) -> float | None:
    name = argument("min_weight")
    floor = None if min_weight is None else arguments.read_number(min_weight, name)
    if floor is not None and not 0 <= floor <= 1:
        raise InputError(f"{name} must lie from 0 to 1, as the mean weight is 1, but is {floor:g}")
    return floor
