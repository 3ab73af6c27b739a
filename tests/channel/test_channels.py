import numpy as np
import pytest
import scipy.special
import scipy.stats
from gnuradio.cmf import InputError
from gnuradio.cmf.channel.air import Air
from gnuradio.cmf.channel.fading import BlockFading, check_variances, complex_noise, draw_gains
from gnuradio.cmf.modem.transmitter import BACK_OFF_DB, Burst, amplitude
from gnuradio.cmf.phy.ofdm import BASIC, Offsets
from gnuradio.cmf.simulation.symbol_trials import run_rounds

from support import listen, powers


@pytest.mark.parametrize("kind", ["rayleigh", "complex"])
def test_link_powers_are_exponential_with_their_variances(kind):
    variances = np.array([[0.5, 2.0], [1.0, 4.0]])
    h = draw_gains(np.random.default_rng(0), kind, variances, 5000)
    assert np.iscomplexobj(h) == (kind == "complex")
    assert scipy.stats.kstest((np.abs(h) ** 2 / variances).ravel(), "expon").pvalue > 0.001


@pytest.mark.parametrize("bad", [-1, np.nan, [1, 2, 3], "x", [[1, 1]] * 3])
def test_bad_variances_are_named(bad):
    with pytest.raises(InputError, match="variances"):
        check_variances(bad, relays=2)


@pytest.mark.parametrize("weak", range(3))
def test_each_power_counts(weak):
    levels, h = [100.0] * 3, np.ones((20, 1, 2))
    assert run_rounds("m-cmf", h, tuple(levels), 1, "short", 0).received.all()
    levels[weak] = 0.8
    assert not run_rounds("m-cmf", h, tuple(levels), 1, "short", 0).received.any()


def test_doppler_fading_has_clarkes_correlation():
    fadings = [BlockFading("complex", 10, 0.01, seed) for seed in range(30)]
    links = np.triu_indices(10, 1)
    for lag in (0, 20, 60):
        products = [(f.gains(None, lag) * f.gains(None, 0).conj())[links] for f in fadings]
        assert np.mean(products).real == pytest.approx(
            scipy.special.j0(0.02 * np.pi * lag), abs=0.08
        )


def heard_from_user(air, samples):
    """What user B, the sender and the relay hear, each without its DC offset."""
    return listen(air, [(0, 100, samples)], (len(samples) // 5000 + 20) * 5000)


def test_snr_is_per_occupied_subcarrier_and_users_do_not_hear_each_other():
    grid = complex_noise(np.random.default_rng(0), 52 * 1000).reshape(-1, 52)
    burst = amplitude(BACK_OFF_DB) * BASIC.modulate(grid, Offsets())
    _, other, relay = heard_from_user(Air(1, powers(10), "awgn"), burst)
    noise = np.var(relay[-80_000:])
    assert (np.var(relay[200:80_000]) / noise - 1) * 64 / 52 == pytest.approx(10, rel=0.03)
    assert np.var(other[200:80_000]) == pytest.approx(noise, rel=0.03)


def test_one_crystal_moves_the_carrier_and_the_sample_clock():
    air = Air(1, powers(40), "awgn", frequency=1e8)
    air.radios[0].clock.error, air.radios[2].clock.error = 3e-5, -1e-5
    error = (1 + 3e-5) / (1 - 1e-5) - 1
    relay = heard_from_user(air, 0.2 * np.exp(2j * np.pi * 0.3 * np.arange(100_000)))[2]
    slope = np.polyfit(
        np.arange(99_000), np.unwrap(np.angle(relay[200:99_200].astype(complex))), 1
    )[0]
    assert slope / (2 * np.pi) == pytest.approx(0.3 * (1 + error) + 100 * error, abs=1e-6)


def test_a_late_burst_is_dropped_and_a_loud_one_clipped():
    air = Air(1, powers(40), "awgn")
    assert not air.transmit(0, Burst(air.local_time(0) - 1, np.ones(100)))
    loud, full = (heard_from_user(air, np.full(1000, level))[2] for level in (50.0, 1.0))
    assert np.abs(loud[300:900]).mean() == pytest.approx(np.abs(full[300:900]).mean(), rel=0.01)
