"""Which room each draw is, and what one scheme carries in it."""

import dataclasses
import functools
import struct
from typing import NamedTuple

import numpy as np

from ...channel.multipath import PROFILES
from ...modem.schedule import Schedule
from ...modem.settings import Settings
from ...protocol.rate_control import AUTO
from ...simulation import Scenario
from ...units import from_db
from .. import waveform
from .comparison import Comparison

SEARCH, SCORING = 0, 1
"""Rates are chosen on one series of draws and scored on another, so that luck does not count."""

_SEARCH_LATENCY = 16_384  # Samples.
_CARRIERS = np.linspace(-0.4, 0.4, 17)  # Cycles a sample.
_MOMENTS = 16


class Entrant(NamedTuple):
    """A scheme with its code."""

    scheme: str
    rate: float | str
    kind: str = AUTO

    def settings(self, comparison: Comparison) -> Settings:
        return comparison.scenario.settings(
            self.scheme, self.rate, comparison.length, code=self.kind, **comparison.numerology
        )


class Draw(NamedTuple):
    """One run of a network."""

    entrant: Entrant
    snr_db: float
    series: int
    number: int


def play(comparison: Comparison, draw: Draw) -> waveform.Carried:
    """Whatever the entrant, the count covers the same stretch of the same room."""
    block, stratum = divmod(draw.number, len(comparison.strata))
    seed = seeds_of_block(comparison, draw.snr_db, draw.series, block)[stratum]
    if draw.series == SEARCH:
        comparison = dataclasses.replace(comparison, scenario=_quick_to_join(comparison.scenario))
    scenario, settings = comparison.scenario, draw.entrant.settings(comparison)
    settling = round(comparison.settle * waveform.settling_samples(scenario, settings))
    air = functools.partial(scenario.air, draw.snr_db, seed)
    rounds = max(round(comparison.window / Schedule(settings).period), 1)
    return waveform.carry(settings, lambda time: air(room_time=time), settling, rounds)


def _quick_to_join(scenario: Scenario) -> Scenario:
    """Where nothing goes stale, latency cannot change which code is best. It only slows joining."""
    still = scenario.channel in ("awgn", *PROFILES) and not scenario.doppler
    if not (still and scenario.shared_reference):
        return scenario
    latency = min(scenario.latency, _SEARCH_LATENCY / scenario.samp_rate)
    return dataclasses.replace(scenario, latency=latency)


@functools.lru_cache(maxsize=1024)
def seeds_of_block(comparison: Comparison, snr_db: float, series: int, block: int) -> list[int]:
    """A seed for each stratum, from the poorest room to the best.

    Many rooms are drawn, ranked and cut into groups, and one is taken at random from each. Means
    that weigh it by its group's size are unbiased, and scatter far less than those of plain draws.
    """
    snr_words = struct.unpack("<2I", struct.pack("<d", snr_db + 0.0))
    source = np.random.SeedSequence(comparison.seed, spawn_key=(*snr_words, series, block))
    seeds = list(map(int, source.generate_state(sum(comparison.strata))))
    if len(seeds) == 1:
        return seeds
    ranked = np.argsort([_quality(comparison, snr_db, seed) for seed in seeds])
    # The seeds came in a random order, so the earliest of a group is a random member.
    return [seeds[group.min()] for group in np.split(ranked, np.cumsum(comparison.strata)[:-1])]


def _quality(comparison: Comparison, snr_db: float, seed: int) -> float:
    """The capacity of the best relay's weaker link, as a mean over the window."""
    scenario = comparison.scenario
    times = np.linspace(0, comparison.window, _MOMENTS if scenario.doppler else 1)
    return float(link_capacities(scenario, snr_db, seed, times).min(axis=2).max(axis=1).mean())


def link_capacities(scenario: Scenario, snr_db: float, seed: int, times: np.ndarray) -> np.ndarray:
    """Bits a symbol of each uplink, as a mean over the band, in shape (times, relays, 2)."""
    room = scenario.air(snr_db, seed).room
    capacities = np.empty((len(times), scenario.relays, 2))
    for relay, user in np.ndindex(scenario.relays, 2):
        paths = room.paths[user, 2 + relay]
        gains = np.array([paths.gains(time) for time in times]) * room.amplitudes[user][2 + relay]
        response = gains @ np.exp(-2j * np.pi * np.outer(paths.delays, _CARRIERS))
        capacities[:, relay, user] = np.log2(1 + from_db(snr_db) * abs(response) ** 2).mean(axis=1)
    return capacities
