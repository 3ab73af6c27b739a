"""What a forecast says of its own error, and how it bridges gaps."""

import numpy as np
import pytest
from gnuradio.cmf.modem.forecast import POINTS, UNHEARD, Forecast

PERIOD, HORIZON = 0.004, 3


def hear(forecast, round, gains, variances=(1e-4, 1e-4)):
    forecast.hear(
        round, round * PERIOD, np.outer(gains, np.ones(POINTS, complex)), np.array(variances)
    )


def jittered(forecast, rounds, variance):
    rng = np.random.default_rng(0)
    for round in rounds:
        error = np.sqrt(variance / 2) * (rng.normal(size=2) @ [1, 1j])
        hear(forecast, round, [1, 1 + error], (variance / 100, variance))
    return forecast.error


@pytest.mark.parametrize("variance", [0.003, 0.03])
def test_its_error_is_about_the_variance_of_what_cannot_be_foreseen(variance):
    assert 0.8 < jittered(Forecast(PERIOD, HORIZON), range(600), variance) / variance < 1.5


@pytest.mark.parametrize("admitted, share", [(0.01, 0.25), (1e-6, 1)])
def test_its_own_error_leaves_out_the_noise_of_the_soundings(admitted, share):
    forecast, rng = Forecast(PERIOD, HORIZON), np.random.default_rng(0)
    for round in range(300):
        hear(forecast, round, [1, 1 + 0.005**0.5 * rng.normal(size=2) @ [1, 1j]], (1e-6, admitted))
    assert forecast.own_error == pytest.approx(share * forecast.error, rel=0.01)


def test_on_one_reference_a_still_channel_is_averaged_from_the_start():
    errors = []
    for shared in (True, False):
        forecast = Forecast(PERIOD, HORIZON, shared)
        jittered(forecast, range(8), 0.03)
        errors.append(abs(forecast.at(11 * PERIOD)[1, 0] - 1))
    assert errors[0] < 0.6 * errors[1]


def test_its_error_follows_a_change_but_not_one_round():
    forecast = Forecast(PERIOD, HORIZON)
    before = jittered(forecast, range(600), 0.03)
    hear(forecast, 600, [1, -1], (1, 1))
    assert forecast.error < 1.1 * before
    assert jittered(forecast, range(601, 1000), 0.001) < 0.003


def test_it_is_first_judged_one_horizon_after_it_heard_both_users():
    forecast, errors = Forecast(PERIOD, HORIZON), []
    hear(forecast, 0, [1, 0], (1e-4, UNHEARD))
    for round in range(1, 2 + HORIZON):
        hear(forecast, round, [1, 1.2 if round > HORIZON else 1])
        errors.append(forecast.error)
    assert errors[:-1] == [0] * HORIZON and 0.02 < errors[-1] < 0.08


@pytest.mark.parametrize("skipped, variances", [(0, (1e-4, UNHEARD)), (HORIZON, (1e-4, 1e-4))])
def test_it_is_not_judged_by_a_missed_sounding_or_for_another_round(skipped, variances):
    forecast = Forecast(PERIOD, HORIZON)
    before = jittered(forecast, range(50), 0.003)
    hear(forecast, 50 + skipped, [1, 0], variances)
    assert forecast.error == before


def test_after_a_long_gap_it_takes_up_the_new_gains():
    forecast = Forecast(PERIOD, HORIZON)
    for round in range(100):
        hear(forecast, round, [1, 1j])
    assert forecast.at(103 * PERIOD)[:, 0] == pytest.approx([1, 1j], abs=0.01)
    for round in range(10_000, 10_060):
        hear(forecast, round, [-1, 0.5])
    assert forecast.at(10_060 * PERIOD)[:, 0] == pytest.approx([-1, 0.5], abs=0.1)


def test_a_steady_turn_is_carried_on_and_costs_no_trust():
    forecast, rng = Forecast(PERIOD, HORIZON), np.random.default_rng(0)
    for round in range(300):
        noise = rng.normal(0, 0.5**0.5 * 0.01, (2, 2)) @ [1, 1j]
        hear(forecast, round, noise + np.exp([0, 0.4j * round]))
    assert forecast.at(304.5 * PERIOD)[1, 0] == pytest.approx(np.exp(0.4j * 304.5), abs=0.03)
    assert forecast.error < 1e-3
