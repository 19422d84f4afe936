"""How close results are to their target, and what a repair does to Monte Carlo estimates."""

import contextlib
import itertools
import math

import numpy as np
from scipy import stats

import fewmoves as fm
from benchmarks.measuring import table
from tests import oracles

SEEDS = 1000
RARE = stats.norm.ppf(0.9995)
ESTIMATES = {
    "E[Z]": (lambda z: z, 0.0),
    "E[Z²]": (np.square, 1.0),
    "E[max(exp Z - 1, 0)]": (
        lambda z: np.maximum(np.exp(z) - 1, 0),
        math.exp(0.5) * stats.norm.cdf(1) - 0.5,
    ),
    "P(Z > 3.29)": (lambda z: z > RARE, 0.0005),
}
TRIALS = 20
VERBS = fm.repair, fm.remove, fm.add
SHAPES = {
    "shifted by 0.3": stats.norm(0.3),
    "1.3 times as wide": stats.norm(0, 1.3),
    "0.85 times as wide": stats.norm(0, 0.85),
    "skewed": stats.gamma(12, -(12**0.5), 12**-0.5),
}


def closeness(shape: str) -> list[str]:
    law, worst = oracles.continuous_law(stats.norm.cdf), np.zeros(len(VERBS))
    for seed, (place, verb) in itertools.product(range(TRIALS), enumerate(VERBS)):
        sample = SHAPES[shape].rvs(500, random_state=seed)
        with contextlib.suppress(fm.Unreachable):  # Removal cannot fill an empty tail.
            values = verb(sample, "norm", tol=0.03, rng=seed).values
            least = oracles.closest_of_the_fewest(sample, law, values.size, 0.03)
            worst[place] = max(worst[place], oracles.anderson_darling(law(values)[0]) / least)
    return [shape, *(f"{ratio:.3f}" for ratio in worst)]


def errors(sample: np.ndarray) -> list[float]:
    return [function(sample).mean() - truth for function, truth in ESTIMATES.values()]


def run() -> str:
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(SEEDS, 10_000))
    iid = np.mean(np.square([errors(sample) for sample in samples]), axis=0)
    rows = []
    for label, tails in (("plain band", False), ("`tails=True`", True)):
        results = [fm.repair(z, "norm", tol=0.001, tails=tails, rng=rng) for z in samples]
        found = np.array([errors(result.values) for result in results])
        gains = [
            f"{float(f'{before / after:.2g}'):,g}" if after > 1e-30 else "no error"
            for before, after in zip(iid, np.mean(found**2, axis=0), strict=True)
        ]
        moves = np.mean([result.moves for result in results])
        bias = np.abs(found.mean(axis=0)) / np.maximum(found.std(axis=0), 1e-15)
        rows.append([label, f"{moves:.0f}", *gains, f"{bias.max():.2f}"])
    return f"""## Closeness and accuracy

The Anderson-Darling statistic of the result, over the least of any answer with as few moves, which
SciPy's `linear_sum_assignment` finds. It is the worst of {TRIALS} samples of 500 values, against a
normal target at tol = 0.03.

{table(["Sample", *(f"`{verb.__name__}`" for verb in VERBS)], list(map(closeness, SHAPES)))}
How many times smaller the mean squared error is after `repair` than before, over {SEEDS:,} samples
of 10,000 normal values at tol = 0.001. The bias is the largest of the four, in standard deviations
of the estimate.

{table(["Band", "Moves", *ESTIMATES, "Bias"], rows)}"""
