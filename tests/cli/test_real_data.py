"""Exact minima on public data sets, from the command line."""

import shutil
from pathlib import Path

import pytest

RAIN = "seattle.csv -c precipitation -r newyork.csv"


@pytest.fixture(autouse=True)
def files(shared_data):
    def filtered(source, name, column, value):
        header, *rows = (shared_data / source).read_text().splitlines(keepends=True)
        Path(name).write_text(header + "".join(r for r in rows if r.split(",")[column] == value))

    for name in ("rand_uniform_500.csv", "randhie.csv", "pew_poll.csv", "pew_census_cells.csv"):
        shutil.copyfile(shared_data / name, name)
    filtered("weather_seattle_newyork.csv", "seattle.csv", 0, "Seattle")
    filtered("weather_seattle_newyork.csv", "newyork.csv", 0, "New York")
    filtered("nhefs.csv", "controls.csv", 1, "0")
    filtered("nhefs.csv", "quitters.csv", 1, "1")
    filtered("nhefs_mixed.csv", "labelled.csv", 0, "0")


@pytest.mark.parametrize(
    ("problem", "distance", "tol", "moves"),
    [
        ("rand_uniform_500.csv -t 'uniform()'", "0.030072", 0.01, (25, 375, 104)),
        (RAIN, "0.104723", 0.01, (140, 208, 627)),
        (RAIN, "0.104723", 0, (241,)),
        ("randhie.csv -c mdvis -t 'nbinom(0.68, 0.192)'", "0.021308", 0.005, (496, 2023, 1181)),
        ("controls.csv -c age -r quitters.csv", "0.142358", 0.02, (147, 603, 532)),
    ],
)
def test_known_minima(run, summary, problem, distance, tol, moves):
    assert distance in run(f"distance {problem}").stdout
    file, flags = problem.split(" ", 1)
    for command, fewest in zip(("repair", "remove", "add"), moves, strict=False):
        found = summary(f"{command} {problem} --tol {tol} -o out.csv --changes log.csv --force")
        assert (found["moves"], found["lower_bound"]) == (fewest, fewest)
        again = summary(f"distance out.csv {flags} --tol {tol}")
        assert again["distance"] == pytest.approx(found["after"], abs=1e-15)
        assert run("undo out.csv --changes log.csv -o -").stdout_bytes == Path(file).read_bytes()


def test_known_effective_sample_size(run):
    assert "487.3225" in run("reweight rand_uniform_500.csv -t uniform --tol 0.01").stdout


def test_cohort_matched_on_four_columns(summary):
    flags = "-c age -c wt71 -c smokeyrs -c smokeintensity -r quitters.csv --tol 0.05"
    assert 368 <= summary(f"remove controls.csv {flags} -o out.csv")["moves"] <= 368 * 1.05
    assert summary(f"distance out.csv {flags}")["within"]


def test_cohort_matched_to_a_published_summary(summary):
    Path("table1.csv").write_text(
        "age,mean,46.7\nage,sd,12.5\nwt71,mean,72.6\nwt71,sd,16.1\nsex,male,55%\n"
        "smokeintensity,q1,10\nsmokeintensity,median,20\nsmokeintensity,q3,25\n"
    )
    kept = 1201 - summary("remove labelled.csv --margins table1.csv --tol 0.05")["moves"]
    assert 0.99 * 917 <= kept <= 917


def test_poll_weighted_to_census_cells(summary):
    flags = "-c sex:receduc -c recage --frequencies pew_census_cells.csv --tol 0"
    found = summary(f"reweight pew_poll.csv {flags} --weight-column new -o out.csv")
    assert found["ess"] == pytest.approx(1728.03, abs=0.01)
    assert summary(f"distance out.csv {flags} --weights new")["within"]
