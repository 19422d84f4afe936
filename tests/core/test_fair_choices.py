"""Among equally good answers, the one chosen does not lean."""

import numpy as np
import pytest
from scipy import stats

import fewmoves as fm


@pytest.fixture(scope="module")
def errors():
    """Return the errors of E[Z] and E[Z^2] in 300 samples: as drawn, plain band, with tails."""
    rng = np.random.default_rng(0)
    found = []
    for _ in range(300):
        sample = rng.normal(size=10_000)
        repaired = [fm.repair(sample, "norm", tol=0.001, tails=t, rng=rng) for t in (False, True)]
        versions = [sample, *(result.values for result in repaired)]
        found.append([(values.mean(), np.mean(values**2) - 1) for values in versions])
    return np.array(found).transpose(1, 2, 0)


def test_tails_cut_the_error_of_the_second_moment(errors):
    iid, plain, tails = np.mean(errors[:, 1] ** 2, axis=1)
    assert iid / tails >= 500
    assert iid / plain < 100
    assert abs(errors[2, 1].mean()) < 0.2 * errors[2, 1].std()


def test_the_mean_does_not_lean(errors):
    assert abs(errors[1, 0].mean()) < 0.15 * errors[1, 0].std()


@pytest.mark.parametrize("options", [{}, {"cost": np.ones(4000)}])
@pytest.mark.parametrize("verb", [fm.repair, fm.remove])
def test_tied_rows_are_taken_from_all_over(verb, options):
    sample = np.r_[np.zeros(3000), np.ones(1000)]
    result = verb(sample, [0, 1], tol=0.2, rng=0, **options)
    rows = result.changed if verb is fm.repair else result.removed
    assert stats.kstest(rows, stats.uniform(0, 3000).cdf).pvalue > 0.01


def test_old_and_new_values_are_paired_in_order():
    sample = np.random.default_rng(0).normal(size=2000)
    result = fm.repair(sample, "norm", tol=0.002, rng=0)
    old, new = sample[result.changed], result.values[result.changed]
    assert np.array_equal(old.argsort(), new.argsort())
    assert old.size > 50
