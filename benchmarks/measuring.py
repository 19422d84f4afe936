"""Timing, peak memory and Markdown tables."""

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Sequence

_LAUNCH = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def best_time(work: Callable[[], object], repeat: int = 3) -> float:
    """Return the least of `repeat` wall times in seconds, after one run to warm up."""
    work()
    return min(one_time(work) for _ in range(repeat))


def one_time(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def peak_bytes(work: Callable[[], object]) -> int:
    """Return the most that `work` holds at once. NumPy and Numba both report to tracemalloc."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def output_and_peak(command: Sequence[object]) -> tuple[str, int]:
    """Return what `command` prints, and the peak bytes of its largest process.

    It gets a small parent, since a child's peak memory starts from that of its parent.
    """
    printed = subprocess.check_output([sys.executable, "-c", _LAUNCH, *map(str, command)])
    output, _, peak = printed.decode().rstrip().rpartition("\n")
    return output, int(peak) * (1 if sys.platform == "darwin" else 1024)


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) + "\n"


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"
