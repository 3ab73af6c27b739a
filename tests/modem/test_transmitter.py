import numpy as np
import pytest
from gnuradio.cmf import InputError
from gnuradio.cmf.modem.transmitter import Transmitter
from gnuradio.cmf.phy.ofdm import BASIC, Numerology, Offsets


def test_a_burst_has_its_lead_in_and_its_tail():
    bursts = []
    Transmitter(bursts.append, 14, 0).send(1000, 65536 + 5, np.array([1, 1, 1, 1j, 1j]))
    (burst,) = bursts
    assert (burst.time, burst.round, burst.samples.dtype) == (992, 5, np.complex64)
    assert burst.samples.tolist() == [0] * 8 + [1, 1, 1, 1j, 1j] + [0] * 32


def test_grids_follow_each_other_between_the_same_lead_in_and_tail():
    bursts, wide, offsets = [], Numerology(128, 32), Offsets(0.3, 0.0, 0.01, 0.2)
    grids = [(BASIC, np.ones((1, BASIC.width))), (wide, np.full((17, wide.width), 1j))]
    transmitter = Transmitter(bursts.append, 14, 0)
    transmitter.send_grids(1000, 65536 + 5, offsets, grids)
    waves = [each.modulate(grid, offsets, transmitter.amplitude) for each, grid in grids]
    assert (bursts[0].time, bursts[0].round) == (992, 5)
    assert np.array_equal(bursts[0].samples, np.concatenate([np.zeros(8), *waves, np.zeros(32)]))


@pytest.mark.parametrize("back_off_db", [0, 14, 60])
def test_the_back_off_is_that_of_the_samples(back_off_db):
    grid = np.exp(2j * np.pi * np.random.default_rng(0).random((50, BASIC.width)))
    amplitude = Transmitter(print, back_off_db, 0).amplitude
    samples = BASIC.modulate(grid.astype(np.complex64), Offsets(0, 0, 0, 0), amplitude)
    assert 10 * np.log10(np.mean(np.abs(samples) ** 2)) == pytest.approx(-back_off_db, abs=0.1)


@pytest.mark.parametrize("bad", [(-1, 0), (61, 0), (14, np.nan)])
def test_bad_arguments_are_refused(bad):
    with pytest.raises(InputError, match="must be"):
        Transmitter(print, *bad)


def test_each_burst_is_turned_by_the_phase_that_the_mixer_missed():
    transmitter = Transmitter(print, 14, mixer_frequency=1.25)
    for start in (300, 100_000, 7_654_321):
        turned = transmitter.turned(start, Offsets(0.5, 0, 0, 0.1), samp_rate=2e6)
        assert turned == pytest.approx((0.5, 0, 0, 0.1 + 1.25 * start / 2e6 % 1))
