"""Counts what a whole network carries on simulated air, once its nodes have joined."""

import contextlib
import dataclasses
import functools
import logging
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from .. import modem
from ..errors import RunError
from ..modem.schedule import Schedule
from ..modem.settings import Settings
from ..modem.weights import TERMS
from ..protocol import frame
from ..protocol.messages import RelayRecord, UserRecord
from ..protocol.rate_control import candidates
from ..protocol.shapes import code_of
from ..rounds import ROUND_MODULUS
from ..simulation import Air, Network, Scenario

_REHEARSALS, _REHEARSAL_DB = 3, 40
_SECOND_CHANCE = 4  # Times the usual head start. The lead can go round the relays in that.
_PATIENCE = 1000, 60  # Rounds and latencies.
_SPARE_SHARE, _SPARE_ROUNDS = 0.15, 16  # Joining is slower at a low SNR, and clocks must settle.
_RATE_SEARCH = 200, 20  # Rounds and latencies for a link that chooses its own code to find it.


class Carried(NamedTuple):
    """What the users got in so many rounds. Frames and bits are of both directions."""

    rounds: int
    samples: int
    good_rounds: int
    """Those in which both users got the other's frame."""
    frames: int
    payload_bits: int
    code_bits: float
    """With the frames' headers and checks."""
    late: int
    """1 if a user had not begun to send when the count began."""


def payload_bits(rate: float, length: str, kind: str) -> int:
    """What one frame carries besides its header and its checks."""
    return 8 * frame.capacity(code_of(rate, length, kind))


@functools.lru_cache(maxsize=1024)
def ceiling(settings: Settings) -> float:
    """The goodput with no frame lost, in bits a sample, of the fastest code that is allowed."""
    allowed = candidates(settings.rate, settings.code)
    most = max(payload_bits(rate, settings.length, kind) for rate, kind in allowed)
    return 2 * most / Schedule(settings).period


def settling_samples(scenario: Scenario, settings: Settings) -> int:
    """The time that a network usually needs to join and settle, at any SNR."""
    schedule = Schedule(settings)
    period = schedule.period
    joining = _joining_samples(scenario, dataclasses.replace(settings, rate=1, code="lattice"))
    samples = math.ceil((1 + _SPARE_SHARE) * joining) + _SPARE_ROUNDS * period
    if schedule.steers:  # A race must be won, and then both shapes be sent.
        samples += (schedule.steering_lag + 2 * TERMS) * period
    if len(candidates(settings.rate, settings.code)) > 1:
        samples += _RATE_SEARCH[0] * period + _RATE_SEARCH[1] * settings.latency_samples
    return samples


@functools.cache
def _joining_samples(scenario: Scenario, settings: Settings) -> int:
    """The quickest of a few rehearsals, since in some rooms the lead must change hands first."""
    with _without_warnings():
        times = [_rehearse(scenario, settings, seed) for seed in range(_REHEARSALS)]
    if not any(times):
        raise RunError(
            f"in the scenario {scenario.name}, the users of {settings.scheme} do not join the "
            f"network even at {_REHEARSAL_DB} dB"
        )
    return min(filter(None, times))


def _rehearse(scenario: Scenario, settings: Settings, seed: int) -> int | None:
    """Samples at a high SNR until both users have sent a frame and every relay has heard one."""
    users, relays = set(), set()

    def note(record: UserRecord | RelayRecord) -> None:
        if isinstance(record, RelayRecord):
            relays.add(record.relay)
        elif record.sent:
            users.add(record.user)

    air = scenario.air(_REHEARSAL_DB, seed)
    network = Network(settings, air, note)
    while len(users) < 2:
        if air.time > _PATIENCE[0] * network.period + _PATIENCE[1] * settings.latency_samples:
            return None
        network.run(1)
    # After a sounding only the winner logs, and any relay may be out of the users' reach.
    awaited = 1 if Schedule(settings).races_first else settings.relays
    latest = 1.5 * air.time
    while len(relays) < awaited and air.time < latest:
        network.run(1)
    return air.time


@contextlib.contextmanager
def _without_warnings() -> Iterator[None]:
    """What a modem tells its operator about one room among thousands would bury the results."""
    logger = logging.getLogger(modem.__name__)
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def carry(
    settings: Settings, air_from: Callable[[int], Air], settling: int, rounds: int
) -> Carried:
    """Count so many rounds from the room's time 0, by the clock: one that is not logged has failed.

    The network is switched on ``settling`` samples before that. If this proves too short, it is
    switched on afresh and much earlier. ``air_from`` makes the air, starting at a time of the room.
    """
    with _without_warnings():
        for head_start in (settling, _SECOND_CHANCE * settling):
            records: list[UserRecord | RelayRecord] = []
            network = Network(settings, air_from(-head_start), records.append)
            lead_in = min(head_start / network.period, _SPARE_ROUNDS / 2)
            network.run(head_start / network.period - lead_in)
            late = len({record.user for record in _of_users(records) if record.sent}) < 2
            if not late:
                break
        network.run(lead_in)
        first = len(records)
        network.run(rounds)
        counted = [record for record in _of_users(records[first:]) if record.received]
        network.run(1)  # The users may hear of one round on either side of the window's edge.
    reached_b = {r.round % ROUND_MODULUS for r in _of_users(records) if r.user == 1 and r.received}
    good = sum(r.user == 0 and r.round % ROUND_MODULUS in reached_b for r in counted)
    return Carried(
        rounds,
        rounds * network.period,
        min(good, rounds),
        len(counted),
        sum(payload_bits(record.rate, settings.length, record.kind) for record in counted),
        sum(record.rate for record in counted) * code_of(1, settings.length).n,
        int(late),
    )


def _of_users(records: list[UserRecord | RelayRecord]) -> Iterator[UserRecord]:
    return (record for record in records if isinstance(record, UserRecord))
