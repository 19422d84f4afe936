"""How even repaired and thinned points are, and how fast a stream is thinned."""

import numpy as np
from scipy.stats import qmc

import fewmoves as fm
from benchmarks.measuring import best_time, table

SEEDS = range(10)
SIZE = 4_096
HEADER = ["Work", "iid", "fewmoves", "Sobol'"]


def _uniform(size, axes, seed=0):
    return np.random.default_rng(seed).random((size, axes))


def _star(points):
    return len(points) * fm.joint.distance(points)


def _wrap_around(points):
    return len(points) * np.sqrt(qmc.discrepancy(points, method="WD"))


def _repaired(axes, budget):
    def make(seed):
        return fm.joint.repair(_uniform(SIZE, axes, seed), budget=budget, rng=100 + seed).values

    return make


def _thinned(size, axes, strategy):
    def make(seed):
        points = _uniform(2 * size, axes, seed)
        thinner = fm.online.Thinner(axes, strategy=strategy, rng=100 + seed)
        return points[thinner.offer_many(points)][:size]

    return make


def _means(measure, size, axes, make):
    """Return the mean measure of iid points, of those from `make`, and of scrambled Sobol' ones."""
    makers = (
        lambda seed: _uniform(size, axes, seed),
        make,
        lambda seed: qmc.Sobol(axes, rng=seed).random(size),
    )
    return [np.mean([measure(maker(seed)) for seed in SEEDS]) for maker in makers]


def _quality_rows():
    rows = []
    for label, size, axes, make in (
        ("replace 64", SIZE, 2, _repaired(2, 64)),
        ("replace 256", SIZE, 2, _repaired(2, 256)),
        ("thin, greedy", 16_384, 1, _thinned(16_384, 1, "greedy")),
        ("thin, greedy", SIZE, 2, _thinned(SIZE, 2, "greedy")),
        ("thin, Haar", 16_384, 1, _thinned(16_384, 1, "haar")),
        ("thin, Haar", SIZE, 2, _thinned(SIZE, 2, "haar")),
    ):
        means = _means(_star, size, axes, make)
        rows.append([f"{label}: d = {axes}, n = {size:,}, star", *(f"{m:.1f}" for m in means)])
    iid, ours, sobol = _means(_wrap_around, SIZE, 5, _repaired(5, 256))
    label = f"replace 256: d = 5, n = {SIZE:,}, wrap-around"
    figures = [f"{iid:.1f}", f"{ours:.1f} ({iid / ours:.2f} times less)", f"{sobol:.1f}"]
    return [*rows, [label, *figures]]


def _speed_rows():
    many = _uniform(1_000_000, 2)
    rate = len(many) / best_time(lambda: fm.online.Thinner(2, rng=1).offer_many(many))
    thinner = fm.online.Thinner(2, rng=1)
    single = 2_000 / best_time(lambda: [thinner.offer(point) for point in many[:2_000]])
    rows = [
        ["`offer_many`, d = 2, n = 10^6", f"{rate:,.0f} a second"],
        ["`offer`, d = 2", f"{single:,.0f} a second"],
    ]
    plane, cube, five = many[:100_000], _uniform(10_000, 3), _uniform(SIZE, 5)
    found = fm.joint.bounds(five)
    for label, work in (
        ("`distance`, d = 2, n = 100,000", lambda: fm.joint.distance(plane)),
        ("`distance`, d = 3, n = 10,000", lambda: fm.joint.distance(cube)),
        (
            f"`bounds`, d = 5, n = {SIZE:,}, giving {found.lower:.3f} to {found.upper:.3f}",
            lambda: fm.joint.bounds(five),
        ),
        (f"`repair`, d = 2, n = {SIZE:,}, 256 moves", lambda: _repaired(2, 256)(0)),
        (f"`repair`, d = 5, n = {SIZE:,}, 256 moves", lambda: _repaired(5, 256)(0)),
    ):
        rows.append([label, f"{best_time(work, repeat=1):.2f} s"])
    return rows


def run() -> str:
    return (
        "## Higher dimensions and streams\n\n"
        "Each figure is n times the discrepancy of uniform points, as a mean over 10 seeds, with "
        "thinning at `beta=0.5`; SciPy measures the wrap-around discrepancy, and its Sobol' points "
        "show what choosing every point afresh would give.\n\n"
        + table(HEADER, _quality_rows())
        + "\n"
        + table(["Work", "Speed"], _speed_rows())
    )
