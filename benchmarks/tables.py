"""Tables: rows shared by columns, and one subset for all of them beside two other solvers."""

import importlib.util
import time
from functools import partial

import numpy as np
from scipy import stats

import fewmoves as fm
from benchmarks.measuring import best_time, one_time, table

SOLVER_SECONDS = 20


def run() -> str:
    return "\n".join(["## Tables\n", shared_rows(), large_repair(), large_removal()])


def uniform(columns: int) -> dict:
    return dict.fromkeys(range(columns), stats.uniform())


def shared_rows() -> str:
    rows = []
    for columns in (2, 5, 10, 20):
        figures = []
        for seed in range(5):
            sample = np.random.default_rng(seed).random((10_000, columns))
            result = fm.repair(sample, uniform(columns), tol=0.001, rng=seed)
            alone = [
                fm.repair(column, stats.uniform(), tol=0.001, rng=seed + 5 * c).changed
                for c, column in enumerate(sample.T)
            ]
            largest = max(changed.size for changed in alone)
            separately = np.unique(np.concatenate(alone)).size
            figures.append((largest, separately, result.moves, result.moves / largest))
        *counts, ratio = np.mean(figures, axis=0)
        worst = max(figure[-1] for figure in figures)
        shown = [f"{count:,.0f}" for count in counts]
        rows.append([columns, *shown, f"{ratio:.2f}", f"{worst:.2f}"])
    header = ["Columns", "Largest column minimum", "Rows, column by column", "Rows, as a table"]
    return (
        "Rows that `repair` changes in 10,000 uniform rows at tol = 0.001, as a mean of five "
        "samples, and their ratio to the largest minimum of any one column.\n\n"
        + table([*header, "Ratio", "Worst ratio"], rows)
    )


def large_repair() -> str:
    sample = np.random.default_rng(0).standard_normal((10**6, 10))
    targets = dict.fromkeys(range(10), stats.norm())
    result = fm.repair(sample, targets, tol=0.0002, rng=0)
    ours = min(one_time(lambda: fm.repair(sample, targets, tol=0.0002, rng=0)) for _ in range(2))
    peer = best_time(lambda: [stats.ks_1samp(column, stats.norm.cdf) for column in sample.T], 2)
    figures = [f"{result.moves:,}", f"{result.lower_bound:,}", f"{ours:.2f} s", f"{peer:.2f} s"]
    return "`repair` of a million rows by 10 normal columns at tol = 0.0002.\n\n" + table(
        ["Rows changed", "Lower bound", "`repair`", "`ks_1samp` on each column", "Ratio"],
        [[*figures, f"{ours / peer:.2f}"]],
    )


def carve(sample: np.ndarray, size: int, solver: str) -> list[str]:
    """Return the rows that `datacarve` keeps, their worst distance from uniform, and its time."""
    if importlib.util.find_spec("datacarve") is None:
        return ["not installed", "", ""]
    from datacarve import undersample_dataset

    start = time.perf_counter()
    kept = undersample_dataset(
        sample,
        size,
        data_scaling=None,
        lamda=0,
        solver=solver,
        max_solver_time_sec=SOLVER_SECONDS,
        verbose=False,
        scatterplot_matrix=False,
    )
    seconds = time.perf_counter() - start
    worst = f"{fm.distance(sample[kept], uniform(5)):.4f}" if kept.any() else "no answer"
    return [f"{kept.sum():,}", worst, f"{seconds:.1f} s"]


def large_removal() -> str:
    rng = np.random.default_rng(0)
    scores = rng.normal(np.linspace(-0.3, 0.3, 5), 0.9, (10**5, 5)) + rng.normal(0, 0.6, (10**5, 1))
    rows = []
    for size, solver in ((10**4, "CBC"), (10**5, "SCIP")):
        sample = stats.norm.cdf(scores[:size])
        remove = partial(fm.remove, sample, uniform(5), tol=0.01, rng=0)
        result = remove()
        kept = f"{result.kept.size:,} (at most {size - result.lower_bound:,} can be)"
        figures = [kept, f"{result.after:.4f}", f"{one_time(remove):.1f} s"]
        rows.append([f"{size:,}", "`remove`", *figures])
        rows.append(
            [f"{size:,}", f"`datacarve`, {solver}", *carve(sample, result.kept.size, solver)]
        )
    return (
        "`remove` on 5 skewed, correlated columns against uniform targets at tol = 0.01. "
        "`datacarve` solves another problem: it fits histograms, of ten bins by default, at a size "
        "that it is told. It is given the size that `remove` found, no penalty on correlation, a "
        f"solver that answers in time, and {SOLVER_SECONDS} s for it; given longer it may come "
        "closer.\n\n" + table(["Rows", "Method", "Rows kept", "Worst distance", "Time"], rows)
    )
