"""Beacons, probes, notes and flags."""

import numpy as np
import pytest
from gnuradio.cmf.channel.fading import complex_noise
from gnuradio.cmf.phy import acquisition, golay, notes
from gnuradio.cmf.phy.control import BEACON, PROBE
from gnuradio.cmf.phy.flags import Flags
from gnuradio.cmf.phy.ofdm import BASIC, Numerology, Offsets
from hypothesis import given
from hypothesis import strategies as st

WIDE = Numerology(128, 32)


def test_the_golay_code_has_its_published_weights():
    weights, counts = np.unique((golay.SIGNS < 0).sum(axis=1), return_counts=True)
    assert dict(zip(weights, counts, strict=True)) == {0: 1, 8: 759, 12: 2576, 16: 759, 24: 1}


@pytest.mark.parametrize("noise", [0.2, 0.6, 2])
def test_the_golay_decoder_finds_the_nearest_word(noise):
    rng = np.random.default_rng(0)
    for votes in rng.normal(rng.choice(golay.SIGNS, 100), noise):
        assert golay.likeliest_word(votes) == ((golay.SIGNS - votes) ** 2).sum(1).argmin()


@given(st.integers(0, 2**80 - 1))
def test_control_words_cross_noise(value):
    for burst, word in [(BEACON, value), (PROBE, value % 2**24)]:
        noise = complex_noise(np.random.default_rng(0), burst.length)
        samples = 2j * BASIC.modulate(burst.grid(word), Offsets()) + noise
        assert burst.read(samples, Offsets()).word == word


@given(st.integers(0, 2**37 - 1), st.sampled_from([BASIC, WIDE]))
def test_notes_cross_noise_and_an_echo_and_show_the_channel(value, numerology):
    rng, words = np.random.default_rng(0), (value % 2**15, value >> 22)
    h = 5 * (1 + 0.3j * np.exp(-2j * np.pi * numerology.carriers / 64))
    soundings = [notes.sounding(numerology, user) for user in range(2)]
    grid = h * (soundings[0].grid(words[0]) + 1j * soundings[1].grid(words[1]))
    grid = (grid + complex_noise(rng, numerology.width)).astype(np.complex64)
    assert tuple(note.decode(grid) for note in soundings) == words
    assert np.mean(np.abs(soundings[1].measure(grid, words[1]).response - 1j * h) ** 2) < 0.4
    assert notes.FEEDBACK.decode(4j * notes.FEEDBACK.grid(value) + complex_noise(rng, 52)) == value


def test_noise_and_silence_are_no_control_word():
    noise = complex_noise(np.random.default_rng(0), 3000 * PROBE.length).reshape(3000, -1)
    assert all(PROBE.read(samples, Offsets()) is None for samples in noise)
    grids = [*noise[:, None, :52], np.zeros((1, 52), np.complex64)]
    assert all(notes.FEEDBACK.decode(grid) is None for grid in grids)
    # A sounding's check has only 9 bits, so about 6 of these pass it.
    assert sum(notes.sounding(BASIC, 0).decode(grid) is not None for grid in grids) < 15


@given(st.integers(0, 3000), st.floats(-0.5, 0.5), st.floats(-0.06, 0.06))
def test_a_beacon_is_found_at_any_time_and_carrier(start, delay, frequency):
    samples = complex_noise(np.random.default_rng(start), 3400)
    samples[start : start + 400] += BASIC.modulate(BEACON.grid(42), Offsets(delay, 0, frequency), 4)
    found, rough, sighting = next(acquisition.search(BEACON, samples))
    assert sighting.word == 42
    assert found + sighting.estimate.delay == pytest.approx(start + delay, abs=0.05)
    assert rough + sighting.estimate.frequency == pytest.approx(frequency, abs=6e-5)


def test_a_beacon_is_found_through_strong_echoes():
    rng, beacon = np.random.default_rng(0), BASIC.modulate(BEACON.grid(42), Offsets(0, 0, 6e-4))
    for _ in range(30):
        samples = complex_noise(rng, 2000)
        samples[700:1107] += np.convolve(beacon, 2 * np.exp(2j * np.pi * rng.random(8)))
        assert next(acquisition.search(BEACON, samples))[2].word == 42


@given(st.integers(0, 1500), st.floats(-0.5, 0.5))
def test_a_probe_shows_its_delay(start, delay):
    samples = complex_noise(np.random.default_rng(start), 1800)
    samples[start : start + 240] += BASIC.modulate(PROBE.grid(7), Offsets(delay, 0, 0.01), 2)
    sighting = acquisition.find(PROBE, samples, Offsets(0.25, 0, 0.01))
    assert sighting.word == 7
    assert sighting.estimate.delay == pytest.approx(start + delay - 0.25, abs=0.1)


@pytest.mark.parametrize("numerology", [BASIC, WIDE])
@pytest.mark.parametrize("number", range(22))
def test_a_flag_is_told_from_the_others_when_late_and_does_not_clip(numerology, number):
    flags = Flags(numerology, 22)
    samples = complex_noise(np.random.default_rng(number), flags.length + 6)
    flag = flags.modulate(number, Offsets(frequency=0.01))
    samples[6:] += 4 * flag
    chord = flags.detect(samples[: flags.length], Offsets(frequency=0.01))
    assert chord.number == number
    chord = flags.detect(samples[3:][: flags.length], Offsets(frequency=0.01))
    assert chord.power == pytest.approx(4**2, rel=0.2)
    assert np.abs(flag).max() < 4  # Data's peaks reach 3.6, and full scale is 4.5.


def test_noise_silence_and_tones_are_no_flags():
    flags = Flags(BASIC, 8)
    noise = complex_noise(np.random.default_rng(0), 40 * 20_000).reshape(-1, 40)
    assert sum(flags.detect(slot, Offsets()) is not None for slot in noise) <= 2
    for frequency, slot in zip(np.linspace(0, 0.5, 41), noise, strict=False):
        tone = (30 * np.exp(2j * np.pi * frequency * np.arange(40)) + slot).astype(np.complex64)
        assert flags.detect(tone, Offsets()) is None
    assert flags.detect(np.zeros(40, np.complex64), Offsets()) is None
