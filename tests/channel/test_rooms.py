"""Rooms, against their closed forms. Most are measured through the air, as a receiver would."""

import math

import numpy as np
import pytest
import scipy.special
import scipy.stats
from gnuradio.cmf import InputError
from gnuradio.cmf.channel.fading import BlockFading
from gnuradio.cmf.channel.multipath import PROFILES, scattered_paths
from gnuradio.cmf.channel.noise import fill_noise
from gnuradio.cmf.simulation import Air, Burst, Interference, Link

from support import listen, powers

# 3GPP TS 36.104, table B.2-1. EPA's own paths give 43.1 ns, which the standard rounds up.
SPREADS_NS = {"epa": 45, "eva": 357, "etu": 991}
SIZE = 256
BINS = np.arange(-100, 101)
SOUNDING = 0.1 * np.tile(np.exp(1j * np.pi * np.arange(SIZE) ** 2 / SIZE), 3)
LOUD = powers(90)


def response(heard, start):
    """Across the band, from the middle period of a sounding. A link of gain 1 gives 1."""
    window = heard[start + SIZE : start + 2 * SIZE]
    return (np.fft.fft(window) / np.fft.fft(SOUNDING[:SIZE]))[BINS] / 0.25


@pytest.mark.parametrize("name", SPREADS_NS)
def test_the_tables_have_the_standards_delay_spread(name):
    delays, shares = np.array(PROFILES[name].delays_ns), PROFILES[name].powers
    spread = math.sqrt(shares @ delays**2 - (shares @ delays) ** 2)
    assert spread == pytest.approx(SPREADS_NS[name], abs=2 if name == "epa" else 0.5)


@pytest.mark.parametrize(("name", "samp_rate"), [("epa", 20e6), ("eva", 10e6), ("etu", 20e6)])
def test_frequency_correlation_and_delay_spread_on_the_air(name, samp_rate):
    delays, shares = np.array(PROFILES[name].delays_ns) * 1e-9, PROFILES[name].powers
    found = []
    for seed in range(120):
        air = Air(8, LOUD, name, samp_rate=samp_rate, ppm=0, longest_path=0, seed=seed)
        heard = listen(air, [(0, 20, SOUNDING)], 900)
        for relay in range(2, 10):
            # Take out the fraction of a sample by which the two clocks differ.
            late = air.radios[relay].clock.samples_at(air.radios[0].clock.true_time(21)) - 1
            found.append(response(heard[relay], 0) * np.exp(2j * np.pi * BINS * late / SIZE))
    found = np.array(found)
    power = np.mean(np.abs(found) ** 2)
    assert power == pytest.approx(1, abs=0.06)
    for lag in (2, 5, 20, 60):
        measured = np.mean(found[:, lag:] * found[:, :-lag].conj()) / power
        expected = shares @ np.exp(-2j * np.pi * lag * samp_rate / SIZE * delays)
        assert abs(measured - expected) < 0.06
    # Near zero, the correlation's magnitude falls as 1 - (2π f τ)² / 2 for a delay spread τ.
    lag = 6 if name == "epa" else 1
    near, far = found[:, :-lag], found[:, lag:]
    size = abs(np.vdot(near, far)) / np.linalg.norm(near) / np.linalg.norm(far)
    spread = math.sqrt(-2 * math.log(size)) / (2 * np.pi * lag * samp_rate / SIZE)
    assert spread * 1e9 == pytest.approx(SPREADS_NS[name], rel=0.1)


def test_each_path_has_clarkes_autocorrelation_in_time_and_fades_alone():
    paths = scattered_paths(np.random.default_rng(0), PROFILES["eva"], 1e6, 100, 0)
    gains = paths.knots(0, 2e7)[1][::10] / np.sqrt(PROFILES["eva"].powers)
    for lag in (0, 4, 8, 12, 25):
        measured = np.mean(gains[lag:] * gains[: len(gains) - lag].conj(), axis=0)
        expected = scipy.special.j0(2 * np.pi * 100e-6 * lag * 10 * paths.spacing)
        assert np.abs(measured - expected).max() < 0.08
    assert np.abs(gains.T @ gains.conj() / len(gains) - np.eye(9)).max() < 0.1


def test_a_moving_room_changes_within_a_burst_and_a_still_one_never():
    tone = np.full(400_000, 0.1)
    air = Air(1, LOUD, "flat", doppler=50, shared_reference=True, room_time=-30_000)
    heard = listen(air, [(0, 0, tone)], len(tone))[2][100:-100:997] / 0.025
    expected = [
        air.room.paths[0, 2].gains(time - 30_000)[0] for time in range(100, len(tone) - 100, 997)
    ]
    turn = np.vdot(expected, heard) / np.vdot(expected, expected)
    assert abs(turn) == pytest.approx(1, abs=0.01)
    assert np.std(heard - turn * np.array(expected)) < 0.04 < 0.5 < np.std(heard)
    air = Air(1, LOUD, "etu", shared_reference=True)
    for round in range(3):
        air.transmit(0, Burst(air.local_time(0) + 100_000 * round, tone[:1000], round))
    still = np.abs(listen(air, [], 300_000)[2][500::100_000])
    assert still == pytest.approx(still[0], rel=1e-3)


