"""Power allocation against a grid search, Theorem 1 and a plain reading of Algorithm 1."""

import numpy as np
import pytest
from gnuradio.cmf import theory
from gnuradio.cmf.errors import InputError
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

LIMITS = ["user", "total"]


def channels(count, is_complex):
    real, imaginary = np.random.default_rng(6).normal(size=(2, count, 2)) / 2**0.5
    return real + 1j * imaginary if is_complex else np.hypot(real, imaginary)


def assert_within_limit(weights, powers, limit):
    spent = abs(weights) ** 2
    if limit == "user":
        assert (spent <= np.array(powers) * (1 + 1e-12) + 1e-300).all()
    else:
        assert (spent.sum(axis=-1) <= sum(powers) * (1 + 1e-12) + 1e-300).all()


def weight_grid(limit, steps, phases=1):
    """Weights within the limit for P = 1, as (count, 2)."""
    x, y, phase = np.meshgrid(*[np.linspace(0, 1, steps)] * 2, np.arange(phases) / phases)
    if limit == "total":
        x, y = 2**0.5 * x * np.cos(y * np.pi / 2), 2**0.5 * x * np.sin(y * np.pi / 2)
    if phases > 1:
        y = y * np.exp(0.5j * np.pi * phase)
    return np.stack([x, y], axis=-1).reshape(-1, 2)


@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("power", [0.1, 3, 10, 100, 1e4])
def test_the_optimum_is_feasible_truthful_and_no_worse_than_algorithm_1(power, is_complex, limit):
    h = channels(10_000, is_complex)
    optimal, iterative = (
        theory.allocate_power(h, power, limit, m) for m in ("optimal", "iterative")
    )
    for allocation in (optimal, iterative):
        assert_within_limit(allocation.weights, (power, power), limit)
        g = allocation.weights * h
        np.testing.assert_allclose(allocation.rate, theory.relay_rate(g), atol=1e-12)
        np.testing.assert_array_equal(allocation.ecv, theory.best_ecv(g))
    assert (optimal.rate >= iterative.rate - 1e-9).all()
    assert (iterative.rate >= theory.relay_rate(power**0.5 * h) - 1e-9).all()


@pytest.mark.parametrize("limit", LIMITS)
def test_no_point_of_a_grid_beats_the_optimum(limit):
    powers = 10 ** np.random.default_rng(7).uniform(-1, 4, size=(10_000, 1))
    full = channels(10_000, False) * powers**0.5
    best = theory.allocate_power(full, 1, limit).rate
    # A coarse grid for every channel, then a fine one and one with phases for a few.
    for grid, count in [
        (weight_grid(limit, 24), 10_000),
        (weight_grid(limit, 200), 60),
        (weight_grid(limit, 40, phases=8), 60),
    ]:
        for g, rate in zip(full[:count], best, strict=False):
            assert theory.relay_rate(grid * g).max() <= rate + 1e-9


@pytest.mark.parametrize("snr_db", [10, 20, 30, 40])
def test_the_optimum_all_but_reaches_theorem_1(snr_db):
    h, power = channels(10_000, False), 10 ** (snr_db / 10)
    bound = np.log2(1 + power * h.min(axis=1) ** 2)
    assert -1e-9 <= 2 * np.mean(bound - theory.allocate_power(h, power).rate) < 0.03


def test_less_than_full_power_can_be_best_for_successive_decoding():
    allocation = theory.allocate_power([1, 1], 1)
    assert sorted(allocation.weights) == pytest.approx([0.786, 1], abs=1e-3)
    assert allocation.rate == pytest.approx(0.694, abs=1e-3)
    assert 0 in allocation.ecv


def algorithm_1(h, power, limit):
    """The best rate among the iterates, written straight from the paper for real gains."""
    weights, rates = np.full(2, power**0.5), []
    for _ in range(200):
        rates.append(theory.relay_rate(weights * h))
        a = theory.best_ecv(weights * h)
        if not a.all():
            break
        scaled = theory.scaling_factor(weights * h, a) * h
        update = a / scaled
        if limit == "user":
            update = np.minimum(update, power**0.5)
        elif update @ update > 2 * power:
            mu = brentq(
                lambda mu, s=scaled, a=a: np.sum((s * a / (s**2 + mu)) ** 2) - 2 * power, 0, 1e3
            )
            update = scaled * a / (scaled**2 + mu)
        if np.max((update - weights) ** 2) <= 1e-3:
            return max(*rates, theory.relay_rate(update * h))
        weights = update
    return max(rates)


@pytest.mark.parametrize("limit", LIMITS)
def test_iterative_is_algorithm_1(limit):
    cycling = [1.58613809, 0.41392483]
    h = np.vstack([channels(150, False), cycling])
    expected = [algorithm_1(channel, 100, limit) for channel in h]
    np.testing.assert_allclose(theory.allocate_power(h, 100, limit, "iterative").rate, expected)


@given(
    st.tuples(*[st.complex_numbers(max_magnitude=100)] * 2),
    st.tuples(*[st.floats(0, 1e6)] * 2),
    st.sampled_from(LIMITS),
    st.sampled_from(["optimal", "iterative"]),
)
def test_any_channel_and_powers_give_a_feasible_gain_on_full_power(h, powers, limit, method):
    allocation = theory.allocate_power(h, powers, limit, method)
    assert_within_limit(allocation.weights, powers, limit)
    assert allocation.rate >= theory.relay_rate(np.sqrt(powers) * h) - 1e-9


def test_a_field_size_rules_out_coefficients_that_vanish():
    h = channels(2000, False)
    free = theory.allocate_power(h, 1e4, method="iterative")
    assert ((free.ecv % 5 == 0) & (free.ecv != 0)).any()
    limited = theory.allocate_power(h, 1e4, method="iterative", p=5)
    equations = limited.ecv.all(axis=1)
    assert (limited.ecv[equations] % 5).all()
    for g, rate in zip((limited.weights * h)[equations], limited.rate[equations], strict=True):
        assert rate == pytest.approx(theory.computation_rate(g, theory.ranked_ecvs(g, 5, 1)[0]))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"power": -3}, "not in dB"),
        ({"power": np.nan}, "finite"),
        ({"power": [1, 2, 3]}, "pair"),
        ({"power": 1e300}, "exceed"),
        ({"power": 1, "limit": "sum"}, "limit must be one of"),
        ({"power": 1, "method": "best"}, "method must be one of"),
        ({"power": 1, "p": 9}, "prime"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        theory.allocate_power([1, 2], **arguments)
