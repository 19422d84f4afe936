"""The verb that says what is off."""

from typing import Any

from fewmoves._balance import Balance
from fewmoves._balance.balance import balance_of
from fewmoves._containers.column import Edit, NanPolicy
from fewmoves._errors import InputError
from fewmoves._problem.problem import Problem
from fewmoves._problem.solution import Solution
from fewmoves._results.trail import Course
from fewmoves._solvers.weights.design import weight_fields
from fewmoves._verbs.request import Request, read_problem
from fewmoves._verbs.trails import trails_for


def balance(
    sample: Any,
    target: Any,
    *,
    weights: Any = None,
    by: Any = None,
    nan_policy: NanPolicy = "raise",
) -> Balance:
    """Say of each column how far it is from its target, and in what way.

    The answer prints as a table, worst column first: the distance and where it lies, the means or
    the levels' shares, the standardised mean difference, the variance ratio and the p-value.

    Parameters
    ----------
    sample : column or table
        Numbers, dates, text or categories, in memory.
    target
        As for `distance`: for a table, a mapping ``{column: target}`` or a second table.
    weights : array_like, optional
        One for each row, none negative. Only their ratios matter.
    by : None
        Reserved for groups.
    nan_policy : {"raise", "omit", "match"}
        Whether missing values are an error, are counted apart, or also count towards the distance.

    Returns
    -------
    Balance

    Raises
    ------
    InputError
        If an argument cannot be used.

    Examples
    --------
    >>> import fewmoves as fm
    >>> ours = {"age": [30, 40, 40, 50], "sex": ["f", "m", "m", "m"]}
    >>> found = fm.balance(ours, {"age": [40, 60], "sex": {"f": 0.5, "m": 0.5}})
    >>> found.columns["age"].smd, found.columns["sex"].shares
    (-1.0, {'f': 0.25, 'm': 0.75})
    """
    if by is not None:
        raise InputError(f"by must be None, but is {by!r}")
    request = Request("measure", nan_policy, weights=weights, needs_goal=False)
    return _measured(read_problem(sample, target, request))


def _measured(problem: Problem) -> Balance:
    table, weights = problem.table, problem.weights
    if table.first.is_partitioned:
        raise InputError("a balance needs the sample in memory; call its compute() first")
    trails = trails_for(problem, Solution(()), dict.fromkeys(table.columns, Edit()))
    ess = table.size if weights is None else weight_fields(problem, weights, 0.0)["ess"]
    course = Course([table.size], [ess], [weights])
    columns = {name: trail.measure(name, course)[0] for name, trail in trails.items()}
    return balance_of(columns, table.size, ess)
