"""Matching real cohorts, beside an integer programme and a matcher; and large mixed tables."""

import contextlib
import importlib.util
import io
import time
import warnings
from functools import partial
from importlib.resources import files

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import milp

import fewmoves as fm
from benchmarks.balance import mixed_table
from benchmarks.measuring import best_time, duration, one_time, peak_bytes, table
from benchmarks.weights import NHANES

SOLVER_SECONDS = 60
PRESOLVED = 2000
"""Presolve helps with fewer rows than this. With more, it runs minutes past the time limit."""
TOL, SMD = 0.05, 0.1


def run() -> str:
    return "\n".join(["## Cohorts\n", real_cohorts(), large_tables()])


def cohorts():
    """Yield each study's name, its controls, and the group that they should resemble."""
    people = pd.read_csv(files("fewmoves") / "data/nhefs.csv")
    names = "age weight years_smoked cigarettes sex race education exercise"
    yield "NHEFS", *(people.loc[people["quit"] == quit, names.split()] for quit in ("no", "yes"))
    if NHANES.is_file():
        people = pd.read_csv(NHANES)
        names = "Age Poverty BMI Height Gender Race1 Education MaritalStatus"
        waves = (people[people["SurveyYr"] == wave] for wave in ("2011_12", "2009_10"))
        later, earlier = (wave[names.split()].dropna() for wave in waves)
        yield "NHANES", later, earlier.sample(1625, random_state=0)
    if importlib.util.find_spec("causaldata"):
        from causaldata import cps_mixtape, nsw_mixtape

        names = "age educ black hisp marr nodegree re74 re75"
        controls, trial = (one.load_pandas().data for one in (cps_mixtape, nsw_mixtape))
        treated = trial[trial["treat"] == 1]
        yield "Lalonde", *(part[names.split()].astype(float) for part in (controls, treated))


def real_cohorts() -> str:
    rows = []
    for name, controls, treated in cohorts():
        remove = partial(fm.remove, controls, treated, tol=TOL, smd=SMD, rng=0)
        result, ours = remove(), best_time(remove)
        relaxed = integer_programme(controls, treated, whole=False).sum()
        label = f"{name}: {len(controls):,} against {len(treated):,}"
        method = (
            f"`remove` (at most {len(controls) - result.lower_bound:,}; {relaxed:,.0f} in part)"
        )
        rows.append([label, method, *judged(result.values, treated), duration(ours), "1"])
        plain = partial(remove, smd=None)
        seconds = best_time(plain)
        times = duration(seconds), f"{seconds / ours:,.3g}"
        rows.append(["", "`remove` without `smd`", *judged(plain().values, treated), *times])
        for method, match in {
            "`milp`": lambda *groups: integer_programme(*groups, whole=True) > 0.5,
            "`pymatchit`, cardinality": partial(matchit, "cardinality"),
            "`pymatchit`, nearest": partial(matchit, "nearest"),
        }.items():
            start = time.perf_counter()
            kept = match(controls, treated)
            seconds = time.perf_counter() - start
            if kept is not None:
                times = duration(seconds), f"{seconds / ours:,.3g}"
                rows.append(["", method, *judged(controls[kept], treated), *times])
    header = ["Study", "Method", "Rows kept", "Worst distance", "Worst mean difference", "Time"]
    return (
        f"`remove` with tol = {TOL} and smd = {SMD} on eight columns of numbers and text. "
        "Beside it are its own proved bound on the rows kept, and that of the linear programme in "
        f"which rows may be kept in part. `scipy.optimize.milp` has the same constraints and "
        f"{SOLVER_SECONDS} s, which it can overrun, with presolve where that helps. "
        "`pymatchit-causal` solves other problems: its cardinality matching keeps "
        f"the most rows whose means and level shares are within {SMD} standard deviations, and "
        "its nearest neighbours give pairs. Mean differences are of the numeric columns, in "
        "standard deviations. NHANES has its complete rows of 2011-12 against 1,625 of 2009-10.\n\n"
        + table([*header, "/ `remove`"], rows)
    )


def judged(kept: pd.DataFrame, treated: pd.DataFrame) -> list[str]:
    if kept.empty:
        return ["none found", "", ""]
    numbers = treated.select_dtypes("number")
    gaps = (kept[numbers.columns].mean() - numbers.mean()) / numbers.std(ddof=0)
    return [f"{len(kept):,}", f"{fm.distance(kept, treated):.3f}", f"{gaps.abs().max():.3f}"]


