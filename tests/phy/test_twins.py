"""Each kernel beside its twin in plain NumPy."""

import numpy as np
import pytest
from gnuradio.cmf.channel.fading import complex_noise
from gnuradio.cmf.modem import history
from gnuradio.cmf.modem.levels import Levels
from gnuradio.cmf.phy import flags, golay, noise, notes
from gnuradio.cmf.phy.correlation import Correlator, turn_back
from gnuradio.cmf.phy.fitting import _fit_turned, _turn_left
from gnuradio.cmf.phy.kernels import nth_least
from gnuradio.cmf.phy.layout import data_layout
from gnuradio.cmf.phy.ofdm import BASIC, Numerology, Offsets, Spectrum
from gnuradio.cmf.phy.turns import turn_of
from hypothesis import given
from hypothesis import strategies as st

NUMEROLOGIES = [BASIC, Numerology(128, 32), Numerology(512, 64)]
OFFSETS = Offsets(delay=0.4, drift=1e-5, frequency=-0.013, phase=0.7)


def turns(cycles):
    return np.exp(2j * np.pi * cycles)


def delays_of(numerology, rows, extra=0):
    delays = OFFSETS.delay + extra + OFFSETS.drift * numerology.symbol * np.arange(rows)
    return turns(-np.outer(delays, numerology.carriers) / numerology.size)


@pytest.mark.parametrize("rows", [1, 16, 35])
@pytest.mark.parametrize("numerology", NUMEROLOGIES)
def test_modulation_and_demodulation(numerology, rows):
    rng, size, prefix = np.random.default_rng(0), numerology.size, numerology.prefix
    carrier = turns(OFFSETS.phase + OFFSETS.frequency * np.arange(rows * numerology.symbol))

    grid = complex_noise(rng, rows * numerology.width).reshape(rows, -1)
    bins = np.zeros((rows, size), complex)
    bins[:, numerology.carriers] = grid * delays_of(numerology, rows)
    bodies = np.fft.ifft(bins, norm="ortho")
    samples = 3 * np.hstack([bodies[:, -prefix:], bodies]).ravel() * carrier
    assert np.allclose(numerology.modulate(grid, OFFSETS, 3), samples, atol=3e-4)

    samples = complex_noise(rng, len(carrier))
    windows = (samples / carrier).reshape(rows, -1)[:, prefix - numerology.margin :][:, :size]
    bins = np.fft.fft(windows, norm="ortho")
    heard = numerology.demodulate(samples + (0.5 - 2j), OFFSETS, dc=0.5 - 2j)
    grid = bins[:, numerology.carriers] / delays_of(numerology, rows, numerology.margin)
    assert np.allclose(heard.grid, grid, atol=1e-4)
    unused = np.delete(bins, [0, *numerology.carriers], axis=1)
    assert np.allclose(heard.spill, np.mean(np.abs(unused) ** 2, axis=1), rtol=1e-4)


@given(st.lists(st.integers(0, 9), min_size=1, max_size=30), st.integers(0, 29))
def test_selection(values, rank):
    rank %= len(values)
    assert nth_least(np.array([*values, -1.0]), len(values), rank) == sorted(values)[rank]


@pytest.mark.parametrize("length, limit", [(53, 0.8), (83, 0.15), (417, 0.4)])
def test_the_turn_is_the_periodograms_peak(length, limit):
    rng, steps = np.random.default_rng(length), np.linspace(-limit, limit, 8001)
    values = 2 * np.exp(0.7j * limit * np.arange(length)) + complex_noise(rng, length)
    peak = steps[np.abs(np.exp(-1j * np.outer(steps, np.arange(length))) @ values).argmax()]
    assert turn_of(values, limit) == pytest.approx(peak, abs=limit / 4000)


def fit_band(level, tilt, columns, spans, strengths, on_pilots, on_carriers):
    vectors = np.concatenate((on_pilots[:, :, 0] + 1j * on_pilots[:, :, 1]).transpose(0, 2, 1))
    total, count, fits = np.vdot(level, level).real, len(level), []
    for profile, (low, high) in enumerate(spans):
        own_tilt = tilt if profile < len(spans) - 1 else np.ones_like(tilt)
        terms = vectors[low:high].conj() @ (level / own_tilt[columns])
        outside = total - np.vdot(terms, terms).real + 1e-7 * total
        snr = max(total / count / (outside / (count - len(terms))) - 1, 1e-3)
        growth = 1 + snr * strengths[low:high]
        unexplained = outside + np.sum(np.abs(terms) ** 2 / growth)
        cost = count * np.log(unexplained / total) + np.log(growth).sum()
        fits.append((cost, own_tilt * ((terms - terms / growth) @ on_carriers[low:high])))
    return min(fits, key=lambda fit: fit[0])


