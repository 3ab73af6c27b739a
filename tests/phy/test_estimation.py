import numpy as np
import pytest
from gnuradio.cmf.channel.fading import complex_noise
from gnuradio.cmf.phy.layout import data_layout
from gnuradio.cmf.phy.noise import NoiseLevel
from gnuradio.cmf.phy.ofdm import BASIC, Numerology, Offsets, Spectrum

WIDE = Numerology(128, 32)


def received(rng, layout, channels, scale=1.0):
    """What the senders' bursts become over those channels, in noise of variance 1."""
    n = len(layout.data_cells)
    grid = sum(h * layout.grid(complex_noise(rng, n), user) for user, h in enumerate(channels))
    samples = layout.numerology.modulate(grid, Offsets()) + complex_noise(rng, layout.length)
    return samples * np.float32(scale)


def read(layout, samples):
    return layout.read(layout.numerology.demodulate(samples, Offsets()))


@pytest.mark.parametrize("n", [1024, 4096])
def test_both_channels_and_the_noise_are_estimated(n):
    rng, layout = np.random.default_rng(0), data_layout(BASIC, n, 2)
    t, k = np.arange(layout.symbols)[:, None], BASIC.carriers
    channels = [
        3 * np.exp(2j * np.pi * (1e-4 * 80 * t - 1.5 * k / 64)),
        2j * (1 + 0.3 * np.exp(-2j * np.pi * 2 * k / 64)) * np.exp(0.2j * np.sin(3 * t / len(t))),
    ]
    bursts = [read(layout, received(rng, layout, channels, 0.01)) for _ in range(40)]
    for user, h in enumerate(channels):
        errors = [np.abs(100 * heard.estimates[user].gains - h) ** 2 for heard in bursts]
        # Least squares on ten terms would leave this much.
        assert np.mean(errors) < 10 / (layout.symbols * 52 - n)
    assert np.mean([b.estimates[0].delay for b in bursts]) == pytest.approx(1.5, abs=0.02)
    assert np.mean([b.estimates[0].frequency for b in bursts]) == pytest.approx(1e-4, abs=1e-5)
    assert np.mean([np.abs(b.gains[:, 0]) for b in bursts]) == pytest.approx(3, rel=0.05)


@pytest.mark.parametrize("numerology, spread", [(BASIC, 13), (WIDE, 25), (WIDE, 30)])
def test_any_echoes_inside_the_prefix_are_followed(numerology, spread):
    rng, layout, errors = np.random.default_rng(0), data_layout(numerology, 1024, 1), []
    for _ in range(20):
        delays = np.linspace(0, spread, 6) - numerology.margin + 1
        paths = np.exp(-2j * np.pi * np.outer(numerology.carriers, delays) / numerology.size)
        h = 8 * paths @ complex_noise(rng, 6)
        errors.append(read(layout, received(rng, layout, [h])).estimates[0].gains - h)
    # Least squares on as many terms as the prefix has would leave about this much.
    assert np.mean(np.abs(errors) ** 2) < 0.4


@pytest.mark.parametrize("frequency", [0, 2e-5])
def test_echoes_do_not_pass_for_a_carrier_offset(frequency):
    rng, layout, found = np.random.default_rng(0), data_layout(WIDE, 1024, 2), []
    turns = np.exp(2j * np.pi * frequency * WIDE.symbol * np.arange(layout.symbols))[:, None]
    paths = np.exp(-2j * np.pi * np.outer(WIDE.carriers, [-2, 0, 1, 5, 9, 15]) / WIDE.size)
    for _ in range(40):
        channels = [4 * paths @ complex_noise(rng, 6) * turns for user in range(2)]
        found += read(layout, received(rng, layout, channels)).estimates
    assert np.mean([estimate.noise for estimate in found]) < 1.35
    assert np.std([estimate.frequency - frequency for estimate in found]) < 1.2e-5


def test_offset_estimates_are_near_the_bound_that_they_report():
    rng, layout = np.random.default_rng(0), data_layout(BASIC, 1024, 1)
    estimates = [read(layout, received(rng, layout, [2])).estimates[0] for _ in range(300)]
    assert 0.7 < np.mean([e.delay**2 / e.delay_variance for e in estimates]) < 1.4
    assert 0.7 < np.mean([e.frequency**2 / e.frequency_variance for e in estimates]) < 1.4


def test_a_sender_is_present_when_it_is_there_and_only_then():
    rng, layout = np.random.default_rng(0), data_layout(BASIC, 1024, 2)
    found = [read(layout, received(rng, layout, [1, 0])).estimates for _ in range(300)]
    assert all(first.present and not second.present for first, second in found)
    assert not any(each.present for each in read(layout, np.zeros(layout.length)).estimates)


@pytest.mark.parametrize("in_band", [False, True])
def test_interference_costs_only_the_symbols_that_it_hits(in_band):
    rng, layout = np.random.default_rng(0), data_layout(BASIC, 1024, 2)
    rows, clean, hit = layout.data_cells // BASIC.width, [], []
    for _ in range(30):
        grid, spill = BASIC.demodulate(received(rng, layout, [8, 8j]), Offsets())
        grid[5:9] += 10 * complex_noise(rng, 4 * 52).reshape(4, 52)
        spill[5:9] += 0 if in_band else 100
        gains = np.abs(layout.read(Spectrum(grid, spill)).gains[:, 0])
        clean.append(gains[(rows < 5) | (rows >= 9)].mean())
        hit.append(np.median(gains[(rows >= 5) & (rows < 9)]))
    assert np.median(clean) == pytest.approx(8, rel=0.1)
    assert np.median(hit) == pytest.approx(0.8, rel=0.3)


@pytest.mark.parametrize("numerology", [BASIC, WIDE, Numerology(512, 128)])
@pytest.mark.parametrize("n", [1024, 4096])
def test_a_burst_has_the_power_of_its_data_and_no_cell_twice(numerology, n):
    layout = data_layout(numerology, n, 2)
    first, second = (layout.grid(np.ones(n), user) for user in range(2))
    assert np.mean(np.abs(first) ** 2) == pytest.approx(1, abs=1e-3)
    assert np.count_nonzero(first * second) == n and np.all(np.abs(first) + np.abs(second) > 0)


def test_the_noise_level_is_steadied_but_follows_a_jump():
    rng, level = np.random.default_rng(0), NoiseLevel()
    steadied = [level.steady(rng.gamma(60) / 60, 60) for _ in range(500)]
    assert np.std(steadied) < 0.6 / np.sqrt(60)
    assert level.steady(4.0, 60) == 4
