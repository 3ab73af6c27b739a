"""What a relay goes by when its links fade slowly, and when each round fades afresh."""

from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio.cmf import Settings
from gnuradio.cmf.lattice import Choice
from gnuradio.cmf.modem.outlook import Outlook
from gnuradio.cmf.modem.schedule import Schedule, Stage
from gnuradio.cmf.modem.weights import Feedback

SCHEDULE, CODE = Schedule(Settings("a-cmf")), Choice(3.5, "nested")


def estimates(*gains):
    responses = np.outer(gains, np.ones(SCHEDULE.numerology.width)).astype(np.complex64)
    return [SimpleNamespace(response=response, noise=1.0, freedom=24.5) for response in responses]


def sounded(gains, schedule=SCHEDULE):
    outlook = Outlook(0, schedule, 1e6)
    outlook.noise = 1.0
    for round, pair in enumerate(gains):
        outlook.hear(round, estimates(*pair), [0, 0])
    return outlook


@pytest.fixture
def erratic():
    gains = 5 * np.exp(2j * np.pi * np.random.default_rng(0).random((120, 2)))
    return sounded(gains), gains


def test_a_round_is_steered_by_its_own_sounding_or_not_at_all(erratic):
    outlook, gains = erratic
    for round in (110, 119):
        first, second = gains[round]
        assert Feedback.parse(outlook.steer(round, CODE)).ratio == pytest.approx(
            first / second, abs=0.03
        )
    assert outlook.steer(120, CODE) is None and not outlook.expected_downlinks(120).size


@pytest.mark.parametrize(
    "errors, trusted",
    [([0.1] * 60, 1), ([0.4] * 60, 0), ([0.1] * 58 + [3, 0], 0), ([3] + [0] * 8, 1)],
)
def test_trust_follows_the_phase_errors_that_the_uplinks_showed(erratic, errors, trusted):
    outlook, _ = erratic
    for error in errors:
        outlook.steer(119, CODE)
        outlook.check(119, estimates(5, 5 * np.exp(1j * error)))
    outlook.steer(119, CODE)
    assert outlook.check(119, estimates(5, 5))[0] == trusted


@pytest.mark.parametrize("scheme", ["m-cmf", "a-cmf"])
def test_a_link_that_fades_slowly_is_expected_as_it_will_be_in_the_middle_of_the_broadcast(scheme):
    schedule, rng = Schedule(Settings(scheme)), np.random.default_rng(0)

    def gain(stage, round):
        seconds = (schedule.start(stage, round) + schedule.end(stage, round)) / 2e6
        return 6 * np.cos(2 * np.pi * 2 * seconds)

    gains = [[6, gain(Stage.SOUNDING, round)] for round in range(400)]
    outlook, errors = sounded([], schedule), []
    for round, pair in enumerate(gains + rng.normal(0, 0.15, (400, 2))):
        outlook.hear(round, estimates(*pair), [0, 0])
        expected = outlook.expected_downlinks(round)[1]
        errors.append([expected, abs(pair[1])] - abs(gain(Stage.BROADCAST, round)))
    forecast, stale = np.mean(np.square(errors[200:]), axis=0)
    assert forecast < 0.5 * stale


@pytest.mark.parametrize("latency, trusted", [(2e-3, True), (60e-3, False)])
def test_a_wandering_phase_is_trusted_only_if_the_feedback_is_used_soon(latency, trusted):
    phases = np.random.default_rng(0).normal(0, 0.07, 300).cumsum()
    gains = 5 * np.exp(1j * np.outer(phases, [0, 1]))
    outlook = sounded(gains, Schedule(Settings("a-cmf", latency=latency)))
    outlook.steer(299, Choice(1, "lattice"))  # So slow a code needs no cut in power.
    assert outlook.check(299, estimates(5, 5))[0] == trusted
