import numpy as np
import pytest
from gnuradio.cmf.modem.clock import Clock

RATE = 2e6


def delay_of(clock, time):
    start, offsets = clock.locate(time)
    return start - time - 700 + offsets.delay


@pytest.mark.parametrize("shared", [False, True])
def test_time_is_that_of_a_kalman_filter_in_matrix_form(shared):
    rng, clock, now = np.random.default_rng(0), Clock(50, 750, shared, RATE), 50
    state, covariance = np.zeros(2), np.diag([100, 0 if shared else 2e-5**2])
    for elapsed in rng.integers(1, 10 ** rng.integers(3, 9, 40)).tolist():
        now += elapsed
        step = np.array([[1, elapsed], [0, 1]])
        walk = elapsed / RATE * np.diag([1e-18 * RATE**2, 0 if shared else 4e-16])
        state, covariance = step @ state, step @ covariance @ step.T + walk
        error, variance = rng.normal(), rng.uniform(0.001, 0.01)
        gain = covariance[0] / (covariance[0, 0] + variance + (30e-9 * RATE) ** 2)
        state, covariance = state + gain * error, covariance - np.outer(gain, covariance[0])
        clock.correct_time(now, error, variance)
        assert delay_of(clock, now + 999) == pytest.approx(state @ [1, 999], abs=1e-5)


def test_local_and_network_time_are_inverses():
    clock = Clock(50, 750, False, RATE)
    clock.shift(12.4)
    assert (clock.local_time(1000), clock.network_time(1712)) == (1712, 1000)
    start, offsets = clock.locate(1000, advance=2.7)
    assert (start, offsets.delay) == (1710, pytest.approx(-0.3))


def test_the_carrier_is_a_weighted_mean_that_slowly_forgets():
    clock, hertz = Clock(0, 0, False, RATE), 1 / RATE
    for time, heard in [(0, 10), (0, 13), (0, 13)]:
        clock.correct_frequency(time, heard * hertz - clock.frequency, (3 * hertz) ** 2)
    assert clock.frequency / hertz == pytest.approx(12)
    # Its variance of 3 Hz² grows by 1 a second, to equal that of the next measurement.
    clock.correct_frequency(int(6 * RATE), 2 * hertz, (3 * hertz) ** 2)
    assert clock.frequency / hertz == pytest.approx(13)


@pytest.mark.parametrize("jump", [-1e-4, 1e-4])
def test_one_outlier_is_shrugged_off_but_a_carrier_that_has_moved_is_followed(jump):
    clock, variance = Clock(0, 0, False, RATE), 1e-11
    for _ in range(500):
        clock.correct_frequency(0, 0, variance)
    followed = []
    for _ in range(10):
        clock.correct_frequency(0, jump - clock.frequency, variance)
        followed.append(clock.frequency / jump)
    assert followed[3] < 0.02 and followed[-1] > 0.99


def test_a_shared_reference_has_no_carrier_offset():
    clock = Clock(0, 0, True, RATE)
    clock.correct_frequency(10, 1e-4, 1e-12)
    assert clock.frequency == 0


def test_the_phase_runs_on_through_corrections():
    clock = Clock(100, 800, False, RATE)
    clock.frequency = 1e-3
    clock.shift(20)
    assert clock.locate(1450)[1].phase == pytest.approx(0.37)
    clock.correct_time(1300, 0, 1)
    clock.correct_time(1200, 0, 1)  # Stages overlap, so news may come out of order.
    assert clock.locate(1450)[1].phase == pytest.approx(0.37)
