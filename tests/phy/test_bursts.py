import numpy as np
import pytest
from gnuradio.cmf.channel.fading import complex_noise
from gnuradio.cmf.phy import acquisition, control, flags, ofdm
from gnuradio.cmf.phy.control import BEACON, FEEDBACK
from gnuradio.cmf.phy.layout import data_layout, known_bits
from gnuradio.cmf.phy.ofdm import Offsets
from hypothesis import given
from hypothesis import strategies as st


def test_a_symbol_is_the_sum_of_its_delayed_and_shifted_carriers():
    grid = complex_noise(np.random.default_rng(0), 104).reshape(2, 52)
    offsets, t = Offsets(delay=0.3, frequency=0.004, phase=0.1), np.arange(80, 160)
    tones = np.exp(2j * np.pi * np.outer(t - 96 - 0.3, ofdm.CARRIERS) / 64)
    expected = tones @ grid[1] / 8 * np.exp(2j * np.pi * (0.1 + 0.004 * t))
    assert np.allclose(ofdm.modulate(grid, offsets)[80:], expected, atol=1e-4)


@given(st.floats(-0.5, 0.5), st.floats(-2e-5, 2e-5), st.floats(-0.03, 0.03))
def test_demodulation_undoes_the_offsets_but_for_a_common_phase(delay, drift, frequency):
    grid = complex_noise(np.random.default_rng(0), 87 * 52).reshape(-1, 52)
    offsets = Offsets(delay, drift, frequency)
    back = ofdm.demodulate(ofdm.modulate(grid, offsets), offsets)
    assert np.allclose(back, grid * back[0, 0] / grid[0, 0], atol=2e-3)


@pytest.mark.parametrize("n", [1024, 4096])
def test_both_channels_and_the_noise_are_estimated(n):
    rng, layout = np.random.default_rng(0), data_layout(n, 2)
    t, k = np.arange(layout.symbols)[:, None], ofdm.CARRIERS
    channels = [
        3 * np.exp(2j * np.pi * (1e-4 * 80 * t - 1.5 * k / 64)),
        2j * (1 + 0.3 * np.exp(-2j * np.pi * 2 * k / 64)) * np.exp(0.2j * np.sin(3 * t / len(t))),
    ]
    grid = sum(h * layout.grid(complex_noise(rng, n), user) for user, h in enumerate(channels))
    heard = layout.read(
        (grid + complex_noise(rng, grid.size).reshape(grid.shape)).astype("c8") / 100
    )
    for h, estimate in zip(channels, heard.estimates, strict=True):
        assert np.mean(np.abs(100 * estimate.gains - h) ** 2) < 0.12
    assert heard.estimates[0].delay == pytest.approx(1.5, abs=0.05)
    assert heard.estimates[0].frequency == pytest.approx(1e-4, abs=2e-5)
    assert np.abs(heard.gains[:, 0]).mean() == pytest.approx(3, rel=0.12)


def test_offset_estimates_are_near_the_bound_that_they_report():
    rng, layout = np.random.default_rng(0), data_layout(1024, 1)
    clean = 2 * layout.grid(np.zeros(1024))
    noisy = (clean + complex_noise(rng, clean.size).reshape(clean.shape) for _ in range(300))
    estimates = [layout.estimate(grid)[0] for grid in noisy]
    assert 0.7 < np.mean([e.delay**2 / e.delay_variance for e in estimates]) < 1.4
    assert 0.7 < np.mean([e.frequency**2 / e.frequency_variance for e in estimates]) < 1.4


def test_the_golay_code_has_its_published_weights():
    weights, counts = np.unique((control._SIGNS < 0).sum(axis=1), return_counts=True)
    assert dict(zip(weights, counts, strict=True)) == {0: 1, 8: 759, 12: 2576, 16: 759, 24: 1}


@pytest.mark.parametrize("noise", [0.2, 0.6, 2])
def test_the_golay_decoder_finds_the_nearest_word(noise):
    rng = np.random.default_rng(0)
    for votes in rng.normal(rng.choice(control._SIGNS, 100), noise).astype(np.float32):
        assert control._likeliest_word(votes) == ((control._SIGNS - votes) ** 2).sum(1).argmin()


def test_known_bits_are_shake_128():
    assert np.packbits(known_bits("", 32)).tobytes().hex() == "7f9c2ba4"  # NIST's empty message.


@given(st.integers(0, 2**80 - 1))
def test_control_words_cross_noise(value):
    for burst, word in [(BEACON, value), (FEEDBACK, value % 2**24)]:
        grid = burst.grid(word)
        noise = complex_noise(np.random.default_rng(0), grid.size).reshape(grid.shape)
        assert burst.decode(2j * grid + noise) == word


def test_noise_is_never_a_control_word():
    noise = complex_noise(np.random.default_rng(0), 3000 * 104).reshape(-1, 2, 52)
    assert all(FEEDBACK.decode(grid) is None for grid in noise)


@given(st.integers(0, 3000), st.floats(-0.5, 0.5), st.floats(-0.06, 0.06))
def test_a_beacon_is_found_at_any_time_and_carrier(start, delay, frequency):
    samples = complex_noise(np.random.default_rng(start), 3400)
    samples[start : start + 400] += 4 * ofdm.modulate(BEACON.grid(42), Offsets(delay, 0, frequency))
    found, rough, sighting = next(acquisition.search(samples))
    assert sighting.word == 42
    assert found + sighting.estimate.delay == pytest.approx(start + delay, abs=0.05)
    assert rough + sighting.estimate.frequency == pytest.approx(frequency, abs=6e-5)


@pytest.mark.parametrize("kind", range(6))
def test_a_flag_is_found_in_its_slot_and_does_not_clip(kind):
    samples = complex_noise(np.random.default_rng(kind), 8 * 40)
    flag = flags.modulate(kind, Offsets(0.4, 0, 0.01))
    samples[201:237] += 1.5 * flag
    assert flags.detect(samples, Offsets(frequency=0.01), range(6)) == [(5, kind)]
    assert np.abs(flag).max() < 4  # Data's peaks reach 3.6, and full scale is 4.5.


def test_noise_silence_and_tones_are_no_flags():
    noise = complex_noise(np.random.default_rng(0), 40 * 20_000)
    assert len(flags.detect(noise, Offsets(), range(1))) <= 2
    for frequency in np.linspace(0, 0.5, 41):
        tone = 30 * np.exp(2j * np.pi * frequency * np.arange(400)) + noise[:400]
        assert flags.detect(tone, Offsets(), range(6)) == []
    assert flags.detect(np.zeros(400), Offsets(), range(6)) == []