@pytest.mark.parametrize("echo", [0.1, 0.8])
@pytest.mark.parametrize("numerology", NUMEROLOGIES[:2])
def test_the_fit_of_a_rough_band_and_the_turn_that_it_leaves(numerology, echo):
    rng, layout = np.random.default_rng(1), data_layout(numerology, 1024, 1)
    _, rows, columns, _, *priors = layout._estimators[0]._tables
    band = 10 * (1 + echo * turns(-2.5 * numerology.carriers / numerology.size))
    time, tilt = rows - (layout.symbols - 1) / 2, np.ones(numerology.width + 1, np.complex64)
    level = band[columns] * np.exp(0.02j * time) + complex_noise(rng, len(rows))
    mended, fitted, response = level * 0, level * 0, tilt[1:] * 0
    given = level, np.ones(len(rows), bool), rows, columns, tilt
    evidence, _ = _fit_turned(0.01, layout.symbols, given, tuple(priors), mended, fitted, response)
    cost, expected = fit_band(level * np.exp(-0.01j * time), tilt[1:], columns, *priors)
    assert np.allclose(response, expected, atol=2e-3) and evidence == pytest.approx(-cost, rel=1e-3)
    left = np.vdot(fitted * time, mended).imag / np.sum(np.abs(fitted * time) ** 2)
    assert _turn_left(mended, fitted, rows, layout.symbols) == pytest.approx(left)


