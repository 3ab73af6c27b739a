"""Air that is fully used, recorded for a benchmark to play to one node."""

import collections
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..channel.air import Air
from ..errors import RunError
from ..modem.schedule import Schedule
from ..modem.settings import Settings
from ..protocol.messages import RelayRecord, UserRecord
from ..protocol.rate_control import AUTO
from ..simulation import load_scenario
from ..simulation.network import Network
from ..units import from_db

_LONGEST_JOIN = 1000  # Rounds.
_SETTLING = 32  # Rounds, in which the following relays are ranged.
_MOST_BYTES_A_ROUND = 4096


@dataclass(frozen=True)
class Workload:
    settings: Settings
    scenario: str = ""
    """Its first draw is used. By default, the paper's fading at an SNR that suits the rate."""
    snr_db: float = 20
    """In that scenario."""

    def air(self) -> Air:
        settings = self.settings
        if self.scenario:
            return load_scenario(self.scenario).air(self.snr_db)
        rate = 3 if settings.rate == AUTO else float(settings.rate)
        powers = (from_db(16 + 4 * rate),) * 3
        return Air(settings.relays, powers, shared_reference=settings.shared_reference)


@dataclass(frozen=True)
class RecordedAir:
    """What user A and the relay that won most heard, while both users had plenty to send."""

    directory: Path
    settings: Settings
    relay: int
    steady_round: int
    """By this round the nodes have joined and settled."""
    steady_sample: int

    @property
    def sent_file(self) -> Path:
        return self.directory / "sent"

    def samples_of(self, role: str) -> Path:
        return self.directory / f"node{0 if role == 'user' else 2 + self.relay}"


def record(directory: Path, workload: Workload, rounds: int) -> RecordedAir:
    """Record the nodes as they join, and then so many rounds."""
    settings, air, sent = workload.settings, workload.air(), directory / "sent"
    sent.write_bytes(np.random.default_rng(0).bytes(_MOST_BYTES_A_ROUND * (rounds + _LONGEST_JOIN)))
    records: list[UserRecord | RelayRecord] = []
    network = Network(settings, air, records.append)
    users = [network.start_user(user, sent, directory / "got") for user in range(2)]

    def play(count: int) -> None:
        end = air.time + count * network.period
        while air.time < end:
            for node, (_, samples) in enumerate(network.step(end - air.time)):
                with (directory / f"node{node}").open("ab") as file:
                    file.write(samples.tobytes())

    while not any(isinstance(each, UserRecord) for each in records):
        if air.time > _LONGEST_JOIN * network.period:
            raise RunError("with these settings, the simulated nodes do not find each other")
        play(8)
    play(_SETTLING + 3 * Schedule(settings).depth)
    steady_round, steady_sample = max(each.round for each in records), air.time
    records.clear()
    play(rounds)
    for user in users:
        user.decoder.incoming.close()
    wins = collections.Counter(r.relay for r in records if isinstance(r, RelayRecord) and r.won)
    relay = max(range(settings.relays), key=wins.__getitem__)
    return RecordedAir(directory, settings, relay, steady_round, steady_sample)
