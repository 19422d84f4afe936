"""The paper's Algorithm 1 against one Kolmogorov-Smirnov test of the same sample."""

from functools import partial

import numpy as np
from scipy import stats

import fewmoves as fm
from benchmarks.measuring import best_time, table


def run() -> str:
    rows = []
    for size in (10**5, 10**6, 10**7):
        sample = np.random.default_rng(0).normal(size=size)
        m = 20 * size**0.5
        rebalance = partial(fm.dyadic.rebalance, sample, stats.norm(), m=m, rng=0)
        ours = best_time(rebalance)
        theirs = best_time(partial(stats.ks_1samp, sample, stats.norm.cdf, method="asymp"))
        times = [f"{ours:.3f} s", f"{theirs:.3f} s", f"{ours / theirs:.2f}"]
        rows.append([f"{size:,}", f"{rebalance().moves / m:.2f}", *times])
    return (
        "## The paper's algorithm\n\n"
        "`dyadic.rebalance` on normal values with m = 20 √n, including its distances before and "
        "after and its exact lower bound, beside `scipy.stats.ks_1samp` with its fastest p-value "
        '(`method="asymp"`); warm, best of three.\n\n'
        + table(["n", "moves / m", "`rebalance`", "`ks_1samp`", "ratio"], rows)
    )
