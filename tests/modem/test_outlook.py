"""What a relay expects of its links, from soundings that are made by hand."""

from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio.cmf import Settings
from gnuradio.cmf.lattice import choice_of
from gnuradio.cmf.modem.outlook import Outlook
from gnuradio.cmf.modem.schedule import Schedule, Stage

SCHEDULE = Schedule(Settings("a-cmf"))
NOISE, NOW = 0.25, 100


def estimate(gain):
    response = np.full(SCHEDULE.numerology.width, gain * NOISE**0.5, np.complex64)
    return SimpleNamespace(response=response, noise=NOISE / 100, freedom=24.5)


def sounded(gains, rounds=NOW):
    outlook = Outlook(0, SCHEDULE, 1e6)
    outlook.noise = NOISE
    for round in range(rounds):
        outlook.hear(round, [estimate(gain) for gain in gains], [0, 0])
    return outlook


def test_it_expects_nothing_before_it_has_heard_the_users_and_the_noise():
    unheard, noiseless = sounded((10, 10), rounds=0), sounded((10, 10))
    noiseless.noise = np.inf
    for outlook in (unheard, noiseless):
        assert not outlook.expected_downlinks(NOW).size and outlook.aligned_rate(NOW) is None
        assert outlook.steer(NOW, choice_of(1)) is None


def test_still_links_are_expected_to_stay_and_a_faded_one_to_stay_faded():
    outlook = sounded((10, 4j))
    assert outlook.expected_downlinks(NOW) == pytest.approx([10, 4], rel=0.02)
    outlook.hear(NOW, [estimate(10), None], [0, 0.25 * NOISE])
    assert outlook.expected_downlinks(NOW + 1) == pytest.approx([10, 0.5], rel=0.02)


def test_it_foresees_the_rate_of_aligned_users():
    assert sounded((8, 12j)).aligned_rate(NOW) == pytest.approx(np.log2(0.5 + 64), abs=0.03)


def test_each_plan_is_checked_once_against_the_uplink():
    outlook, uplink = sounded((8, 8 * np.exp(0.7j))), [estimate(8), estimate(8 * np.exp(0.1j))]
    assert outlook.steer(NOW, choice_of(5)) is not None
    assert outlook.check(NOW, uplink) == (True, pytest.approx(np.degrees(0.1), abs=1e-3))
    assert outlook.check(NOW, uplink) == (False, None)


@pytest.mark.parametrize("scheme, used_in", [("a-cmf", Stage.UPLINK), ("m-cmf", Stage.BROADCAST)])
@pytest.mark.parametrize("latency", [0.001, 0.005, 0.02])
def test_forecasts_are_judged_as_far_ahead_as_they_are_used(scheme, used_in, latency):
    schedule = Schedule(Settings(scheme, latency=latency))
    ahead = schedule.start(used_in, NOW) - schedule.start(Stage.SOUNDING, NOW)
    horizon = Outlook(0, schedule, 1e6)._forecast._horizon
    assert horizon == pytest.approx(ahead / schedule.period, abs=0.75)
