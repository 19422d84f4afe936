"""The verb that prices tolerances in moves."""

from typing import Any, Literal

import numpy as np

from fewmoves._containers.column import NanPolicy, check_nan_policy
from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Floats
from fewmoves._problem.goal import Band
from fewmoves._results import Tradeoff
from fewmoves._solvers.column.adder import Adder
from fewmoves._solvers.column.planner import Planner
from fewmoves._solvers.column.remover import Remover
from fewmoves._solvers.column.replacer import Replacer
from fewmoves._targets.conversion import read_target
from fewmoves._targets.tabulated import read_numbers
from fewmoves._verbs.arguments import names_columns, read_flag, read_tol
from fewmoves._verbs.request import read_advised, with_options

_PLANNERS: dict[str, type[Planner]] = {"replace": Replacer, "remove": Remover, "add": Adder}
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
    check_nan_policy(nan_policy)
    if not (isinstance(action, str) and action in _PLANNERS):
        raise InputError(f"action must be 'replace', 'remove' or 'add', but is {action!r}")
    tails = read_flag(tails, "tails")
    if names_columns(sample, target):
        from fewmoves._verbs import tables

        return tables.tradeoff(
            sample, target, tols=tols, action=action, tails=tails, nan_policy=nan_policy
        )
    grid = None if tols is None else read_tols(tols, tails)
    target = read_target(target, nan_policy)
    column = read_advised(sample, target, nan_policy)
    candidates, _ = with_options(column, target, nan_policy=nan_policy)
    planner = _PLANNERS[action](candidates, column.precision)

    if grid is None:
        before, size = candidates.profile.distance(), column.values.size
        grid = default_tols(before, size)
        if not planner.reachable(Band(grid[0], tails)):
            grid = default_tols(before, size, planner.best(tails))
    elif not planner.reachable(tightest := Band(grid.min(), tails)):
        raise planner.unreachable(tightest)
    moves = [planner.moves(Band(tol, tails)) for tol in grid.tolist()]
    return Tradeoff(tols=grid, moves=np.array(moves, np.int64), action=action)


def read_tols(tols: Any, tails: bool) -> Floats:
    return np.array([read_tol(tol, tails, "tols") for tol in read_numbers(tols, "tols").tolist()])


def default_tols(before: float, size: int, least: float = 0.0) -> Floats:
    """Return rising tolerances up to `before`, none below `least`."""
    low = max(min(before, max(before / _RANGE, 0.5 / size)), least)
    return np.geomspace(low, before, _POINTS) if low < before else np.array([low])
