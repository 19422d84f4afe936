"""Partitioned samples, on threads and on a small cluster of processes."""

import os

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import oracles
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import fewmoves as fm

pytestmark = pytest.mark.filterwarnings("ignore::fewmoves.FewmovesWarning")


@pytest.mark.parametrize("seed", range(4))
def test_exact_distance_and_a_proved_bound(seed):
    rng = np.random.default_rng(seed)
    for _ in range(6):
        case = oracles.random_case(rng, int(rng.choice([5, 300, 60_000])))
        values, target = case.values, case.target(fm)
        lazy = da.from_array(values, chunks=max(1, values.size // int(rng.integers(1, 7))))
        options = {"tol": rng.uniform(0.5, 60) / max(values.size, 300) + 0.5 / values.size}
        options["tails"] = bool(rng.integers(2))
        result, exact = (
            fm.repair(lazy, target, rng=rng, **options),
            fm.repair(values, target, **options),
        )
        written = result.values.compute()
        assert fm.distance(lazy, target) == result.before == exact.before
        assert result.after == pytest.approx(oracles.distance(written, case.law), abs=1e-14)
        assert fm.repair(written, target, **options).moves == 0
        assert result.lower_bound <= exact.moves <= result.moves <= 1.1 * result.lower_bound
        assert np.array_equal(np.flatnonzero(written != values), result.changed)
        assert result.values.chunks == lazy.chunks


def test_the_driver_receives_far_less_than_the_data(monkeypatch):
    received = []
    compute = dask.compute

    def measured(*tasks):
        answers = compute(*tasks)
        received.append(dask.sizeof.sizeof(answers))
        return answers

    monkeypatch.setattr(dask, "compute", measured)
    sample = da.random.default_rng(0).normal(size=4_000_000, chunks=1_000_000)
    assert fm.repair(sample, "norm", tol=2e-4, rng=0).moves > 0
    assert 0 < max(received) < sample.nbytes / 10


def test_a_series_keeps_its_index_name_and_missing_values():
    counts = pd.Series(np.random.default_rng(0).poisson(4, 900), name="visits", dtype="Int32")
    counts.index *= 3
    counts.iloc[[400, 700]] = pd.NA
    lazy = dd.from_pandas(counts, npartitions=4)
    with pytest.raises(fm.InputError, match="2 missing values, the first at position 400"):
        fm.distance(lazy, "poisson(3)")
    result = fm.repair(lazy.to_frame(), "poisson(3)", tol=0.01, nan_policy="omit", rng=0)
    written = result.values.visits.compute()
    assert result.values.divisions == lazy.divisions
    pd.testing.assert_series_equal(
        written.drop(written.index[result.changed]), counts.drop(counts.index[result.changed])
    )
    assert fm.distance(written, "poisson(3)", nan_policy="omit") == result.after <= 0.01


def test_every_partition_widens_and_empty_ones_do_no_harm():
    whole = da.from_array(np.r_[np.zeros(40, int), np.arange(60)], chunks=20)
    result = fm.repair(whole[whole < 15], "uniform(0, 15)", tol=0.05, rng=0)
    assert {block.compute().dtype for block in result.values.blocks} == {np.dtype(float)}
    assert fm.distance(result.values, "uniform(0, 15)") == result.after


def test_a_parquet_folder_read_by_dask(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(6000, 4)), columns=list("abcd"))
    dd.from_pandas(frame, npartitions=6).to_parquet(tmp_path)
    result = fm.repair(dd.read_parquet(tmp_path).b, "norm", budget=40, rng=0)
    assert np.array_equal(np.flatnonzero(result.values.compute() != frame.b), result.changed)
    assert 36 <= result.moves <= 40


def test_what_partitioned_samples_do_not_support():
    lazy = da.from_array(np.linspace(0.01, 0.99, 50))
    for call in (
        lambda: fm.remove(lazy, "uniform", tol=0.1),
        lambda: fm.repair(lazy, "uniform", tol=0.1, locked=[0]),
        lambda: fm.distance(lazy, "uniform", weights=np.ones(50)),
        lambda: fm.distance([0.5], lazy),
    ):
        with pytest.raises(fm.InputError, match=r"compute\(\) first"):
            call()
    with pytest.raises(fm.InputError, match="one column"):
        fm.distance(da.zeros((4, 2)), "norm")


def test_a_sample_that_differs_from_pass_to_pass_is_refused():
    rng = np.random.default_rng(0)
    fickle = da.zeros(50_000, chunks=50_000).map_blocks(lambda block: rng.random(block.size))
    with pytest.raises(fm.InputError, match="changed between two passes"):
        fm.repair(fickle, "uniform", tol=1e-4)


def test_a_worker_killed_mid_run_changes_nothing(tmp_path):
    values = da.random.default_rng(0).normal(size=200_000, chunks=50_000)
    expected = fm.repair(values, "norm", tol=5e-4, rng=1)
    expected_bytes = expected.values.compute().tobytes()
    visits, driver = tmp_path / "visits", os.getpid()

    def die_on_the_third_pass(block, block_id=None):
        if block_id == (2,) and os.getpid() != driver:
            with visits.open("ab") as log:
                log.write(b".")
            if visits.stat().st_size == 3:
                os._exit(1)
        return block

    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster):
        risky = values.map_blocks(die_on_the_third_pass, dtype=float)
        result = fm.repair(risky, "norm", tol=5e-4, rng=1)
        assert visits.stat().st_size > 3
        assert result.values.compute().tobytes() == expected_bytes
    assert (result.moves, result.after) == (expected.moves, expected.after)


