"""Counts what a whole network carries on simulated air, once its nodes have joined."""

import functools
import math
from typing import NamedTuple

from .. import schemes
from ..errors import RunError
from ..modem.schedule import Schedule
from ..modem.settings import Settings
from ..protocol import frame
from ..protocol.messages import RelayRecord, UserRecord
from ..protocol.rate_control import candidates
from ..protocol.shapes import code_of
from ..rounds import ROUND_MODULUS
from ..simulation import Air, Network, Scenario

_REHEARSAL_DB = 40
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


def ceiling(settings: Settings) -> float:
    """The goodput with no frame lost, in bits a sample, of the fastest code that is allowed."""
    allowed = candidates(settings.rate, settings.code)
    most = max(payload_bits(rate, settings.length, kind) for rate, kind in allowed)
    return 2 * most / Schedule(settings).period


def settling_samples(scenario: Scenario, settings: Settings) -> int:
    """The time that a network gets to join and settle. It is the same for every draw and SNR."""
    period = Schedule(settings).period
    joining = _joining_samples(scenario, settings.scheme, settings.length)
    samples = math.ceil((1 + _SPARE_SHARE) * joining) + _SPARE_ROUNDS * period
    if len(candidates(settings.rate, settings.code)) > 1:
        samples += _RATE_SEARCH[0] * period + _RATE_SEARCH[1] * settings.latency_samples
    return samples


@functools.cache
def _joining_samples(scenario: Scenario, scheme: str, length: str) -> int:
    """Rehearse at a high SNR, until both users have sent a frame and every relay has heard one."""
    users, relays = set(), set()

    def note(record: UserRecord | RelayRecord) -> None:
        if isinstance(record, RelayRecord):
            relays.add(record.relay)
        elif record.sent:
            users.add(record.user)

    settings, air = scenario.settings(scheme, 1, length), scenario.air(_REHEARSAL_DB)
    network = Network(settings, air, note)
    while len(users) < 2:
        if air.time > _PATIENCE[0] * network.period + _PATIENCE[1] * settings.latency_samples:
            raise RunError(
                f"in the scenario {scenario.name}, the users of {scheme} do not join the network "
                f"even at {_REHEARSAL_DB} dB"
            )
        network.run(1)
    # After a sounding only the winner logs, and any relay may be out of the users' reach.
    awaited, latest = 1 if schemes.by_name(scheme).sounds else settings.relays, 1.5 * air.time
    while len(relays) < awaited and air.time < latest:
        network.run(1)
    return air.time


def carry(settings: Settings, air: Air, settling: int, rounds: int) -> Carried:
    """Switch a network on, wait for ``settling`` samples, and count the next so many rounds.

    They are counted by the clock, so a round that a user does not log has failed.
    """
    records: list[UserRecord] = []

    def note(record: UserRecord | RelayRecord) -> None:
        if isinstance(record, UserRecord):
            records.append(record)

    network = Network(settings, air, note)
    network.run(settling / network.period)
    first = len(records)
    network.run(rounds)
    counted = [record for record in records[first:] if record.received]
    network.run(1)  # The users may hear of one round on either side of the window's edge.
    reached_b = {r.round % ROUND_MODULUS for r in records if r.user == 1 and r.received}
    good = sum(r.user == 0 and r.round % ROUND_MODULUS in reached_b for r in counted)
    return Carried(
        rounds,
        rounds * network.period,
        min(good, rounds),
        len(counted),
        sum(payload_bits(record.rate, settings.length, record.kind) for record in counted),
        sum(record.rate for record in counted) * code_of(1, settings.length).n,
        int(len({record.user for record in records[:first] if record.sent}) < 2),
    )
