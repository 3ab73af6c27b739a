"""Confidence intervals against SciPy's own."""

import numpy as np
import pytest
from gnuradio.cmf.experiments.tally import Tally
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

samples = st.lists(st.integers(0, 100), min_size=1, max_size=30).map(np.array)


@pytest.mark.parametrize(("hits", "trials"), [(0, 1), (0, 1000), (3, 1000), (40, 90), (7, 7)])
def test_proportions_get_the_exact_interval(hits, trials):
    expected = stats.binomtest(hits, trials).proportion_ci()
    estimate = Tally.of(np.arange(trials) < hits).proportion()
    assert estimate == pytest.approx((hits / trials, *expected), abs=1e-9)


def test_means_get_students_interval():
    values = np.array([4.0, 6.5, 5.0, 7.25, 3.5])
    expected = stats.t.interval(0.95, 4, values.mean(), stats.sem(values))
    assert Tally.of(values).mean() == pytest.approx((values.mean(), *expected))


def test_one_trial_claims_nothing_about_the_mean():
    assert Tally.of(np.array([3.0])).mean() == (3, 0, np.inf)


@given(samples, samples)
def test_merging_is_tallying_everything_at_once(first, second):
    whole = Tally.of(np.concatenate([first, second]), 3)
    assert Tally.of(first, 1).merged(Tally.of(second, 2)) == whole
