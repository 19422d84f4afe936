"""The verb that prices tolerances in moves."""

from typing import Any, Literal

import numpy as np

from fewmoves._containers.column import NanPolicy
from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Floats
from fewmoves._results import Tradeoff
from fewmoves._solvers.choice import PLANNERS
from fewmoves._solvers.solver import first_to_take, needs_memory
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
    action: Literal["replace", "remove", "add"] = "replace",
    tails: bool = False,
    nan_policy: NanPolicy = "raise",
) -> Tradeoff:
    """Count the fewest moves at each of several tolerances, sorting only once.

    Parameters
    ----------
    sample, target, tails, nan_policy
        As in `repair`.
    tols : array_like, optional
        By default, 20 that rise by equal ratios to the sample's own distance, from a thirtieth
        of it, or from 1/(2n) or the least that can be reached if that is more.
    action : {"replace", "remove", "add"}
        Count the moves of `repair`, `remove` or `add`.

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
    """
    if not (isinstance(action, str) and action in ("replace", "remove", "add")):
        raise InputError(f"action must be 'replace', 'remove' or 'add', but is {action!r}")
    request = Request(action, nan_policy, tails=tails, needs_goal=False)
    problem = read_problem(sample, target, request)
    if reason := needs_memory(problem):
        raise InputError(reason)
    planner, tails = first_to_take(problem, PLANNERS), problem.tails
    if tols is not None:
        grid = np.array([read_tol(tol, tails, "tols") for tol in read_numbers(tols, "tols")])
    else:
        before, size = (
            max(problem.worst(problem.distances()).values()),
            min(c.column.count for c in problem.constraints),
        )
        grid = _default_tols(before, size)
        if not planner.succeeds(planner.bands(grid[0], tails)):
            grid = _default_tols(before, size, planner.best(tails))
        if not np.isfinite(grid[0]):
            raise planner.unreachable(planner.bands(1.0, tails))
    moves = planner.counts(grid, tails, checked=tols is None)
    return Tradeoff(tols=grid, moves=moves, action=action)


def _default_tols(before: float, size: int, least: float = 0.0) -> Floats:
    """Return rising tolerances up to `before`, none below `least`."""
    low = max(min(before, max(before / _RANGE, 0.5 / size)), least)
    return np.geomspace(low, before, _POINTS) if low < before else np.array([low])
