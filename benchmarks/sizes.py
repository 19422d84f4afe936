"""From 10^3 to 10^7 values, beside the tools that people use now."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats
from sklearn.preprocessing import QuantileTransformer

import fewmoves as fm
from benchmarks.measuring import best_time, duration, one_time, peak_bytes, table

TARGETS = {
    "normal": stats.norm(),
    "gamma": stats.gamma(2.5),
    "Poisson": stats.poisson(3),
    "reference": stats.norm(),
}


def contenders(name: str, sample: np.ndarray) -> dict[str, Callable[[], object]]:
    size, target = sample.size, TARGETS[name]
    test = partial(stats.ks_1samp, sample, target.cdf)
    if name == "reference":
        target = target.rvs(size // 10, random_state=1)
        test = partial(stats.ks_2samp, sample, target, method="asymp")
    mapping = QuantileTransformer(output_distribution="normal", random_state=0)
    return {
        "`distance`": partial(fm.distance, sample, target),
        "`repair`": partial(fm.repair, sample, target, tol=0.1 / math.sqrt(size), rng=0),
        "`np.sort`": partial(np.sort, sample),
        "SciPy's KS test": test,
        "`QuantileTransformer`": partial(mapping.fit_transform, sample[:, None]),
        "Algorithm 1": partial(fm.dyadic.rebalance, sample, target, m=20 * math.sqrt(size), rng=0),
    }


def timed(work: Callable[[], object], size: int, ours: bool) -> float:
    if size <= 10**6:
        return best_time(work, max(3, 10**5 // size))
    return best_time(work) if ours else one_time(work)


def changed(sample: np.ndarray, answer: object) -> str:
    values = getattr(answer, "values", answer)
    return f"{np.count_nonzero(np.ravel(values) != sample):,}"


def run() -> str:
    times, costs = {}, []
    for name, law in TARGETS.items():
        for power in range(3, 8):
            sample = law.rvs(10**power, random_state=np.random.default_rng(0)).astype(float)
            works = contenders(name, sample)
            times[name, power] = [
                timed(work, sample.size, index < 2) for index, work in enumerate(works.values())
            ]
            if power == 6:
                movers = [
                    works[key] for key in ("`repair`", "`QuantileTransformer`", "Algorithm 1")
                ]
                peaks = (f"{peak_bytes(work) / sample.nbytes:.1f}" for work in works.values())
                costs.append([name, *peaks, " / ".join(changed(sample, w()) for w in movers)])
    rows = [
        [
            name,
            f"10^{power}",
            duration(row[3]),
            *(f"{row[i] / row[3]:.2f}" for i in (0, 1, 2, 4, 5)),
        ]
        for (name, power), row in times.items()
    ]
    others = [name for name in works if name != "SciPy's KS test"]
    return f"""## By size and target

Times as multiples of SciPy's test, `ks_1samp` or `ks_2samp`, which only measures but also gives a
p-value. Below 1 is quicker. The samples are iid, with tol = 0.1/sqrt(n), and m = 20 sqrt(n) for the
paper's Algorithm 1, which promises the same distance. The reference sample has n/10 values.
`QuantileTransformer` maps to a normal whatever the target. Each time is the best of several warm
runs; at 10^7, only `distance` and `repair` run more than once.

{table(["Target", "n", "SciPy's KS test", *others], rows)}
Peak memory in multiples of the input, and values changed, at n = 10^6:

{table(["Target", *works, "Changed by `repair` / transformer / Algorithm 1"], costs)}"""
