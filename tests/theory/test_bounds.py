"""The bounds against simulation, the exponential-integral series and adaptive quadrature."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.cmf import theory
from gnuradio.cmf.errors import InputError
from scipy.integrate import quad
from scipy.special import exp1

VARIANCES = np.array([[1.5, 0.5], [0.2, 2.0], [1.0, 3.0]])


def test_bounds_match_a_simulation_with_unequal_links_and_powers():
    powers = (4, 9)
    snrs = np.random.default_rng(8).exponential(VARIANCES * powers, size=(400_000, 3, 2))
    rates = np.log2(1 + snrs.min(axis=2).max(axis=1))
    assert theory.outage_bound(powers, VARIANCES, 1.5) == pytest.approx(
        np.mean(rates < 1.5), rel=0.02
    )
    assert theory.sum_rate_bound(powers, VARIANCES) == pytest.approx(2 * rates.mean(), rel=0.003)


@pytest.mark.parametrize("snr_db", range(-10, 61, 10))
def test_sum_rate_bound_equals_the_series(snr_db):
    power = 10 ** (snr_db / 10)
    decays = (1 / (power * VARIANCES)).sum(axis=1)
    series = sum(
        (-1) ** (size + 1) * np.exp(sum(subset)) * exp1(sum(subset))
        for size in (1, 2, 3)
        for subset in itertools.combinations(decays, size)
    )
    assert theory.sum_rate_bound(power, VARIANCES) == pytest.approx(2 / np.log(2) * series, 1e-10)


@pytest.mark.parametrize("snr_db", [-20, 0, 60])
def test_bounds_are_stable_with_sixteen_relays(snr_db):
    power, variances = 10 ** (snr_db / 10), np.ones((16, 2))
    mean, _ = quad(
        lambda x: np.log2(1 + x * power / 2) * 16 * np.exp(-x) * (1 - np.exp(-x)) ** 15, 0, 60
    )
    assert theory.sum_rate_bound(power, variances) == pytest.approx(2 * mean, rel=1e-7)
    outage = (1 - np.exp(-2 / power)) ** 16
    assert theory.outage_bound(power, variances, 1) == pytest.approx(outage, rel=1e-7, abs=0)


def test_the_outage_bound_meets_its_asymptote():
    ratio = theory.outage_bound(1e6, VARIANCES, 2) / theory.outage_asymptote(1e6, VARIANCES, 2)
    assert 0.9999 < ratio < 1


def test_dead_links_and_a_target_of_zero():
    assert theory.outage_bound(0, VARIANCES, 1) == 1
    assert theory.outage_bound(0, VARIANCES, 0) == 0
    assert theory.sum_rate_bound(0, VARIANCES) == 0
    assert theory.sum_rate_bound(9, [[1, 1], [0, 1]]) == theory.sum_rate_bound(9, [[1, 1]])


@pytest.mark.parametrize(
    ("variances", "target", "cause"),
    [
        ([1, 1], 1, r"shape \(M, 2\)"),
        (np.ones((0, 2)), 1, "M ≥ 1"),
        ([[1, -1]], 1, "not negative"),
        ([[1, 1]], np.nan, "target"),
    ],
)
def test_bad_arguments_are_refused(variances, target, cause):
    with pytest.raises(InputError, match=cause):
        theory.outage_bound(1, variances, target)


def test_theory_needs_no_radio_or_plotting_library():
    script = "import sys, gnuradio.cmf.theory; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"pmt", "gnuradio.gr", "matplotlib", "scipy.special"} & set(loaded)
