"""The edges of the small running estimates: the carrier, the downlinks and the DC offset."""

import numpy as np
import pytest
from gnuradio.cmf.modem.clock import Clock
from gnuradio.cmf.modem.downlinks import DownlinkModel
from gnuradio.cmf.modem.history import History

VARIANCE = 1e-11


def settled_clock():
    clock = Clock(0, 0, False, 2e6)
    for _ in range(2000):
        clock.correct_frequency(0, 0, VARIANCE)
    return clock


def bursts_until_followed(deviations):
    clock, jump = settled_clock(), deviations * VARIANCE**0.5
    for count in range(1, 60):
        clock.correct_frequency(0, jump - clock.frequency, VARIANCE)
        if clock.frequency / jump > 0.5:
            return count
    return None


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("deviations", [1.3, 2, 3, 5, 1000])
def test_a_carrier_has_moved_when_the_mean_error_is_past_its_limit(sign, deviations):
    """The mean over 16 bursts of errors clipped at 5 must pass 8 of its own deviations."""
    means = min(deviations, 5) * (1 - (15 / 16) ** np.arange(1, 60))
    passed = np.flatnonzero(means > 8 / np.sqrt(32))
    assert bursts_until_followed(sign * deviations) == (passed[0] + 1 if passed.size else None)


def test_a_carrier_that_has_moved_is_averaged_afresh():
    clock, jump, noise = settled_clock(), 1e-4, 3 * VARIANCE**0.5
    while clock.frequency < jump / 2:
        clock.correct_frequency(0, jump - clock.frequency, VARIANCE)
    for count in range(2, 5):
        before = clock.frequency
        clock.correct_frequency(0, noise, VARIANCE)
        assert (clock.frequency - before) / noise == pytest.approx(1 / count, rel=0.01)


def test_network_time_is_the_inverse_of_local_time_under_drift():
    clock = Clock(10**9, 5, False, 1e6)
    for time in range(10**9, 10**9 + 10**6, 10**5):
        late = 1e-5 * (time - 10**9) - (clock.local_time(time) - time - 5 + 10**9)
        clock.correct_time(time, late, 1.0)
    later = 10**9 + 10**7
    assert clock.local_time(later) == pytest.approx(5 + 10**7 + 100, abs=10)
    assert clock.network_time(clock.local_time(later)) == later
    assert clock.locate(later)[1].drift == pytest.approx(1e-5, rel=0.1)


def test_the_phase_is_kept_when_the_carrier_is_corrected():
    clock = Clock(0, 0, False, 2e6)
    clock.frequency = 1e-3
    clock.correct_frequency(1250, 1e-3, 1e-30)
    assert clock.locate(1250 + 100)[1].phase == pytest.approx(0.25 + 0.2)


def downlink_db(model, round, uplink_db):
    return 10 * np.log10(model.expect(round, 10 ** (uplink_db / 10)))


def test_the_radios_difference_is_the_mean_of_all_but_the_first_report():
    model = DownlinkModel()
    for round, (uplink_db, difference) in enumerate([(0, 50), (30, 4), (0, 8), (30, 3)]):
        downlink_db(model, round, uplink_db)
        model.hear(round, uplink_db + difference)
    assert downlink_db(model, 4, 10) == pytest.approx(15)


def test_a_report_of_a_round_that_was_not_forecast_teaches_nothing():
    model = DownlinkModel()
    for round in range(10):
        model.hear(round, 30)
    assert downlink_db(model, 10, 10) == pytest.approx(10)


@pytest.mark.parametrize("steps, by_report", [(1.2, True), (1.6, False)])
def test_reports_are_believed_only_if_they_foretell_clearly_better_than_the_uplink(
    steps, by_report
):
    """The uplink misses by 2 dB, and the last report by ``steps``."""
    model = DownlinkModel()
    for round in range(400):
        reported = 20 + steps / 2 * (-1) ** round
        guess, last = downlink_db(model, round, reported + 2 * (-1) ** round), 40 - reported
        model.hear(round, reported)
    assert (guess == pytest.approx(last)) == by_report


def test_a_dead_uplink_does_not_teach_an_endless_difference():
    model = DownlinkModel()
    for round in range(20):
        model.expect(round, 1e-9 if round % 2 else 1e3)
        model.hear(round, -10 if round % 2 else 30)
    assert downlink_db(model, 20, 15) == pytest.approx(15)


def test_the_offset_is_tracked_only_on_samples_that_are_all_there():
    history = History(1024)
    history.restart(100)
    history.append(np.ones(1024, np.complex64))
    history.track_offset(99, 512), history.track_offset(613, 512)
    assert history.get(100, 1) == 1
    history.track_offset(100, 512)
    assert history.get(100, 1) == pytest.approx(0, abs=1e-6)


def test_the_offset_is_tracked_on_the_block_that_is_named():
    history = History(1024)
    history.restart(100)
    history.append(np.repeat([1, 3], 512).astype(np.complex64))
    history.track_offset(612, 512)
    assert history.get(100, 1) == pytest.approx(-2)


def test_more_samples_than_the_depth_are_refused():
    with pytest.raises(ValueError, match="more than the depth"):
        History(4).append(np.zeros(5, np.complex64))
