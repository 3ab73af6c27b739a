"""The forecast of the channels, the weights, and the plan that joins them."""

import cmath

import numpy as np
import pytest
import scipy.optimize
import scipy.stats
from gnuradio.cmf.channel.fading import complex_noise
from gnuradio.cmf.lattice import Choice, code_of, ranked_equations
from gnuradio.cmf.modem.aiming import best_ratio, failure_chance
from gnuradio.cmf.modem.forecast import POINTS, UNHEARD, Forecast
from gnuradio.cmf.modem.steering import Steering, best_aligned_rate
from gnuradio.cmf.modem.weights import Feedback, UserWeights, shape_basis, weights_for
from gnuradio.cmf.phy.layout import data_layout
from gnuradio.cmf.phy.ofdm import Numerology

WIDE = Numerology(128, 32)
COLUMNS = np.round(np.linspace(0, WIDE.width - 1, POINTS)).astype(int)
PERIOD, HORIZON, TIMES = 0.004, 3, 0.004 * np.arange(600)


def forecast_errors(gains, variance=3e-4, heard=lambda round: True):
    """The forecast, and the squared errors of its second half of predictions of ``gains``."""
    rng, forecast, errors = np.random.default_rng(0), Forecast(PERIOD, HORIZON), []
    for round in range(len(TIMES) - HORIZON):
        sounded = (gains[:, round] + np.sqrt(variance) * complex_noise(rng, 2)) * heard(round)
        variances = np.full(2, variance if heard(round) else UNHEARD)
        forecast.hear(round, TIMES[round], np.outer(sounded, np.ones(POINTS)), variances)
        errors.append(forecast.at(TIMES[round + HORIZON])[:, 0] - gains[:, round + HORIZON])
    return forecast, np.mean(np.abs(errors[300:]) ** 2)


def clarke(doppler):
    rng = np.random.default_rng(1)
    cycles = doppler * np.cos(rng.uniform(0, 7, (2, 32, 1))) * TIMES + rng.random((2, 32, 1))
    return np.exp(2j * np.pi * cycles).sum(axis=1) / np.sqrt(32)


@pytest.mark.parametrize("heard", [lambda round: True, lambda round: round % 7 > 0])
def test_a_forecast_of_doppler_fading_is_far_better_than_the_last_sounding(heard):
    gains = clarke(5)
    forecast, error = forecast_errors(gains, heard=heard)
    assert error < 0.15 * np.mean(np.abs(gains[:, HORIZON:] - gains[:, :-HORIZON]) ** 2)
    assert not forecast.erratic


@pytest.mark.parametrize("hertz", [0, 1.2, 20])
def test_a_still_channel_is_forecast_better_than_it_is_sounded_even_if_it_turns(hertz):
    gains = np.exp(2j * np.pi * np.outer([hertz, -0.3], TIMES))
    forecast, error = forecast_errors(gains, variance=2e-3)
    assert error < 2e-3 and forecast.error < 0.01


def test_fresh_fading_in_each_round_is_known_to_be_beyond_forecast():
    gains = complex_noise(np.random.default_rng(2), 2 * len(TIMES)).reshape(2, -1)
    assert forecast_errors(gains.astype(complex))[0].erratic


def test_a_forecast_needs_both_users():
    forecast = Forecast(PERIOD, HORIZON)
    forecast.hear(0, 0.0, np.ones((2, POINTS), complex), np.array([0.1, UNHEARD]))
    assert not forecast.ready
    forecast.hear(1, PERIOD, np.ones((2, POINTS), complex), np.array([UNHEARD, 0.1]))
    assert forecast.ready and forecast.error == 0


def room(seed):
    """Both users' responses, with echoes like EPA's at 20 MS/s."""
    delays, levels = np.array([-1, 0, 1, 3, 7]), np.array([0.6, 0.6, 0.5, 0.15, 0.06])
    paths = np.exp(-2j * np.pi * np.outer(delays, WIDE.carriers) / WIDE.size)
    return (complex_noise(np.random.default_rng(seed), 10).reshape(2, 5) * levels) @ paths


@pytest.mark.parametrize("seed", range(4))
def test_weights_align_every_carrier_and_spend_the_power_nearly_as_well_as_can_be(seed):
    h = room(seed)[:, COLUMNS]
    h /= np.sqrt(np.mean(np.abs(h) ** 2, axis=1, keepdims=True))
    weights = weights_for(h, 1 + 0j)
    assert np.allclose(*(weights * h))
    assert np.mean(np.abs(weights) ** 2, axis=1).max() == pytest.approx(1)
    limits = {"type": "ineq", "fun": lambda x: 1 - np.mean(np.exp(x) / np.abs(h) ** 2, axis=1)}
    best = scipy.optimize.minimize(lambda x: -x.sum(), np.full(POINTS, -5.0), constraints=limits)
    assert np.mean(np.log(np.abs(weights[0] * h[0]) ** 2)) == pytest.approx(best.x.mean(), abs=0.03)


