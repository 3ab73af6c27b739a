import itertools

import numpy as np
from gnuradio.cmf import Settings
from gnuradio.cmf.modem.clock import Clock
from gnuradio.cmf.modem.schedule import Schedule, Stage
from gnuradio.cmf.protocol.frame import MAX_LAG
from hypothesis import given
from hypothesis import strategies as st

from support import any_settings


@given(any_settings)
def test_stages_fill_the_air_without_overlap_and_leave_the_latency(settings):
    schedule, latency = Schedule(settings), settings.latency * settings.samp_rate - 1e-3
    stages = sorted(schedule.spans, key=lambda stage: schedule.start(stage, 0))
    for pair, round in itertools.product(itertools.pairwise(stages[1:]), range(4)):
        if pair != (Stage.SOUNDING, Stage.UPLINK):
            assert schedule.start(pair[1], round) - schedule.end(pair[0], round) >= latency
    assert schedule.start(stages[1], 0) - schedule.end(Stage.BEACON, 0) >= latency
    spans = sorted(
        (schedule.start(stage, round), schedule.end(stage, round))
        for stage in stages
        for round in range(-4 * schedule.depth, 12, 4 if stage == Stage.BEACON else 1)
        if 0 <= schedule.start(stage, round) < 8 * schedule.period
    )
    assert [start for start, _ in spans] + [8 * schedule.period] == [0] + [end for _, end in spans]
    assert schedule.depth < MAX_LAG


@given(any_settings, st.integers(200, 203))
def test_feedback_opens_a_broadcast_and_reports_have_time(settings, round):
    schedule = Schedule(settings)
    if schedule.steers:
        broadcast = schedule.start(Stage.BROADCAST, round - schedule.steering_lag)
        assert schedule.end(Stage.FEEDBACK, round) == broadcast
    if settings.relays > 1:
        flags = schedule.end(Stage.FLAGS, round - schedule.report_lag)
        wait = schedule.start(Stage.SOUNDING, round) - flags - schedule.latency
        assert 0 <= wait < schedule.period + 456 * schedule.latency_rounds


def test_each_stage_waits_little_more_than_its_latency():
    schedule = Schedule(Settings())
    assert schedule.start(Stage.BROADCAST, 0) - schedule.end(Stage.UPLINK, 0) < 12_000


def test_the_clock_learns_drift_and_keeps_whole_samples_at_gps_times():
    rng, origin, drift = np.random.default_rng(0), 1_800_000_000 * 25_000_000, 5e-6
    clock = Clock(0, origin, shared_reference=False, samp_rate=1e6)

    def error(time):
        start, offsets = clock.locate(time)
        return (origin + time - start) + 0.3 + drift * time - offsets.delay

    for time in range(0, 500_000, 5000):
        clock.correct_time(time, error(time) + 0.02 * rng.standard_normal(), 0.02**2)
    assert abs(error(700_000)) < 0.03
