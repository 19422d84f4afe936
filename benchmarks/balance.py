"""`balance` beside the tests and counts that a user would otherwise run on each column."""

import numpy as np
import pandas as pd
from scipy import stats

import fewmoves as fm
from benchmarks.measuring import best_time, duration, table

ROWS = 10**6
LEVELS = (2, 5, 12, 50, 1000)


def run() -> str:
    rows = []
    for dtype in ("str", "object", "category"):
        sample = mixed_table(ROWS, 0.02, dtype)
        for size in (ROWS, ROWS // 100):
            reference = mixed_table(size, 0.0, dtype)
            ours, peer = (timed(work, sample, reference) for work in (fm.balance, by_hand))
            rows.append([dtype, f"{size:,}", duration(ours), duration(peer), f"{ours / peer:.2f}"])
    header = ["Text held as", "Reference rows", "`balance`", "SciPy and pandas", "Ratio"]
    return (
        "## Balance\n\nA pandas table of a million rows, with 5 normal columns and 5 of text that "
        "have from 2 to 1,000 levels, against a reference table. The alternative is `ks_2samp` on "
        "each column of numbers, and `value_counts` and `chi2_contingency` on each of text, which "
        "gives no means or variances.\n\n" + table(header, rows)
    )


def timed(work, sample: pd.DataFrame, reference: pd.DataFrame) -> float:
    return best_time(lambda: work(sample, reference), 2)


def mixed_table(size: int, drift: float, dtype: str) -> pd.DataFrame:
    rng = np.random.default_rng([size, round(100 * drift)])
    columns = {f"x{c}": rng.normal(drift * c / 4, 1, size) for c in range(5)}
    for count in LEVELS:
        names = np.array([f"level {level}" for level in range(count)], object)
        drawn = (count * rng.random(size) ** (1.2 + drift)).astype(np.int64)
        columns[f"text{count}"] = pd.Series(names[drawn], dtype=dtype)
    return pd.DataFrame(columns)


def by_hand(sample: pd.DataFrame, reference: pd.DataFrame) -> dict[str, float]:
    pvalues = {}
    for name in sample:
        if name.startswith("x"):
            pvalues[name] = stats.ks_2samp(sample[name], reference[name]).pvalue
        else:
            counts = [part[name].value_counts() for part in (sample, reference)]
            pvalues[name] = stats.chi2_contingency(pd.concat(counts, axis=1).fillna(0)).pvalue
    return pvalues
