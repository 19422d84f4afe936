"""The verb that prices tolerances in moves, or in effective sample size."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from fewmoves._containers.column import NanPolicy
from fewmoves._errors import InputError, argument
from fewmoves._kernels.arrays import Floats
from fewmoves._problem.problem import Problem
from fewmoves._results import Tradeoff
from fewmoves._solvers.choice import PLANNERS
from fewmoves._solvers.solver import first_to_take, needs_memory
from fewmoves._solvers.weights import WEIGHERS
from fewmoves._solvers.weights.design import weight_fields
from fewmoves._targets.tabulated import read_numbers
from fewmoves._verbs.arguments import read_tol
from fewmoves._verbs.request import Request, read_problem

_POINTS = 20
_RANGE = 30


def tradeoff(
    sample: Any,
    target: Any,
    *,
    tols: Any = None,
    action: Literal["replace", "remove", "add", "reweight"] = "replace",
    tails: bool = False,
    smd: float | Mapping[Any, float] | None = None,
    weights: Any = None,
    min_weight: float | None = None,
    max_weight: float | None = None,
    nan_policy: NanPolicy = "raise",
) -> Tradeoff:
    """Count the fewest moves at each of several tolerances, sorting only once.

    For weights, give the largest effective sample size at each instead.

    Parameters
    ----------
    sample, target, tails, nan_policy
        As in `repair`.
    tols : array_like, optional
        By default, 20 that rise by equal ratios to the sample's own distance, from a thirtieth
        of it, or from 1/(2n) or the least that can be reached if that is more.
    action : {"replace", "remove", "add", "reweight"}
        Count the moves of `repair`, `remove` or `add`, or measure the weights of `reweight`.
    smd
        As in `remove` and `reweight`, and only for those.
    weights, min_weight, max_weight
        As in `reweight`, and only for that.

    Returns
    -------
    Tradeoff

    Raises
    ------
    Unreachable
        If one of the given `tols` cannot be reached.

    Examples
    --------
    >>> import fewmoves as fm
    >>> fm.tradeoff([0, 0, 0, 0], [0, 0, 1, 5], tols=[0, 0.25, 0.5]).moves.tolist()
    [2, 1, 0]
    >>> curve = fm.tradeoff([0, 1, 1, 1], [0, 1], tols=[0, 0.25], action="reweight")
    >>> curve.effective_sizes.round(2).tolist()
    [3.0, 4.0]
    """
    if not (isinstance(action, str) and action in ("replace", "remove", "add", "reweight")):
        raise InputError(
            f"action must be 'replace', 'remove' or 'add', or else 'reweight', but is {action!r}"
        )
    request = Request(
        action,
        nan_policy,
        tails=tails,
        smd=smd,
        weights=weights,
        min_weight=min_weight,
        max_weight=max_weight,
        needs_goal=False,
    )
    problem = read_problem(sample, target, request)
    if reason := _stray_option(request, problem) or needs_memory(problem):
        raise InputError(reason)
    grid = None
    if tols is not None:
        grid = np.array([read_tol(t, problem.tails, "tols") for t in read_numbers(tols, "tols")])
    return _sizes(problem, grid) if action == "reweight" else _moves(problem, grid)


def _stray_option(request: Request, problem: Problem) -> str | None:
    """Name an option that was given, but means nothing to the action."""
    strays = ["tails"] * (problem.tails and problem.action == "reweight")
    if problem.action != "reweight":
        names = ["weights", "min_weight", "max_weight"] + ["smd"] * (problem.action != "remove")
        strays = [name for name in names if getattr(request, name) is not None]
    if not strays:
        return None
    return (
        f"{argument(strays[0])} does not go with {argument('action', problem.action)}; leave it out"
    )


def _moves(problem: Problem, tols: Floats | None) -> Tradeoff:
    planner, tails, grid = first_to_take(problem, PLANNERS), problem.tails, tols
    if grid is None:
        grid = _default_tols(problem)
        if not planner.succeeds(planner.bands(grid[0], tails)):
            grid = _default_tols(problem, planner.best(tails))
        if not np.isfinite(grid[0]):
            raise planner.unreachable(planner.bands(1.0, tails))
    moves = planner.counts(grid, tails, checked=tols is None)
    return Tradeoff(tols=grid, moves=moves, action=problem.action)


def _sizes(problem: Problem, tols: Floats | None) -> Tradeoff:
    weigher = first_to_take(problem, WEIGHERS)
    if tols is None:
        tols = _default_tols(problem).clip(max=1.0)
        if weigher.attempt(problem.bands(tols[0])) is None:
            tols = _default_tols(problem, weigher.best()).clip(max=1.0)
    sizes = []
    for tol in tols:
        solution = weigher.meet(problem.bands(tol))
        assert solution.weights is not None
        sizes.append(weight_fields(problem, solution.weights, solution.gap)["ess"])
    moves = np.zeros(tols.size, np.int64)
    return Tradeoff(tols=tols, moves=moves, action=problem.action, effective_sizes=np.array(sizes))


def _default_tols(problem: Problem, least: float = 0.0) -> Floats:
    """Return rising tolerances up to the sample's own distance, none below `least`."""
    before = max(problem.worst(problem.distances()).values())
    size = min(constraint.column.count for constraint in problem.constraints)
    low = max(min(before, max(before / _RANGE, 0.5 / size)), least)
    return np.geomspace(low, before, _POINTS) if low < before else np.array([low])
