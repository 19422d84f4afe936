"""From a verb's arguments, as the user gave them, to a `Problem`."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fewmoves._containers.column import Column, NanPolicy, check_nan_policy
from fewmoves._containers.table import Table, read_lone, read_table
from fewmoves._errors import InputError, argument
from fewmoves._kernels.arrays import Floats
from fewmoves._problem.constraints import constraint_of
from fewmoves._problem.constraints.constraint import Constraint
from fewmoves._problem.goal import Band, Budget, Goal
from fewmoves._problem.problem import Action, Problem
from fewmoves._targets.tabulated import checked_masses
from fewmoves._verbs import arguments


@dataclass(frozen=True)
class Request:
    """A verb's options. Creating one checks that they go together, and `read_problem` the rest."""

    action: Action
    nan_policy: NanPolicy
    tol: object = None
    budget: object = None
    alpha: object = None
    tails: object = False
    locked: object = None
    cost: object = None
    pool: object = None
    weights: object = None
    max_weight: object = None
    needs_goal: bool = True
    """False for a verb that only measures, or that sets its own tolerances."""

    def __post_init__(self) -> None:
        check_nan_policy(self.nan_policy)
        if self.action == "reweight" and self.tol is None and self.max_weight is None:
            raise InputError(f"give {argument('tol')}, {argument('max_weight')} or both")
        goals = {"tol": self.tol, "budget": self.budget, "alpha": self.alpha}
        given = [argument(name) for name, value in goals.items() if value is not None]
        if self.needs_goal and self.action != "reweight" and len(given) != 1:
            *others, last = map(argument, goals)
            raise InputError(
                f"give exactly one of {', '.join(others)} and {last}; "
                f"got {' and '.join(given) or 'none'}"
            )


def read_problem(sample: object, target: object, request: Request) -> Problem:
    """Read and check everything, and warn of a column that does not look meant for its target."""
    table, constraints = _read_constraints(sample, target, request.nan_policy)
    if request.pool is not None and table.adapter is not None:
        raise InputError(
            "pool is not supported for a table, where a spare row would have to suit every column "
            "at once; leave pool out, or pass one column and its target"
        )
    locked, cost, pool = request.locked, request.cost, request.pool
    if table.first.is_partitioned:
        for name in ("locked", "cost", "pool", "weights"):
            if getattr(request, name) is not None:
                raise InputError(
                    f"{name} is not supported for a Dask sample; leave it out, or call the "
                    "sample's compute() first"
                )
    problem = Problem(
        action=request.action,
        table=table,
        constraints=tuple(constraints),
        goal=_read_goal(request, constraints),
        locked=None if locked is None else arguments.read_locked(locked, table.size),
        cost=None if cost is None else arguments.read_amounts(cost, "cost", table),
        pool=None if pool is None else Column(pool, request.nan_policy, "pool"),
        weights=None if request.weights is None else _read_weights(request.weights, table),
        max_weight=_read_cap(request.max_weight),
    )
    for constraint in constraints:
        constraint.advise()
    return problem


def names_columns(sample: object, target: object) -> bool:
    """Say whether the call is about a table: the target is a mapping, or both are tables."""
    if isinstance(target, Mapping) or (hasattr(sample, "columns") and hasattr(target, "columns")):
        return True
    parts: tuple[Any, Any] = (sample, target)
    return all(getattr(part, "ndim", 1) == 2 and part.shape[1] > 1 for part in parts)


def _read_constraints(
    sample: object, target: object, nan_policy: NanPolicy
) -> tuple[Table, list[Constraint]]:
    if not names_columns(sample, target):
        table = read_lone(sample, nan_policy)
        return table, [constraint_of(table.first, target, nan_policy)]
    if not isinstance(target, Mapping):
        reference = read_table(target, None, nan_policy, "the reference")
        target = {name: column.values for name, column in reference.columns.items()}
    if not target:
        raise InputError("target is an empty mapping; name at least one column: {column: target}")
    table, constraints = read_table(sample, target, nan_policy), []
    for name, column in table.columns.items():
        try:
            constraints.append(constraint_of(column, target[name], nan_policy))
        except InputError as error:
            raise InputError(f"for column {name!r}, {error}") from None
    return table, constraints


def _read_goal(request: Request, constraints: Sequence[Constraint]) -> Goal:
    tails, tol = arguments.read_flag(request.tails, "tails"), request.tol
    if request.budget is not None:
        return Budget(arguments.read_count(request.budget, "budget", 0), tails)
    if request.alpha is not None:
        level = arguments.read_number(request.alpha, name := argument("alpha"))
        if not 0 < level < 1:
            raise InputError(
                f"{name} must lie strictly between 0 and 1, such as 0.05, but is {request.alpha}"
            )
        return tuple(Band.for_test(level, one.reference_size, tails) for one in constraints)
    if tol is None:
        return Budget(None, tails)
    names: list[Hashable] = [one.column.name for one in constraints]
    if not isinstance(tol, Mapping) or names == [None]:
        return (Band(arguments.read_tol(tol, tails), tails),) * len(names)
    for label in (*names, *tol):
        if label not in tol or label not in names:
            fault = "has no entry for column" if label in names else "has no target for its entry"
            raise InputError(f"tol {fault} {label!r}; give one number, or one for each of {names}")
    return tuple(Band(arguments.read_tol(tol[n], tails, f"tol[{n!r}]"), tails) for n in names)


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