@pytest.mark.parametrize("rician_db", [None, 0, 10])
@pytest.mark.parametrize("kind", ["room", "block"])
def test_magnitudes_have_rices_distribution(kind, rician_db):
    factor = 0 if rician_db is None else 10 ** (rician_db / 10)
    if kind == "room":
        airs = (Air(8, LOUD, "epa", rician_db=rician_db, seed=seed) for seed in range(40))
        gains = [p.gains(0).sum() for air in airs for (a, b), p in air.room.paths.items() if a < b]
    else:
        fading = BlockFading("complex", 3, 0, 0, factor)
        gains = [fading.gains(round, 0)[0, 2] for round in range(1800)]
    rice = scipy.stats.rice(math.sqrt(2 * factor), scale=math.sqrt(0.5 / (1 + factor)))
    assert scipy.stats.kstest(np.abs(gains), rice.cdf).pvalue > 0.001


@pytest.mark.parametrize("channel", ["flat", "complex"])
@pytest.mark.parametrize("separate", [False, True])
def test_downlinks_are_reciprocal_unless_separate(channel, separate):
    levels = []
    for seed in range(60):
        air = Air(1, LOUD, channel, separate_downlinks=separate, ppm=0, seed=seed)
        heard = listen(air, [(0, 0, np.full(200, 0.1)), (2, 300, np.full(200, 0.1))], 600)
        levels.append((abs(heard[2][100]), abs(heard[0][400])))
    correlation = np.corrcoef(np.transpose(levels))[0, 1]
    # Each sender's own carrier leakage moves a level by up to 2%.
    assert abs(correlation) < 0.35 if separate else correlation > 0.995


def test_a_link_has_its_loss_and_its_distance_and_the_loss_can_change():
    links = [Link(0, 2, 20, distance=300), Link(0, 3, distance=0), Link(1, 0, 6)]
    air = Air(2, LOUD, "awgn", samp_rate=10e6, ppm=0, links=links)

    def sound():
        return [response(heard, 0) for heard in listen(air, [(0, 20, SOUNDING)], 1000)]

    _, other_user, far, near = sound()
    assert np.abs([other_user, far, near]).mean(axis=1) == pytest.approx([0.5, 0.1, 1], rel=0.01)
    slope = np.angle(np.vdot((far / near)[:-1], (far / near)[1:]))
    assert -slope * SIZE / (2 * np.pi) == pytest.approx(10, abs=1)
    air.set_loss(2, 0, 0)
    air.set_loss(0, 3, math.inf)
    assert np.abs(sound()[2:]).mean(axis=1) == pytest.approx([1, 0], abs=0.01)


def test_interference_has_its_length_level_and_share_at_every_node():
    air = Air(1, powers(20), "awgn", interference=Interference(300e-6, 20, 0.1), ppm=0)
    heard = np.abs(listen(air, [], 2_000_000, step=7001)) ** 2
    floor = np.mean(np.abs(listen(Air(1, powers(20), "awgn", ppm=0), [], 50_000)) ** 2)
    loud = heard.reshape(3, -1, 10).mean(axis=2) > 8 * floor
    assert loud.mean() == pytest.approx(0.1, rel=0.15) and np.mean(loud[0] != loud[2]) < 0.005
    edges = np.flatnonzero(np.diff(loud[0], prepend=False, append=False))
    assert 10 * np.median(np.diff(edges)[::2]) == pytest.approx(300, abs=15)
    assert np.median(heard[0][np.repeat(loud[0], 10)]) / math.log(2) / floor == pytest.approx(
        101, rel=0.07
    )


def test_noise_is_white_circular_and_gaussian_into_its_tail():
    noise = np.empty(4_000_000, np.complex64)
    fill_noise(noise, 12345, 0, 1.0)
    power = np.abs(noise.astype(complex)) ** 2
    assert power.mean() == pytest.approx(1, abs=0.002)
    assert scipy.stats.kstest(noise.real[:200_000] * math.sqrt(2), "norm").pvalue > 0.001
    for level in (3, 8, 11):
        expected = len(noise) * math.exp(-level)
        assert abs(np.sum(power > level) - expected) < 4 * math.sqrt(expected) + 0.005 * expected
    others = [np.roll(noise, lag) for lag in (1, 2, 64)] + [noise.conj()]
    assert max(abs(np.vdot(noise, other)) for other in others) < 0.002 * len(noise)


def test_a_seed_gives_the_same_air_in_any_steps_and_after_any_traffic():
    def run(step, earlier):
        air = Air(2, powers(30), "eva", doppler=20, radios="x310", interference=Interference())
        bursts = [*earlier, (0, 9000, SOUNDING), (1, 9100, SOUNDING), (2, 12_000, SOUNDING)]
        return np.concatenate([heard[8000:] for heard in listen(air, bursts, 14_000, step)])

    whole = run(14_000, [])
    for step, earlier in [(37, []), (1000, [(0, 50, SOUNDING), (3, 900, SOUNDING)])]:
        difference = np.abs(run(step, earlier) - whole)
        assert difference.max() < 2**-10 and np.mean(difference > 0) < 0.01  # The last bit.


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Air(1, LOUD, "epb"), "channel must be one of"),
        (lambda: Air(1, LOUD, "epa", doppler=2000), "doppler must be from 0 to 1000"),
        (lambda: Air(1, LOUD, "awgn", rician_db=3), "no Rician factor"),
        (lambda: Air(1, LOUD, links=[Link(0, 3)]), "node must be a whole number from 0 to 2"),
        (lambda: Air(1, LOUD, links=[Link(0, 2), Link(2, 0)]), "two links"),
        (lambda: Air(1, LOUD, links=[(0, 2)]), "must each be a Link"),
        (lambda: Air(1, LOUD).set_loss(0, 2, math.nan), "loss_db"),
        (lambda: Link(1, 1), "itself"),
        (lambda: Link(0, 2, distance=-1), "distance"),
        (lambda: Interference(share=2), "share"),
    ],
)
def test_bad_rooms_are_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
