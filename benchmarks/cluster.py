"""10^9 values on a cluster of processes, none of which could hold them."""

import json
import math
import resource
import subprocess
import sys
import time
from unittest import mock

import dask
import dask.array as da
from dask.sizeof import sizeof
from distributed import Client, LocalCluster

import fewmoves as fm
from benchmarks.measuring import against, duration, one_time, table
from fewmoves._results import scalars_of

SIZE, CHUNK, WORKERS = 10**9, 10**7, 2


def measure() -> dict[str, float]:
    """Run in a process of its own, so that the driver's peak memory is this work's alone."""
    received = []
    compute = dask.compute

    def watched(*tasks: object) -> object:
        answers = compute(*tasks)
        received.append(sizeof(answers))
        return answers

    cluster = LocalCluster(
        n_workers=WORKERS,
        threads_per_worker=1,
        memory_limit="2GB",
        host="127.0.0.1",
        dashboard_address=None,
    )
    with cluster, Client(cluster) as client:
        sample = da.random.default_rng(0).standard_normal(SIZE, chunks=CHUNK)
        fm.repair(sample.blocks[0], "norm", tol=1e-4)
        one_pass = one_time(sample.sum().compute)
        start = time.perf_counter()
        with mock.patch.object(dask, "compute", watched):
            result = fm.repair(sample, "norm", tol=0.1 / math.sqrt(SIZE), rng=0)
        repairing = time.perf_counter() - start
        sent = client.run(lambda dask_worker: dask_worker.transfer_outgoing_bytes_total)
        remeasured = fm.distance(result.values, "norm")
        measuring = time.perf_counter() - start - repairing
    if remeasured != result.after:
        raise AssertionError(f"the result reports {result.after}, but measures {remeasured}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return scalars_of(result) | {
        "one_pass": one_pass,
        "repairing": repairing,
        "measuring": measuring,
        "passes": len(received),
        "largest": max(received),
        "sent": max(sent.values()),
        "peak": peak if sys.platform == "darwin" else 1024 * peak,
    }


def run() -> str:
    found = json.loads(subprocess.check_output([sys.executable, "-m", __name__]))
    growth = math.sqrt(10**12 / SIZE)
    rows = [
        ["Distance before and after", f"{found['before']:.3g}, {found['after']:.3g}"],
        ["Moves, and the proved lower bound", f"{found['moves']:,}, {found['lower_bound']:,}"],
        ["Their ratio (goal 1.1)", against(found["moves"] / found["lower_bound"], 1.1)],
        ["One pass that only generates and sums", duration(found["one_pass"])],
        ["`repair`", f"{duration(found['repairing'])} in {found['passes']} passes"],
        ["`distance` of the lazy result, equal to `after`", duration(found["measuring"])],
        ["The driver's peak memory in GB (goal 2)", against(found["peak"] / 1e9, 2)],
        ["Largest message", f"{found['largest'] / 1e6:.0f} MB"],
        ["Sent by the busier worker during `repair`", f"{found['sent'] / 1e6:,.0f} MB"],
        ["Largest message at 10^12, extrapolated", f"{growth * found['largest'] / 1e9:.1f} GB"],
        [
            "Driver's memory at 10^12, extrapolated",
            f"{growth * found['peak'] / 1e9:.0f} GB or less",
        ],
    ]
    return f"""## A billion values

10^9 normal values (8 GB) generated in {SIZE // CHUNK} chunks, tol = 0.1/sqrt(n), on a
`LocalCluster` of {WORKERS} worker processes with 2 GB each. The driver's process also runs the
scheduler. Counts grow as sqrt(n) at this tolerance, which gives the last two rows.

{table(["Figure", "Value"], rows)}"""


if __name__ == "__main__":
    print(json.dumps(measure()))
