"""What the recordings of the first release, in test_version_1.py, do not happen to hold."""

from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio.cmf import Settings
from gnuradio.cmf.modem.format_1 import Format1Relay, Format1Schedule
from gnuradio.cmf.modem.schedule import Stage
from gnuradio.cmf.phy.ofdm import Offsets

from wire import NOISE


@pytest.mark.parametrize("rate, request_samples", [(1, 0), ("auto", 40 + 32)])
def test_a_request_for_a_rate_follows_the_uplink_alone(rate, request_samples):
    schedule = Format1Schedule(Settings(rate=rate))
    lengths = [schedule.end(s, 3) - schedule.start(s, 3) for s in (Stage.UPLINK, Stage.BROADCAST)]
    assert lengths == [1840 + 32 + request_samples, 1840 + 32]


@pytest.mark.parametrize("relay", [0, 1])
def test_a_relay_that_hears_no_beacon_leads_after_its_turn_of_waiting(relay):
    modem, time = Format1Relay(relay, None, Settings()), 0
    wait = (16 + modem.schedule.depth) * (1 + relay) * modem.schedule.period
    while not modem.leads and time < 2 * wait:
        modem.receive(time, NOISE[:4096])
        time += 4096
    assert wait <= time < wait + 4096


@pytest.mark.parametrize(
    "slots, bids", [([], {}), ([4, 8], {0: 2}), ([3, 6], {}), ([2, 3], None), ([3], {})]
)
@pytest.mark.parametrize("offset", [0, 0.05, -0.05])
def test_relay_1_reads_flags_by_their_time_and_believes_its_own_leakage(slots, bids, offset):
    carriers = np.array([k for k in range(-13, 14) if k])
    chirp = np.exp(1j * np.pi * carriers * (carriers + 1) / 27)
    samples = NOISE[: 16 * 40].reshape(16, 40).copy()
    samples[slots] += np.exp(2j * np.pi * np.outer(np.arange(-4, 36), carriers) / 32) @ chirp
    modem = Format1Relay(1, None, Settings())
    turned = samples.ravel() * np.exp(2j * np.pi * offset * np.arange(samples.size))
    modem._samples = lambda *span: (turned, Offsets(0, 0, offset, 0))
    assert modem._rival_bids(0) == bids


def test_a_relay_that_lost_the_flags_samples_knows_nothing_of_its_rivals():
    modem = Format1Relay(1, None, Settings())
    modem._samples = lambda *span: None
    assert modem._rival_bids(0) is None


def test_a_sounding_counts_if_either_user_is_in_it():
    modem = Format1Relay(0, None, Settings("a-cmf"))
    modem._spectrum = lambda *span: "a spectrum"
    for present, kept in [((True, False), 2), ((False, False), 0)]:
        found = [SimpleNamespace(present=each) for each in present]
        modem.schedule.sounding_layout = SimpleNamespace(estimate=lambda *_, f=found: (f, None))
        assert len(list(filter(None, modem._read_sounding(0, 0.0)))) == kept
