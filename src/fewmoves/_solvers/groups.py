"""Solve each group alone, and settle what becomes of those that have no answer."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from fewmoves._errors import Unreachable, argument, warn
from fewmoves._problem.goal import raise_to
from fewmoves._problem.problem import Group, Problem
from fewmoves._problem.solution import Solution
from fewmoves._progress import progress, watching
from fewmoves._solvers.planner import Planner
from fewmoves._solvers.solver import Solver, first_to_take

_NAMED = 3


def solve_each(
    problem: Problem, solvers: Sequence[type[Solver]], rng: np.random.Generator
) -> Solution:
    groups = problem.groups or {}
    answers: dict[Hashable, Solution | str] = {}
    for done, (key, group) in enumerate(groups.items()):
        progress(f"group {done + 1:,} of {len(groups):,}", done / len(groups))
        with watching(None):
            answers[key] = _answer(group, solvers, rng)
    failed = {key: reason for key, reason in answers.items() if isinstance(reason, str)}
    if failed and (problem.unmatched == "raise" or len(failed) == len(groups)):
        raise _refusal(groups, failed, solvers, rng)
    if failed:
        fate = "dropped" if problem.unmatched == "drop" else "kept as they were"
        warn(f"{_listed(failed, groups)}, so their rows are {fate}")
    solved = [answer for answer in answers.values() if isinstance(answer, Solution)]
    is_removed = problem.action == "remove" and problem.unmatched == "drop"
    dropped = sum(groups[key].rows.size for key in failed) * is_removed
    moves = dropped + sum(solution.moves for solution in solved)
    bound = dropped + sum(solution.lower_bound for solution in solved)
    return Solution((), moves, bound, gap=max(one.gap for one in solved), groups=answers)


def _answer(
    group: Group, solvers: Sequence[type[Solver]], rng: np.random.Generator
) -> Solution | str:
    if isinstance(group.problem, str):
        return group.problem
    solver = first_to_take(group.problem, solvers)
    try:
        found = solver.solve_quietly(rng) if isinstance(solver, Planner) else solver.solve(rng)
    except Unreachable as refusal:
        return str(refusal)
    return found or "no answer was found"


def _refusal(
    groups: Mapping[Hashable, Group],
    failed: Mapping[Hashable, str],
    solvers: Sequence[type[Solver]],
    rng: np.random.Generator,
) -> Unreachable:
    """Give the reason of the group that needs the widest tolerance, which serves the others too."""
    best, (hardest, reason) = 0.0, next(iter(failed.items()))
    for key in failed:
        if isinstance(problem := groups[key].problem, str):
            best, hardest, reason = math.inf, key, problem
        elif not best or isinstance(
            _answer(_loosened(groups[key], problem, best), solvers, rng), str
        ):
            try:
                first_to_take(problem, solvers).solve(rng)
            except Unreachable as refusal:
                if refusal.best >= best:
                    best, hardest, reason = refusal.best, key, str(refusal).rpartition("; ")[0]
        if best == math.inf:
            break
    others = (
        f"set {argument('unmatched')} to drop or keep"
        if len(failed) < len(groups)
        else "use fewer groups"
    )
    why = f"In {hardest!r}, {reason or failed[hardest]}"
    return Unreachable(f"{_listed(failed, groups)}. {why}; {raise_to(best)}{others}", best)


def _loosened(group: Group, problem: Problem, tol: float) -> Group:
    return group._replace(problem=replace(problem, goal=problem.bands(tol, problem.tails)))


def _listed(failed: Mapping[Hashable, str], groups: Mapping[Hashable, Group]) -> str:
    named = ", ".join(map(repr, list(failed)[:_NAMED])) + ", ..." * (len(failed) > _NAMED)
    verb = "has" if len(failed) == 1 else "have"
    return f"{len(failed):,} of {len(groups):,} groups {verb} no answer ({named})"