@pytest.mark.parametrize("dtype", ["int64", "Int64", "int64[pyarrow]"])
def test_dtypes_come_from_the_partitions_and_not_from_the_guess(dtype):
    counts = np.random.default_rng(1).poisson(3, 400)
    lazy = dd.from_pandas(pd.Series(counts, dtype=dtype), 4)
    halves = {"int64": "float64", "Int64": "Float64"}.get(dtype, "double[pyarrow]")
    lazy = lazy.map_partitions(
        lambda part: part.astype(halves) + 0.5 if part.index[0] == 200 else part, meta=lazy._meta
    )
    result = fm.repair(lazy, "poisson(3)", tol=0.03, rng=0)
    before, after = lazy.compute().to_numpy(float), result.values.compute()
    assert np.array_equal(np.flatnonzero(before != after.to_numpy(float)), result.changed)
    assert result.values.dtype == after.dtype == halves


def reordered(values, passes):
    """The second of two partitions comes reversed once it has been computed `passes` times."""
    seen = []

    def compute(block, block_id=None):
        seen.extend(block_id[:1] if block_id == (1,) else ())
        return block[::-1] if block_id == (1,) and len(seen) > passes else block

    return da.from_array(values, chunks=len(values) // 2).map_blocks(compute, dtype=float), seen


def test_rows_that_change_their_order_never_give_a_false_success():
    values = np.r_[np.zeros(20), np.linspace(0.5, 1, 20)]
    assert fm.distance(reordered(values, 1)[0], "uniform") == 0.5
    with pytest.raises(fm.InputError, match=r"another order.*persist"):
        fm.repair(reordered(values, 1)[0], "uniform", tol=0.1)
    steady, passes = reordered(values, np.inf)
    fm.repair(steady, "uniform", tol=0.1, rng=0)
    result = fm.repair(reordered(values, len(passes))[0], "uniform", tol=0.1, rng=0)
    assert result.changed.max() < 20
    with pytest.raises(fm.InputError, match="another order"):
        result.values.compute()
    untouched = fm.repair(reordered(values, 1)[0], "uniform", tol=0.6).values.compute()
    assert sorted(untouched) == values.tolist()


def test_a_shuffled_series_works_once_it_is_persisted():
    frame = pd.DataFrame({"x": np.random.default_rng(0).normal(size=600), "k": np.arange(600) % 9})
    lazy = dd.from_pandas(frame, 4).set_index("k").x.persist()
    result = fm.repair(lazy, "norm", tol=0.01, rng=0)
    changed = result.values.compute().to_numpy() != lazy.compute().to_numpy()
    assert np.array_equal(np.flatnonzero(changed), result.changed)


def test_dates_in_partitions():
    stamps = pd.Series(pd.date_range("2020-01-01", periods=90, freq="7h", tz="Europe/Paris"))
    stamps[5], reference = pd.NaT, stamps[30:].dt.tz_convert("UTC")
    lazy = dd.from_pandas(stamps, 3)
    result = fm.repair(lazy, reference, tol=0.1, nan_policy="omit", rng=0)
    written = result.values.compute()
    assert result.before == fm.distance(stamps, reference, nan_policy="omit")
    assert result.after == fm.distance(written, reference, nan_policy="omit") <= 0.1
    pd.testing.assert_series_equal(written.drop(result.changed), stamps.drop(result.changed))
    mixed = lazy.map_partitions(
        lambda part: part.dt.as_unit("s") if part.index[0] else part, meta=lazy._meta
    )
    with pytest.raises(fm.InputError, match="partitions differ"):
        fm.distance(mixed, reference, nan_policy="omit")
