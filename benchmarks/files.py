"""The command line as a whole process: a large CSV file, a small one, and the very first run."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measuring import output_and_peak, table

ROWS = 2_000_000
FEWMOVES = [sys.executable, "-m", "fewmoves"]
TARGET = ["--column", "c3", "--target", "norm(100, 15)"]

# In a process of its own, since a child's peak memory starts from that of its parent.
WRITE = """
import sys, numpy as np, pyarrow as pa, pyarrow.csv
rng, rows = np.random.default_rng(0), int(sys.argv[2])
columns = {f"c{index}": rng.normal(100, 15, rows).round(6) for index in range(8)}
pa.csv.write_csv(pa.table(columns), sys.argv[1])
"""
PANDAS = "import sys, pandas; pandas.read_csv(sys.argv[1]).to_csv(sys.argv[2], index=False)"


def seconds(command: list[object], **environment: str) -> float:
    start = time.perf_counter()
    subprocess.run(
        list(map(str, command)), check=True, capture_output=True, env=os.environ | environment
    )
    return time.perf_counter() - start


def seconds_and_peak(command: list[object]) -> tuple[float, int]:
    start = time.perf_counter()
    _, peak = output_and_peak(command)
    return time.perf_counter() - start, peak


def versus(work: str, ours: float, peer: str, theirs: float, unit: str) -> list[str]:
    digits = 2 if unit == "s" else 0
    figures = [f"{ours:,.{digits}f} {unit}", f"{peer}: {theirs:,.{digits}f} {unit}"]
    return [work, *figures, f"{ours / theirs:.2f}"]


def run() -> str:
    with tempfile.TemporaryDirectory() as name:
        large, small, out = (Path(name, file) for file in ("large.csv", "small.csv", "out.csv"))
        for path, rows in ((large, ROWS), (small, 1000)):
            seconds([sys.executable, "-c", WRITE, path, rows])
        output = ["-o", out, "--force"]
        on_large = [*FEWMOVES, "repair", large, *TARGET, "--tol", 0.1 / ROWS**0.5, *output]
        on_small = [*FEWMOVES, "repair", small, *TARGET, "--tol", 0.01, *output]

        first = seconds(on_small, NUMBA_CACHE_DIR=str(Path(name, "cache")))
        seconds(on_small)
        pairs = [
            (seconds(on_small), seconds([sys.executable, "-c", "import scipy.stats"]))
            for _ in range(5)
        ]
        start_up, scipy = map(min, zip(*pairs, strict=True))
        helping = min(seconds([*FEWMOVES, "--help"]) for _ in range(3))
        seconds(on_large)
        ours, peak = min(seconds_and_peak(on_large) for _ in range(2))
        pandas, _ = seconds_and_peak([sys.executable, "-c", PANDAS, large, out])
        size = large.stat().st_size

    rows = [
        versus(f"repair 1 of 8 columns, {ROWS:,} rows", ours, "pandas read and write", pandas, "s"),
        versus("its peak memory", peak / 1e6, "the file", size / 1e6, "MB"),
        versus("repair 1,000 rows", start_up, "`import scipy.stats`", scipy, "s"),
        ["the same on the very first run, compiling", f"{first:.1f} s", "", ""],
        ["`fewmoves --help`", f"{helping:.2f} s", "", ""],
    ]
    return (
        "## The command line\n\nWall time of the whole process on CSV files of normal values with "
        "six decimals, from starting Python to the written output.\n\n"
        + table(["Work", "fewmoves", "Beside", "Ratio"], rows)
    )