@pytest.mark.parametrize("numerology", NUMEROLOGIES[:2])
def test_the_fit_and_the_reading_of_a_burst(numerology):
    rng, layout = np.random.default_rng(1), data_layout(numerology, 1024, 1)
    width, time = numerology.width, np.arange(layout.symbols) - (layout.symbols - 1) / 2
    band = 10 * turns(-2.5 * numerology.carriers / numerology.size)
    grid = np.outer(np.exp(0.02j * time) * (1 + 0.02 * time), band) * layout.grid(np.ones(1024))
    grid = (grid + complex_noise(rng, grid.size).reshape(grid.shape)).astype(np.complex64)
    heard = layout.read(Spectrum(grid, np.ones(layout.symbols)))
    (estimate,), (max_slope, rows, columns, along, *priors) = (
        heard.estimates,
        layout._estimators[0]._tables,
    )

    level = grid[rows, columns] / layout._pilots[0]
    drift = np.exp(2j * np.pi * estimate.frequency * numerology.symbol * time)
    level, places = level / drift[rows], np.arange(width) + (np.arange(width) >= width // 2)
    by_carrier = np.zeros(width + 1, complex)
    np.add.at(by_carrier, places[columns], level)
    tilt = np.exp(1j * turn_of(by_carrier, max_slope) * places)
    cost, response = fit_band(level, tilt, columns, *priors)
    assert np.allclose(estimate.response, response, atol=2e-3)
    assert estimate.evidence == pytest.approx(-cost, rel=1e-3)

    fitted, wander = response[columns], np.ones(layout.symbols, complex)
    threshold = 2.5 * np.sum(np.abs(level - fitted) ** 2) / estimate.freedom
    for polynomial in along:
        shaped = fitted * polynomial[rows]
        match, norm = np.vdot(shaped, level - fitted), np.vdot(shaped, shaped).real
        wander += max(1 - threshold * norm / abs(match) ** 2, 0) * match / norm * polynomial
    assert (
        np.allclose(estimate.factors, drift * wander, atol=1e-3) and np.ptp(np.abs(wander)) > 0.05
    )
    assert np.allclose(estimate.errors, np.abs(level - fitted * wander[rows]) ** 2, atol=0.02)

    scale = estimate.noise**-0.5
    assert np.allclose(heard.samples, grid.take(layout.data_cells) * scale, atol=1e-4)
    assert np.allclose(heard.gains[:, 0], estimate.gains.take(layout.data_cells) * scale, atol=1e-4)


@pytest.mark.parametrize("count", [60, 61])
def test_the_search_for_interference(count):
    rng, excess = np.random.default_rng(0), np.empty(20)
    spill = rng.exponential(size=20) ** 2
    noise.find_excess(spill, excess)
    usual = np.sort(spill)[20 // 3] / 0.85
    assert np.allclose(excess, np.where(spill > 3.2 * usual, spill - usual, 0)) and excess.any()

    errors, rows = rng.exponential(size=count) ** 4, np.arange(count) % 20
    usable, totals, counts = errors[excess[rows] == 0], np.bincount(rows, errors), np.bincount(rows)
    limits = np.median(usable) / np.log(2) * (1.5 * counts + 4 * np.sqrt(counts) + 9)
    expected = np.where((excess == 0) & (totals > limits), totals / counts, excess)
    assert noise.judge_errors(errors, rows, excess) == (pytest.approx(usable.sum()), True)
    assert np.allclose(excess, expected)


def test_the_short_cuts_for_clean_bursts_miss_no_interference():
    rng, rows, hit = np.random.default_rng(0), np.arange(60) % 20, np.zeros(2)
    for _ in range(300):
        spill, excess = rng.gamma(3, size=20), np.empty(20)
        noise.find_excess(spill, excess)
        assert np.array_equal(excess > 0, spill > 3.2 * np.sort(spill)[20 // 3] / 0.85)
        errors = rng.exponential(size=60) ** 2
        limit = np.median(errors) / np.log(2) * (4.5 + 4 * np.sqrt(3) + 9)
        found = noise.judge_errors(errors, rows, np.zeros(20))[1]
        assert found == (np.bincount(rows, errors).max() > limit)
        hit += excess.any(), found
    assert (hit > 10).all() and (hit < 290).all()


def test_two_senders_gains_in_either_order():
    rng, layout = np.random.default_rng(0), data_layout(BASIC, 1024, 2)
    grid = 10 * layout.grid(np.ones(1024), 0) + 20j * layout.grid(np.ones(1024), 1)
    grid += complex_noise(rng, grid.size).reshape(grid.shape)
    heard = layout.read(Spectrum(grid, 1 + 9.0 * (np.arange(layout.symbols) == 3)))
    twins = [(e.gains * heard.scales[:, None]).take(layout.data_cells) for e in heard.estimates]
    assert np.allclose(heard.gains.T, twins, atol=1e-4) and np.ptp(heard.scales) > 0.3
    assert np.allclose(heard.gains_of(heard.estimates[::-1]).T, twins[::-1], atol=1e-4)
    assert np.allclose(heard.gains_of(heard.estimates[1:]).T, twins[1:], atol=1e-4)


@pytest.mark.parametrize("lag", [0, 3])
@pytest.mark.parametrize("count", [160, 513, 7000])
def test_correlation(count, lag):
    rng = np.random.default_rng(0)
    wave, samples = complex_noise(rng, 160), 1e-9 * complex_noise(rng, count)
    samples[-160:] += 1e-9 * wave
    wanted, values = (
        x[lag:] * x[:-lag].conj() if lag else x for x in (wave, samples.astype(complex))
    )
    wanted = (wanted - wanted.mean()) / np.linalg.norm(wanted - wanted.mean())
    energies = np.convolve(np.abs(values) ** 2, np.ones(len(wanted)), "valid")
    expected = np.abs(np.correlate(values, wanted)) ** 2 / energies
    assert np.allclose(Correlator(wave, lag).scores(samples, count - 159), expected, atol=1e-5)
    assert not Correlator(wave, lag).scores(0 * samples, count - 159).any()
    with pytest.raises(ValueError, match="places"):
        Correlator(wave, lag).scores(samples, count - 158)


def test_turning_back():
    samples, out = complex_noise(np.random.default_rng(0), 7000), np.empty(7000, np.complex64)
    turn_back(samples, 0.013, out)
    assert np.allclose(out, samples * turns(-0.013 * np.arange(7000)), atol=1e-5)


@pytest.mark.parametrize("dc", [0j, 1 - 0.5j, 3j])
def test_the_peak(dc):
    samples, levels = complex_noise(np.random.default_rng(0), 333), Levels()
    levels.note_peak(samples, dc)
    assert levels.peak == pytest.approx(np.abs((samples - dc).view(np.float32)).max())


def test_a_words_signs_and_agreement():
    rng, code = np.random.default_rng(0), golay.WordCode("twin", 15, 9, 50)
    guarded = 12345 << 9 | code._crc(12345)
    signs = golay.SIGNS[[guarded & 0xFFF, guarded >> 12]].take(code._source) * code._scrambler
    assert np.array_equal(code.signs(12345), signs)
    soft = (signs + 0.7 * rng.standard_normal(50)).astype(np.float32)
    agreement = signs @ soft / np.abs(soft).sum()
    assert code.decode(soft, agreement - 1e-4) == 12345
    assert code.decode(soft, agreement + 1e-4) is None


def test_a_notes_soft_bits():
    row, soft = complex_noise(np.random.default_rng(0), 52), np.empty(50, np.float32)
    notes._steps(row, 1, 2, soft)
    cells, powers = row[1::2], np.abs(row[1::2]) ** 2
    steps = cells[1:] * cells[:-1].conj() * (1 + 1j) / np.mean(powers[1:] + powers[:-1]) * 2
    assert np.allclose(soft, steps.astype(np.complex64).view(np.float32), atol=1e-5)


@pytest.mark.parametrize("numerology", NUMEROLOGIES[:2])
def test_the_loudest_chord(numerology):
    kind, size = flags.Flags(numerology, 14), numerology.size // 2
    window = complex_noise(np.random.default_rng(0), size)
    powers = np.abs(np.fft.fft(window * turns(-0.01 * np.arange(size)), norm="ortho")) ** 2
    totals = powers[kind._chords].sum(axis=1)
    second = np.sort(powers[kind._chords[totals.argmax()]])[-2]
    expected = totals.argmax(), totals.max(), second, powers[kind._used].sum() - totals.max()
    assert flags._loudest(window + 2j, 2j, 0.01, *kind._tables) == pytest.approx(expected, rel=1e-4)


def test_the_quiet_mean():
    samples = complex_noise(np.random.default_rng(0), 1000) * np.linspace(0.1, 3, 1000) + 0.5j
    samples = samples.astype(np.complex64)
    stretches = (samples[7:] - 0.25)[: 30 * 32].reshape(30, 32)
    weights = 1 / stretches.var(axis=1)
    expected = np.average(stretches.mean(axis=1), weights=weights), weights.sum()
    assert history._quiet_mean(samples, 7, 970, 0.25 + 0j) == pytest.approx(expected, rel=1e-4)