def steered(h, rate, error=0.0, words=120, lost=lambda index: False, kind="guarded"):
    """The last plan, and the gains with which the users then arrive."""
    steering, layout = Steering(1, shape_basis(WIDE)[:, COLUMNS]), data_layout(WIDE, 1024, 2)
    users = [UserWeights(user, layout) for user in range(2)]
    for index in range(words):
        plan = steering.plan(np.ascontiguousarray(h[:, COLUMNS]), error, Choice(rate, kind))
        weights = [user.follow(None if lost(index) else plan.word) for user in users]
    return plan, h * weights


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("lost", [lambda index: False, lambda index: index < 5])
def test_feedback_aligns_the_band_to_27_db_even_if_its_first_words_are_lost(seed, lost):
    h = 30 * room(seed)
    rate = best_aligned_rate(np.ascontiguousarray(h[:, COLUMNS])) - 2
    plan, (first, second) = steered(h, rate, lost=lost)
    assert plan.aligned and np.sum(np.abs(first - second) ** 2) < 2e-3 * np.sum(np.abs(first) ** 2)


@pytest.mark.parametrize("seed", range(4))
def test_the_loss_of_the_first_and_weightiest_words_is_mended_within_forty(seed):
    _, (first, second) = steered(30 * room(seed), 4, words=40, lost=lambda index: index < 3)
    assert np.sum(np.abs(first - second) ** 2) < 0.01 * np.sum(np.abs(first) ** 2)


@pytest.mark.parametrize(
    "rate, kind, scale, aligned",
    [
        (4, "guarded", 1, True),
        (7.5, "guarded", 1, True),  # It has no other chance.
        (4, "lattice", 1, True),
        (4, "lattice", 0.02, False),  # It would not be enough.
        (2, "lattice", 1, True),  # Joint decoding might do, but has less to spare.
        (1, "lattice", 10, False),  # The users can be decoded in turn anyway.
        (3, "guarded", 10, True),
    ],
)
def test_a_rough_band_is_aligned_only_if_that_pays(rate, kind, scale, aligned):
    h = 15 * room(0) * [[scale], [1]]
    plan, gains = steered(h, rate, kind=kind, words=40)
    assert plan.aligned == aligned == (not np.allclose(np.abs(gains), np.abs(h), rtol=0.01))


def test_a_user_whose_paths_all_come_late_is_aligned_too():
    h = 30 * room(0) * np.exp(-2j * np.pi * np.outer([0, 4], WIDE.carriers) / WIDE.size)
    first, second = steered(h, 4)[1]
    assert np.sum(np.abs(first - second) ** 2) < 4e-3 * np.sum(np.abs(first) ** 2)


@pytest.mark.parametrize("code", [Choice(3, "lattice"), Choice(4, "lattice"), Choice(5, "nested")])
@pytest.mark.parametrize("second", [9, 14, 25])
def test_on_a_flat_band_the_users_are_aimed_at_an_equation_that_decodes(code, second):
    h = np.outer([8, second * cmath.exp(2j)], np.ones(WIDE.width))
    plan, gains = steered(h, code.rate, error=1e-3, words=1, kind=code.kind)
    _, rates = ranked_equations(code_of(code.rate, "short", code.kind), gains[:, 0], 1)
    assert max(np.abs(gains[:, 0] / h[:, 0])) == pytest.approx(1, abs=0.01)
    assert rates[0] > code.rate + 0.6
    assert cmath.phase(gains[1, 0] / gains[0, 0]) == pytest.approx(plan.turn, abs=0.03)


def test_with_a_poor_forecast_no_power_is_given_away():
    assert abs(best_ratio(8, 14, 0.5, Choice(3.5, "lattice"))) == pytest.approx(1, abs=0.1)
    assert abs(best_ratio(5, 9, 1e-3, Choice(3.5, "lattice"))) < 0.9


@pytest.mark.parametrize("error", [0.01, 0.03, 0.1])
def test_the_chance_of_failure_is_that_of_a_gaussian_phase_error(error):
    """For (1, 1) the rate is log2((1 + 2g²) / (2 + g²θ²))."""
    limit = np.sqrt((201 / 2**5 - 2) / 100)
    chance = failure_chance(10.0, 10 + 0j, error, np.ones((1, 2), complex), 5.0, False)
    assert chance == pytest.approx(2 * scipy.stats.norm.sf(limit / np.sqrt(error)), abs=0.07)


def test_on_a_flat_channel_alignment_reaches_the_rate_of_theory():
    gains = np.outer([10, 20j], np.ones(POINTS))
    assert best_aligned_rate(gains) == pytest.approx(np.log2(0.5 + 100), abs=0.01)


def test_a_user_keeps_its_weights_through_a_few_lost_words_but_not_for_ever():
    user = UserWeights(1, data_layout(WIDE, 1024, 2))
    weights = [user.follow(word)[0] for word in [Feedback(0, 0.5j).pack(), *[None] * 4]]
    assert weights == pytest.approx([0.5j] * 4 + [1], abs=0.01)
