"""Rates against their definitions, and against Theorem 1."""

import numpy as np
import pytest
from gnuradio.cmf import theory
from gnuradio.cmf.errors import InputError
from gnuradio.cmf.theory import baselines
from hypothesis import given
from hypothesis import strategies as st

gains = st.tuples(*[st.complex_numbers(max_magnitude=100)] * 2).map(np.array)
coefficients = st.builds(complex, st.integers(-4, 4), st.integers(-4, 4))
ecvs = st.tuples(coefficients, coefficients).filter(any).map(np.array)


def effective_noise(beta, g, a):
    return abs(beta) ** 2 + np.sum(abs(beta * g - a) ** 2)


@given(gains, ecvs, st.complex_numbers(max_magnitude=1))
def test_the_scaling_factor_minimises_the_noise_that_sets_the_rate(g, a, nudge):
    beta = theory.scaling_factor(g, a)
    noise = effective_noise(beta, g, a)
    assert noise <= effective_noise(beta + nudge, g, a) + 1e-9
    assert theory.computation_rate(g, a) == pytest.approx(max(0, -np.log2(noise)), abs=1e-9)


@given(gains, ecvs.filter(all))
def test_relay_rate_beats_every_solvable_equation_and_successive_decoding(g, a):
    rival = max(theory.computation_rate(g, a), baselines.df2_rate(g))
    assert theory.relay_rate(g) >= rival - 1e-9


@pytest.mark.parametrize("snr_db", range(-20, 61, 10))
def test_relay_rate_follows_the_paper_and_never_exceeds_theorem_1(snr_db):
    real, imaginary = np.random.default_rng(4).normal(size=(2, 10_000, 2)) * 10 ** (snr_db / 20)
    real[:9, 0] = imaginary[:9, 0] = real[6:12, 1] = imaginary[6:12, 1] = 0
    for g in (real, real + 1j * imaginary):
        weak, strong = np.sort(abs(g) ** 2).T
        a, bound = theory.best_ecv(g), np.log2(1 + weak)
        in_turn = np.minimum(np.log2(1 + strong / (1 + weak)), bound)
        expected = np.where(a.all(axis=1), theory.computation_rate(g, a), in_turn)
        np.testing.assert_allclose(theory.relay_rate(g), expected, atol=1e-12)
        assert (theory.relay_rate(g) <= bound + 1e-12).all()


def test_the_rate_does_not_cancel_at_very_high_snr():
    assert theory.computation_rate([1e10, 1e10], [1, 1]) == pytest.approx(np.log2(1e20))


@pytest.mark.parametrize(
    ("a", "cause"), [([0, 0], "no equation"), ([1, 0.5], "integers"), ([[1, 1]] * 3, "broadcast")]
)
def test_bad_ecvs_are_refused(a, cause):
    with pytest.raises(InputError, match=cause):
        theory.computation_rate([[1, 2]] * 2, a)


def test_decode_and_forward_rates_on_a_channel_worked_by_hand():
    g = [12**0.5 * 1j, 3**0.5]  # C(3) = 2, C(12 / 4) = 2 and C(15) = 4
    assert baselines.df2_rate(g) == pytest.approx(2)
    assert baselines.df2_joint_rate(g) == pytest.approx(2)
    assert baselines.df3_rate(g) == pytest.approx(4 / 3)
    assert baselines.df4_rate(g) == pytest.approx(1)
    assert baselines.df2_rate([1e4, 1e4]) == pytest.approx(1)
    assert baselines.df2_joint_rate([31.5**0.5] * 2) == pytest.approx(3)


def test_amplify_and_forward_rates_match_a_simulated_relay():
    g, downlink = np.array([3, 1 + 1j]), np.array([6, 2 + 2j])
    real, imaginary = np.random.default_rng(5).normal(size=(2, 4, 100_000)) / 2**0.5
    x1, x2, relay_noise, user_noise = real + 1j * imaginary
    heard = g[0] * x1 + g[1] * x2 + relay_noise
    for user, wanted in enumerate((g[1] * x2, g[0] * x1)):
        path = downlink[user] / heard.std()
        snr = np.var(path * wanted) / np.var(path * relay_noise + user_noise)
        assert baselines.af_rates(g, downlink)[user] == pytest.approx(np.log2(1 + snr), abs=0.02)
