"""The sort-free path gives what the plain path gives, on any number of threads."""

import multiprocessing
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import oracles
import pytest
from scipy import stats

import fewmoves as fm
from fewmoves._kernels.ordering import order
from fewmoves._ranks import binned_source
from fewmoves._ranks.binned_source import BinnedSource, source_for
from fewmoves._ranks.bins import bins_for
from fewmoves._ranks.sorted_source import SortedSource

pytestmark = pytest.mark.filterwarnings("ignore::fewmoves.FewmovesWarning")

SIZE = 300_000
SHAPES = {
    "normal": (lambda rng: rng.normal(size=SIZE), "norm"),
    "sorted": (lambda rng: np.sort(rng.normal(size=SIZE)), "norm"),
    "heavy tails": (lambda rng: rng.standard_cauchy(SIZE), "cauchy"),
    "far off": (lambda rng: rng.normal(1, size=SIZE), "norm"),
    "offset": (lambda rng: 1e8 + 4 * rng.random(SIZE), "uniform(1e8, 4)"),
    "ties": (lambda rng: rng.poisson(3, SIZE), "poisson(3)"),
    "cents": (lambda rng: rng.normal(0, 90, SIZE).round(2), fm.Rounded("norm(0, 90)", 0.01)),
    "some zeros": (
        lambda rng: rng.normal(size=SIZE) * (rng.random(SIZE) < 0.95),
        fm.Mixture([[0], "norm"], [5, 95]),
    ),
    "infinities": (lambda rng: np.r_[rng.normal(size=SIZE), [np.inf, -np.inf] * 200], "norm"),
    "reference": (lambda rng: rng.random(SIZE), np.random.default_rng(9).random(50_000)),
}


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("tails", [False, True])
def test_both_paths_agree_to_the_bit(name, tails, monkeypatch):
    draw, target = SHAPES[name]
    sample = draw(np.random.default_rng(1))
    expected = SortedSource if name == "ties" else BinnedSource
    assert type(source_for(sample.astype(float), 4e-4)) is expected

    def run():
        return fm.distance(sample, target), fm.repair(sample, target, tol=4e-4, tails=tails, rng=2)

    distance, result = run()
    monkeypatch.setattr(binned_source, "LEAST_BINNED", np.inf)
    plain_distance, plain = run()
    assert (distance, result.before, result.after) == (plain_distance, plain.before, plain.after)
    assert result.moves == plain.moves > 0
    assert np.array_equal(result.values, plain.values)
    assert result.after == fm.distance(result.values, target)


@pytest.mark.parametrize("seed", range(4))
def test_any_bins_at_all_give_the_exact_answer(seed, monkeypatch):
    rng = np.random.default_rng(seed)

    def badly_binned(values, tol):
        bins = bins_for(rng.choice(values, 20), int(rng.integers(1, 2000)))
        return BinnedSource(values, bins, float(rng.integers(1, 5)))

    monkeypatch.setattr("fewmoves._problem.constraints.kolmogorov.source_for", badly_binned)
    for _ in range(25):
        case = oracles.random_case(rng, int(rng.integers(100, 600)))
        size, tol = case.values.size, rng.uniform(0.006, 0.1)
        target = fm.as_target(case.target(fm))
        target._cheap = False
        result = fm.repair(case.values, target, tol=tol, rng=rng)
        # SciPy's bipartite matching can take minutes on bands this large; its assignment does not.
        staying = oracles.cheapest(case.values, case.law, size, tol, False, np.ones(size))
        assert result.moves == size - staying
        assert result.before == pytest.approx(oracles.distance(case.values, case.law), abs=1e-14)
        assert result.after == pytest.approx(oracles.distance(result.values, case.law), abs=1e-14)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.normal(size=50_000),
        lambda rng: rng.integers(-2, 3, 50_000) * 0.0 + rng.integers(0, 3, 50_000),
        lambda rng: np.r_[1e8 + rng.random(50_000) * 1e-3, -np.inf, np.inf, -0.0, 0.0, -0.0],
    ],
)
def test_order_is_a_stable_argsort(draw):
    values = draw(np.random.default_rng(0))
    assert np.array_equal(order(values)[0], np.argsort(values, kind="stable"))


@pytest.fixture(scope="module")
def large():
    sample = np.random.default_rng(0).normal(size=1_700_000)
    return sample, fm.repair(sample, "norm", tol=1e-4, rng=1, workers=1)


def test_the_number_of_threads_changes_nothing(large):
    sample, expected = large
    assert expected.before == pytest.approx(stats.ks_1samp(sample, stats.norm.cdf).statistic)
    assert expected.moves > 0
    for workers in (2, 3, None):
        result = fm.repair(sample, "norm", tol=1e-4, rng=1, workers=workers)
        assert np.array_equal(result.values, expected.values)


def test_calls_from_several_threads_at_once(large):
    sample, expected = large
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(lambda _: fm.repair(sample, "norm", tol=1e-4, rng=1), range(4))
        assert all(np.array_equal(result.values, expected.values) for result in results)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork here")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning", "ignore:.*fork:RuntimeWarning")
def test_a_call_after_a_fork(large):
    sample, expected = large
    fm.distance(sample, "norm", workers=2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        call = pool.apply_async(fm.distance, (sample, "norm"), {"workers": 2})
        assert call.get(timeout=120) == expected.before


def test_an_install_with_nowhere_to_cache(tmp_path):
    package = tmp_path / "fewmoves"
    shutil.copytree(Path(fm.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file where each cache folder would go stops even a user whom permissions do not.
    for folder in [package, *filter(Path.is_dir, package.rglob("*"))]:
        (blocked := folder / "__pycache__").touch()
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked / "below"))
    script = "import fewmoves as fm; print(fm.__file__, fm.distance([1, 1, 2, 2], [1, 2, 2, 2]))"
    run = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | places | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert run.stdout.split() == [str(package / "__init__.py"), "0.25"]
    assert not list(tmp_path.rglob("*.nbc"))
