"""Minima known from other solvers, on public data."""

import numpy as np
import pandas as pd
import pytest

import fewmoves as fm


@pytest.fixture
def digits(shared_data):
    return pd.read_csv(shared_data / "rand_uniform_500.csv").u, "uniform()"


@pytest.fixture
def rain(shared_data):
    weather = pd.read_csv(shared_data / "weather_seattle_newyork.csv")
    seattle = weather.location == "Seattle"
    return weather.precipitation[seattle], weather.precipitation[~seattle]


@pytest.fixture
def visits(randhie):
    return randhie.mdvis, "nbinom(0.68, 0.192)"


@pytest.fixture
def ages(nhefs):
    return nhefs.age[nhefs.qsmk == 0], nhefs.age[nhefs.qsmk == 1]


@pytest.mark.parametrize(
    ("name", "distance", "tol", "moves"),
    [
        ("digits", 0.030072, 0.01, [25, 375, 104]),
        ("rain", 0.104723, 0.01, [140, 208, 627]),
        ("visits", 0.021308, 0.005, [496, 2023, 1181]),
        ("ages", 0.142358, 0.02, [147, 603, 532]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_known_minima(request, name, distance, tol, moves):
    sample, target = request.getfixturevalue(name)
    assert round(fm.distance(sample, target), 6) == distance
    assert [verb(sample, target, tol=tol).moves for verb in (fm.repair, fm.remove, fm.add)] == moves


def test_an_exact_match_of_two_cities(rain):
    seattle, new_york = rain
    result = fm.repair(seattle, new_york, tol=0)
    assert result.moves == 241
    assert sorted(result.values) == sorted(new_york)


def test_largest_effective_sample_size(digits):
    assert round(fm.reweight(*digits, tol=0.01).ess, 4) == 487.3225


def test_the_explanation_that_moche_finds():
    """British Columbia's COVID-19 cases by age group, as in Cong et al., VLDB 2021."""
    september = np.repeat(range(10), [161, 247, 831, 755, 515, 383, 252, 138, 65, 28])
    august = np.repeat(range(10), [77, 146, 726, 502, 285, 190, 123, 64, 30, 16])
    assert fm.remove(september, august, alpha=0.05).moves == 289
