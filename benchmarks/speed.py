"""Every verb on 10^7 values, beside `np.sort` and SciPy's test."""

import math
from functools import partial

import numpy as np
from scipy import stats

import fewmoves as fm
from benchmarks.measuring import duration, one_time, peak_bytes, table

SIZE = 10**7
TOL = 0.1 / math.sqrt(SIZE)
ROUNDS = 5

Works = dict[str, partial[object]]


def usual(normal: np.ndarray, rng: np.random.Generator) -> Works:
    shifted, gamma, reference = normal + 0.1, rng.gamma(2.5, size=SIZE), rng.normal(size=10**6)
    repair, off = partial(fm.repair, rng=0), {"target": "norm", "tol": 0.01}
    return {
        "`distance`": partial(fm.distance, normal, "norm"),
        "`distance` with weights": partial(fm.distance, normal, "norm", weights=rng.random(SIZE)),
        "`repair`, normal": partial(repair, normal, "norm", tol=TOL),
        "`repair`, gamma": partial(repair, gamma, "gamma(2.5)", tol=TOL),
        "`repair`, Cauchy": partial(repair, rng.standard_cauchy(SIZE), "cauchy", tol=TOL),
        "`repair`, `tails=True`": partial(repair, normal, "norm", tol=TOL, tails=True),
        "`repair`, `budget=8000`": partial(repair, normal, "norm", budget=8000),
        "`repair`, shifted": partial(repair, shifted, **off),
        "`remove`, shifted": partial(fm.remove, shifted, rng=0, **off),
        "`remove(alpha=0.05)`, shifted, 10^6 reference values": partial(
            fm.remove, shifted, reference, alpha=0.05, rng=0
        ),
        "`add`, shifted": partial(fm.add, shifted, rng=0, **off),
        "`reweight`, shifted": partial(fm.reweight, shifted, **off),
        "`tradeoff`": partial(fm.tradeoff, normal, "norm"),
    }


def awkward(normal: np.ndarray, rng: np.random.Generator) -> Works:
    repair, cents = partial(fm.repair, tol=TOL, rng=0), fm.Rounded("norm(0, 90)", 0.01)
    return {
        "sorted input": partial(repair, np.sort(normal), "norm"),
        "float32": partial(repair, normal.astype(np.float32), "norm"),
        "heavy ties (Poisson)": partial(repair, rng.poisson(3, SIZE).astype(float), "poisson(3)"),
        "light ties (cents)": partial(repair, (90 * normal).round(2), cents),
        "off by a whole standard deviation": partial(repair, normal + 1, "norm"),
        "a fifth of the values locked": partial(
            repair, normal, "norm", locked=normal % 0.01 < 0.002
        ),
        "a cost for each value": partial(repair, normal, "norm", cost=rng.random(SIZE)),
    }


def result_bytes(result: object) -> int:
    """Count the arrays that a result holds, some of them in order to draw itself."""
    holders = [result, *getattr(result, "_trails", {}).values()]
    held = [part for one in holders for part in getattr(one, "__dict__", {}).values()]
    return sum({id(part): part.nbytes for part in held if isinstance(part, np.ndarray)}.values())


def rows(works: Works, normal: np.ndarray, rounds: int) -> list[list[str]]:
    found = []
    for name, work in works.items():
        result = work()
        moves, kept = getattr(result, "moves", None), result_bytes(result)
        del result
        # Taking turns lets a slow spell of the machine fall on all three alike.
        timed = (partial(np.sort, normal), work, partial(work, workers=1))
        sort, threaded, alone = np.min([list(map(one_time, timed)) for _ in range(rounds)], axis=0)
        memory = (peak_bytes(work) - kept) / work.args[0].nbytes
        ratios = threaded / sort, alone / threaded, memory
        shown = f"{moves:,}" if isinstance(moves, int) else ""
        found.append([name, shown, duration(threaded), *(f"{ratio:.2f}" for ratio in ratios)])
    return found


def run() -> str:
    rng = np.random.default_rng(0)
    normal = rng.normal(size=SIZE)
    test = partial(stats.ks_1samp, normal, stats.norm.cdf)
    sort, peer = (min(one_time(w) for _ in range(3)) for w in (partial(np.sort, normal), test))
    header = ["Moves", "Time", "Sorts", "Gain from threads", "Working memory / input"]
    return f"""## One column, beside a sort

10^7 values. "Shifted" is by 0.1 standard deviations, at tol = 0.01; the other samples are iid, at
tol = 0.1/sqrt(n). A sort is `np.sort` of as many normal values, on one core: {duration(sort)}.
SciPy's `ks_1samp`, which only measures, takes {peer / sort:.1f} sorts. Times are the best of
{ROUNDS} warm runs. Working memory is the peak beyond what the result holds.

{table(["Work", *header], rows(usual(normal, rng), normal, ROUNDS))}
`repair` is slower where bins help little, where a large part of the sample moves, and where every
value has to be ranked:

{table(["Sample", *header], rows(awkward(normal, rng), normal, 2))}"""
