"""The steps that every verb with a result takes."""

from fewmoves._kernels.threads import threads
from fewmoves._results import Outcome
from fewmoves._solvers.choice import solve
from fewmoves._verbs.arguments import Seed, read_rng, read_workers
from fewmoves._verbs.finish import finish
from fewmoves._verbs.request import Request, read_problem


def run(
    sample: object, target: object, request: Request, rng: Seed = 0, workers: object = None
) -> Outcome:
    """Read the problem, choose a solver, solve, and finish."""
    generator = read_rng(rng)
    with threads(read_workers(workers)):
        problem = read_problem(sample, target, request)
        return finish(problem, solve(problem, generator))
