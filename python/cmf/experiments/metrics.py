"""What one batch of trials measures, and how a tally of them becomes an estimate."""

import functools
from collections.abc import Sequence

import numpy as np

from .. import schemes
from ..channel.fading import draw_gains
from ..channel.multipath import PROFILES
from ..schemes.aligned import AlignedCmf
from ..simulation.symbol_trials import run_rounds
from . import bpsk, waveform
from .settings import Point, Sweep
from .tally import Estimate, Tally


def batch_size(sweep: Sweep) -> int:
    """Trials are drawn and counted in batches. Another size would give a seed other numbers."""
    return 100 if sweep.coded else 20_000


def measure_batch(sweep: Sweep, batch: int, points: Sequence[Point]) -> list[Tally]:
    """Play the batch of that number at points that have the same number of relays.

    The draws depend on the seed, the relays and the batch alone. So all schemes and SNRs meet the
    same channels, and it does not matter who plays the batch, or when.
    """
    relays = points[0].relays
    count = min(batch_size(sweep), sweep.trials - batch * batch_size(sweep))
    fading, noise = np.random.SeedSequence(sweep.seed, spawn_key=(relays, batch)).spawn(2)
    if sweep.link == "waveform":
        seed = int(fading.generate_state(1)[0])
        return [_on_the_air(sweep, point, count, seed) for point in points]
    variances = np.array(sweep.link_variances(relays))
    h = draw_gains(np.random.default_rng(fading), sweep.channel, variances, count)
    return [_MEASURES[sweep.metric](sweep, point, h, noise) for point in points]


def estimate(sweep: Sweep, point: Point, tally: Tally) -> Estimate:
    if sweep.metric == "sum-rate":
        return tally.mean()
    if sweep.link == "waveform":
        return _estimate_on_the_air(sweep, point, tally)
    if sweep.metric != "goodput":
        return tally.proportion()
    no_rounds = np.empty((0, point.relays, 2))
    frames = run_rounds(
        point.scheme, no_rounds, sweep.powers(0), sweep.rate, sweep.length, 0, sweep.kind
    )
    peak = 2 * frames.bits_per_frame / frames.symbols_per_round
    return Estimate(*(peak * share for share in tally.proportion()))


def _select(sweep: Sweep, point: Point, h: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The relay of each trial by (31), and the rates through it towards the two users."""
    scheme = schemes.by_name(point.scheme)
    if limit := bpsk.POWER_LIMITS.get(schemes.without_rule(point.scheme)):
        rule, scheme = scheme.selection, AlignedCmf(limit, sweep.method)
        scheme.selection = rule
    powers = sweep.powers(point.snr_db)
    rates = scheme.rates(h, powers)
    carried = np.minimum(rates[..., 0], rates[..., 1]) * (scheme.slots / 2)
    best = scheme.merit(h, powers, carried).argmax(axis=1)
    return best, rates[np.arange(len(h)), best]


def _outage(sweep: Sweep, point: Point, h: np.ndarray, _: np.random.SeedSequence) -> Tally:
    failed = np.minimum(*_select(sweep, point, h)[1].T) < sweep.target
    return Tally.of(failed, failed.sum())


def _sum_rate(sweep: Sweep, point: Point, h: np.ndarray, _: np.random.SeedSequence) -> Tally:
    return Tally.of(np.add(*_select(sweep, point, h)[1].T))


def _ser(sweep: Sweep, point: Point, h: np.ndarray, noise: np.random.SeedSequence) -> Tally:
    chosen = h[np.arange(len(h)), _select(sweep, point, h)[0]]
    powers, rng = sweep.powers(point.snr_db), np.random.default_rng(noise)
    wrong = bpsk.symbol_errors(
        schemes.without_rule(point.scheme), chosen, powers, sweep.method, rng
    )
    return Tally.of(wrong.mean(axis=1), wrong.any(axis=1).sum())


def _coded(sweep: Sweep, point: Point, h: np.ndarray, noise: np.random.SeedSequence) -> Tally:
    powers = sweep.powers(point.snr_db)
    received = run_rounds(
        point.scheme, h, powers, sweep.rate, sweep.length, noise, sweep.kind
    ).received
    failed = np.asarray(~received.all(axis=1))
    return Tally.of(failed if sweep.metric == "fer" else received.mean(axis=1), failed.sum())


def _on_the_air(sweep: Sweep, point: Point, rounds: int, seed: int) -> Tally:
    """A batch is one draw of the room and the radios."""
    place = sweep.place(point.relays)
    settings = place.settings(point.scheme, sweep.rate, sweep.length, code=sweep.kind)
    settling = waveform.settling_samples(place, settings)
    powers_db, variances = (0, 0, sweep.relay_boost_db), sweep.link_variances(point.relays)
    air = functools.partial(place.air, point.snr_db, seed, powers_db, variances=variances)
    carried = waveform.carry(settings, lambda time: air(room_time=time), settling, rounds)
    failed = rounds - carried.good_rounds
    total = failed if sweep.metric == "fer" else min(carried.frames / 2, rounds)
    return Tally(rounds, failed, float(total), total**2 / rounds)


def _estimate_on_the_air(sweep: Sweep, point: Point, tally: Tally) -> Estimate:
    place = sweep.place(point.relays)
    batches = -(-tally.trials // batch_size(sweep))
    in_step = place.channel in PROFILES or place.doppler > 0
    share = tally.proportion_of_batches(batches, batches if in_step else tally.trials)
    if sweep.metric == "fer":
        return share
    peak = waveform.ceiling(place.settings(point.scheme, sweep.rate, sweep.length, code=sweep.kind))
    return Estimate(*(peak * part for part in share))


_MEASURES = {
    "outage": _outage,
    "sum-rate": _sum_rate,
    "ser": _ser,
    "fer": _coded,
    "goodput": _coded,
}
