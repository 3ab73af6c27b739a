"""The joint filter, against a textbook one and against what phase noise must leave."""

import numpy as np
import pytest
import scipy.linalg
from gnuradio.cmf.channel.fading import complex_noise
from gnuradio.cmf.modem import flat_forecast
from gnuradio.cmf.modem.flat_forecast import DOPPLERS, FlatForecast, refine, transitions, update
from gnuradio.cmf.modem.forecast import POINTS, Forecast

PERIOD, WALK = 0.004, 0.6


def soundings(rounds, seed):
    """Clarke's fading at 3 Hz, turned by the users' and the relay's oscillators."""
    rng, times = np.random.default_rng(seed), PERIOD * np.arange(rounds)
    cycles = 3 * np.cos(rng.uniform(0, 7, (2, 32, 1))) * times + rng.random((2, 32, 1))
    walks = np.cumsum(rng.normal(0, np.sqrt(WALK * PERIOD), (3, rounds)), axis=1)
    gains = np.exp(2j * np.pi * cycles).sum(axis=1) / 32**0.5 * np.exp(1j * (walks[:2] - walks[2]))
    return gains, gains + 0.01 * complex_noise(rng, 2 * rounds).reshape(2, -1)


def motion_and_its_covariance():
    motion = np.eye(3, k=1)
    motion[2] = -np.poly([-0.35, -0.08 + 0.87j, -0.08 - 0.87j])[:0:-1]
    steady = scipy.linalg.solve_continuous_lyapunov(motion, -np.diag([0, 0, 1.0]))
    return motion, steady / steady[0, 0]


def test_the_steady_covariance_solves_lyapunovs_equation():
    assert flat_forecast._steady_covariance() == pytest.approx(motion_and_its_covariance()[1])


def textbook_filter(heard, doppler, variance):
    motion, steady = motion_and_its_covariance()
    steady = np.kron(np.eye(4), steady / 2)
    step = np.kron(np.eye(4), scipy.linalg.expm(motion * 2 * np.pi * doppler * PERIOD))
    state, errors, seen = np.zeros(12), steady, np.eye(12)[::3]
    for gains in heard.T:
        state, errors = step @ state, step @ (errors - steady) @ step.T + steady
        for users in ([1, 0], [0, 1], [1, 1]):
            turned = np.kron(np.kron(np.diag(users), [[0, -1], [1, 0]]), np.eye(3)) @ state
            errors = errors + WALK * PERIOD * np.outer(turned, turned)
        noise = np.diag(np.repeat(variance / 2 + 1e-4 * abs(gains) ** 2, 2))
        gain = errors @ seen.T @ np.linalg.inv(seen @ errors @ seen.T + noise)
        state = state + gain @ (gains.copy().view(float) - seen @ state)
        errors = errors - gain @ seen @ errors
    return (seen @ step @ state).view(complex)


@pytest.mark.parametrize("model", range(len(DOPPLERS)))
def test_it_is_the_extended_kalman_filter_and_keeps_the_shape_of_the_band(model):
    heard, forecast = soundings(30, seed=0)[1], FlatForecast()
    for gains in heard.T:
        sounding = PERIOD, np.ones(2), np.outer(gains, np.ones(4)), np.full(2, 1e-4)
        update(forecast.states, forecast.errors, transitions(PERIOD), *sounding)
    band = np.array([[0.5, 1.5], [2j, 2j]])
    refine(band, forecast.states[model], transitions(PERIOD)[model])
    expected = textbook_filter(heard, DOPPLERS[model], 1e-4)
    assert band == pytest.approx(expected[:, None] * [[0.5, 1.5], [1, 1]], rel=1e-6)


def test_phase_noise_hardly_disturbs_the_forecast_of_the_sizes():
    """Over three rounds two crystals walk 6.9°. That much cannot be foreseen."""
    (gains, heard), forecast, ratios = soundings(2000, seed=1), Forecast(PERIOD, 3), []
    for round in range(1997):
        sounding = np.outer(heard[:, round], np.ones(POINTS))
        forecast.hear(round, round * PERIOD, sounding, np.full(2, 1e-4))
        if round > 50 and min(abs(gains[:, round + 3])) > 0.5:
            first, second = forecast.at((round + 3) * PERIOD)[:, 0] / gains[:, round + 3]
            ratios.append(first / second)
    errors = np.log(ratios) * 180 / np.pi
    assert 6.9 < errors.imag.std() < 9 and errors.real.std() < 2.2
