import dataclasses
import itertools

import numpy as np
import pytest
from gnuradio.cmf import InputError, Settings
from gnuradio.cmf.modem.beacon import Beacon
from gnuradio.cmf.modem.clock import Clock
from gnuradio.cmf.modem.schedule import Schedule
from gnuradio.cmf.protocol.frame import MAX_LAG
from hypothesis import given
from hypothesis import strategies as st

from support import CODED_SCHEMES

any_settings = st.builds(
    Settings,
    st.sampled_from(CODED_SCHEMES),
    st.sampled_from([0.5, 1, 2, 3, 4, "auto"]),
    st.sampled_from(["short", "long"]),
    st.integers(1, 8),
    st.just(1e6),
    st.floats(1e-3, 0.131),
    st.integers(1, 16),
    st.booleans(),
)


@given(any_settings)
def test_stages_fill_the_period_without_overlap_and_leave_the_latency(settings):
    schedule = Schedule(settings)
    spans = list(schedule.spans.values())
    for earlier, later in itertools.pairwise(spans):
        assert later.start - earlier.end >= settings.latency * 1e6 - 1e-3
    folded = sorted((span.start % schedule.period, span.end - span.start) for span in spans)
    ends = [start + length for start, length in folded]
    assert [start for start, _ in folded] + [schedule.period] == [0, *ends]
    assert schedule.depth < MAX_LAG


@given(any_settings, st.integers(0, 65535), st.integers(-512, 511))
def test_beacons_come_back_whole(settings, round, steps):
    rate = 3 if settings.rate == "auto" else settings.rate
    beacon = Beacon(settings.relays - 1, round, rate, (steps / 64, 0.5))
    assert Beacon.parse(beacon.pack(settings), settings) == beacon


@given(st.integers(0, 2**40 - 1), st.booleans())
def test_any_word_is_a_usable_beacon_or_a_named_error(noise, in_settings):
    word = Beacon(0, 0, 1).pack(Settings()) ^ (noise if in_settings else noise << 36)
    try:
        beacon = Beacon.parse(word, Settings())
    except InputError as error:
        assert "beacon" in str(error) or "disagree" in str(error)
    else:
        assert beacon.rate == 1 and beacon.relay < 2


@pytest.mark.parametrize(
    "change",
    [
        {"scheme": "df3"},
        {"rate": 2},
        {"rate": "auto"},
        {"length": "long"},
        {"relays": 3},
        {"latency": 0.01},
        {"timer_levels": 4},
        {"shared_reference": True},
    ],
)
def test_a_setting_that_disagrees_is_named(change):
    with pytest.raises(InputError, match=f"relay 0: {next(iter(change))}.* there and .* here$"):
        Beacon.parse(Beacon(0, 0, 1).pack(Settings()), dataclasses.replace(Settings(), **change))


def test_the_clock_learns_drift_and_keeps_whole_samples_at_gps_times():
    rng, origin, drift = np.random.default_rng(0), 1_800_000_000 * 25_000_000, 5e-6
    clock = Clock(0, origin, shared_reference=False)

    def error(time):
        start, offsets = clock.locate(time)
        return (origin + time - start) + 0.3 + drift * time - offsets.delay

    for time in range(0, 500_000, 5000):
        clock.correct_time(time, error(time) + 0.02 * rng.standard_normal(), 0.02**2)
    assert abs(error(700_000)) < 0.03
