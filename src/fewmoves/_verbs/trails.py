"""What a result keeps of each column."""

from collections.abc import Hashable, Mapping

from fewmoves._containers.column import Edit
from fewmoves._problem.constraints.kolmogorov import Kolmogorov
from fewmoves._problem.problem import Problem
from fewmoves._problem.solution import Solution
from fewmoves._results import Trail


def trails_for(
    problem: Problem, solution: Solution, edits: Mapping[Hashable, Edit]
) -> dict[Hashable, Trail]:
    """`edits` are as read back, by the name of each of the table's columns."""
    trails = {}
    for one in problem.constraints:
        if isinstance(one, Kolmogorov):
            edit = edits[one.column.name]
            sample = None if solution.weights is None else one.column.floats.copy()
            trails[one.name] = Trail(one.law.target, edit.old, edit.new, problem.tails, sample)
    return trails