def matchit(method: str, controls: pd.DataFrame, treated: pd.DataFrame) -> np.ndarray | None:
    if importlib.util.find_spec("pymatchit") is None:
        return None
    from pymatchit import MatchIt

    both = pd.concat([controls.assign(treated=0), treated.assign(treated=1)], ignore_index=True)
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        matcher = MatchIt(both, method=method, random_state=0)
        matcher.fit(f"treated ~ {' + '.join(treated.columns)}")
    return np.isin(np.arange(len(controls)), matcher.matched_data.index)


def integer_programme(sample: pd.DataFrame, reference: pd.DataFrame, *, whole: bool) -> np.ndarray:
    """Return how much of each row `milp` keeps.

    Each column has a variable for each of its distinct values: for numbers the running count, and
    for text the level's surplus.
    """
    size, blocks = len(sample), []

    def require(rows, own, place: int) -> None:
        """Ask that a sum over the rows and one column's own variables is at most 0."""
        blocks.append([rows, *(own if c == place else None for c in range(sample.shape[1]))])

    for place, name in enumerate(sample):
        values, level = np.unique(sample[name].to_numpy(), return_inverse=True)
        at, own = (
            sparse.csr_array((np.ones(size), (level, np.arange(size)))),
            sparse.eye_array(values.size),
        )
        if not pd.api.types.is_numeric_dtype(sample[name]):
            shares = reference[name].value_counts(normalize=True).reindex(values, fill_value=0)
            require(sparse.csr_array(at - shares.to_numpy()[:, None]), -own, place)
            require(np.full((1, size), -TOL), np.ones((1, values.size)), place)
            continue
        known, previous = reference[name].to_numpy(), sparse.eye_array(values.size, k=-1)

        def of_total(shares: np.ndarray, count: int = values.size) -> sparse.csr_array:
            return sparse.csr_array((shares, (np.arange(count), np.full(count, count - 1))))

        require(at, previous - own, place)
        require(-at, own - previous, place)
        require(None, own - of_total((known <= values[:, None]).mean(1) + TOL), place)
        require(None, of_total((known < values[:, None]).mean(1) - TOL) - previous, place)
        scores = (sample[name].to_numpy() - known.mean()) / known.std()
        require(np.stack([scores - SMD, -SMD - scores]), None, place)
    matrix = sparse.block_array(blocks, format="csr")
    is_row = np.arange(matrix.shape[1]) < size
    solution = milp(
        -1.0 * is_row,
        constraints=(matrix, -np.inf, 0),
        integrality=is_row * whole,
        bounds=(0, np.where(is_row, 1, size)),
        options={"time_limit": SOLVER_SECONDS, "presolve": size < PRESOLVED},
    )
    return np.zeros(size) if solution.x is None else solution.x[:size]


def large_tables() -> str:
    rows = []
    for size, smd in ((400_000, 0.01), (10**6, None)):
        mixed = mixed_table(size, 0.1, "str"), mixed_table(size, 0.0, "str")
        numeric = [
            pd.DataFrame(
                np.random.default_rng(c).normal(0.05 * c * np.arange(10) / 5, 1, (size, 10))
            )
            for c in (1, 0)
        ]
        values = np.random.default_rng(0).normal(size=10 * size)
        sort = best_time(partial(np.sort, values))
        for kind, (sample, reference) in {"numbers": numeric, "mixed": mixed}.items():
            remove = partial(fm.remove, sample, reference, tol=0.025, smd=smd, rng=0)
            result, seconds = remove(), one_time(remove)
            memory = peak_bytes(remove) / sample.memory_usage(deep=True).sum()
            counts = f"{result.moves:,}", f"{result.lower_bound:,}"
            figures = duration(seconds), f"{seconds / sort:.0f}", f"{memory:.1f}"
            rows.append([f"{size:,}", kind, smd or "", *counts, *figures])
    header = ["Rows", "Columns", "smd", "Removed", "Lower bound", "Time", "/ `np.sort`"]
    return (
        "`remove` at tol = 0.025 on a pandas table of 10 columns that have drifted from a "
        "reference of as many rows. The mixed table is that of the balance benchmark. The sort is "
        "of as many values as the table has cells.\n\n"
        + table([*header, "Peak memory / table"], rows)
    )
