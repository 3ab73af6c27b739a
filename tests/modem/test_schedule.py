"""Which stages a network has, and in which order."""

import itertools
import math

import pytest
from gnuradio.cmf import InputError, Settings
from gnuradio.cmf.modem.schedule import GUARD, Schedule, Stage
from gnuradio.cmf.modem.settings import numerology_of

BEACON, SOUNDING, FLAGS, FEEDBACK, UPLINK, BROADCAST = Stage


@pytest.mark.parametrize(
    "settings, stages",
    [
        ({"relays": 1}, [UPLINK, BROADCAST]),
        ({"relays": 1, "rate": 4}, [SOUNDING, UPLINK, BROADCAST]),
        ({}, [SOUNDING, UPLINK, FLAGS, BROADCAST]),
        ({"scheme": "a-cmf", "relays": 1}, [SOUNDING, FEEDBACK, UPLINK, BROADCAST]),
        ({"scheme": "a-cmf"}, [SOUNDING, FEEDBACK, UPLINK, FLAGS, BROADCAST]),
        ({"scheme": "a-cmf-paper"}, [SOUNDING, FLAGS, FEEDBACK, UPLINK, BROADCAST]),
    ],
)
def test_a_round_has_only_the_stages_that_it_needs(settings, stages):
    schedule = Schedule(Settings(**settings))
    assert sorted(schedule.spans, key=lambda stage: schedule.start(stage, 0)) == [BEACON, *stages]
    assert (schedule.report_lag > 0) == (FLAGS in stages)


@pytest.mark.parametrize("scheme, bursts", [("m-cmf", (1, 1)), ("df3", (2, 1)), ("df4", (2, 2))])
def test_a_stages_bursts_follow_each_other_a_guard_apart(scheme, bursts):
    schedule = Schedule(Settings(scheme, relays=3))
    for stage, count in zip([UPLINK, BROADCAST, FLAGS], [*bursts, 3], strict=True):
        starts = [schedule.start(stage, 5, burst) for burst in range(count)]
        steps = {b - a for a, b in itertools.pairwise([*starts, schedule.end(stage, 5)])}
        assert steps == {schedule.spans[stage].burst + GUARD}


@pytest.mark.parametrize("latency", [1.024e-3, 5e-3, 0.1])
def test_latency_and_depth_are_told_in_whole_rounds(latency):
    schedule = Schedule(Settings(latency=latency))
    assert schedule.latency_rounds == math.ceil(latency * 1e6 / schedule.period)
    last = schedule.end(BROADCAST, 0)
    assert (schedule.depth - 1) * schedule.period < last <= schedule.depth * schedule.period


def test_nothing_waits_for_a_sounding_unless_feedback_answers_it():
    schedule = Schedule(Settings(latency=0.1))
    assert schedule.start(UPLINK, 0) - schedule.end(SOUNDING, 0) < schedule.period


@pytest.mark.parametrize("latency", [1.024e-3, 2e-3, 3e-3, 5e-3, 7e-3])
@pytest.mark.parametrize("scheme", ["a-cmf", "a-cmf-paper"])
def test_no_order_of_the_stages_gives_much_fresher_weights(scheme, latency):
    schedule = Schedule(Settings(scheme, latency=latency))
    lengths = {stage: span.length for stage, span in schedule.spans.items() if stage != BEACON}
    chain = [SOUNDING, *[FLAGS] * schedule.races_first, FEEDBACK, UPLINK]

    def age(order):
        turns, time, ready, starts = itertools.cycle(order), 0, 0, []
        for wanted in chain:
            while (stage := next(turns)) != wanted or time < ready:
                time += lengths[stage]
            starts.append(time)
            time += lengths[stage]
            ready = time + schedule.latency
        return starts[-1] - starts[0]

    orders = itertools.permutations(lengths)
    joined = [o for o in orders if (FEEDBACK, BROADCAST) in itertools.pairwise(o)]
    best = min(map(age, joined if schedule.steers else itertools.permutations(lengths)))
    # Of four rounds in a row, some have fewer beacons between the two.
    ages = [schedule.start(UPLINK, r) - schedule.start(SOUNDING, r) for r in range(4)]
    assert min(ages) < best + 512 + schedule.spans[BEACON].length * (best // (4 * schedule.period))


@pytest.mark.parametrize(
    "settings, size, prefix",
    [
        ({"samp_rate": 4e6}, 64, 16),
        ({"samp_rate": 4.1e6}, 128, 32),
        ({"samp_rate": 25e6}, 128, 32),
        ({"samp_rate": 26e6}, 256, 64),
        ({"samp_rate": 26e6, "fft_size": 64}, 64, 32),
        ({"fft_size": 512}, 512, 16),
    ],
)
def test_the_prefix_grows_with_the_sample_rate(settings, size, prefix):
    numerology = numerology_of(Settings(**settings))
    assert (numerology.size, numerology.prefix) == (size, prefix)


@pytest.mark.parametrize(
    "bad",
    [
        {"shared_reference": "yes"},
        {"fft_size": 1},
        {"prefix": 1},
        {"rate": 5, "code": "lattice"},
        {"length": "medium"},
    ],
    ids=str,
)
def test_settings_that_cannot_be_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Settings(**bad)


def test_settings_are_kept_as_they_are_listed():
    assert Settings("AF", "3/2", "Long", samp_rate="2 MS/s", latency="4ms") == Settings(
        "af", 1.5, "long", samp_rate=2e6, latency=4e-3
    )
