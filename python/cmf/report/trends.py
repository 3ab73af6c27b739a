"""The last few hundred rounds of a run, for the live view."""

import collections
from dataclasses import dataclass, field

import numpy as np

from ..logs.fields import node_name
from ..logs.gaps import GapCounter
from ..protocol.messages import RelayRecord, UserRecord

ROUNDS = 200
_SMOOTHING = 25


def _last_rounds() -> collections.deque:
    return collections.deque(maxlen=ROUNDS + _SMOOTHING)


@dataclass
class _Relay:
    records: collections.deque[RelayRecord] = field(default_factory=_last_rounds)
    decoded: collections.deque[bool] = field(default_factory=_last_rounds)
    wins: int = 0


class Trends:
    """Curves are a pair of arrays: rounds before the newest, which is 0, and values.

    A round that a node did not log counts as one in which it got nothing.
    """

    def __init__(self) -> None:
        self._relays: dict[int, _Relay] = collections.defaultdict(_Relay)
        self._delivered: dict[int, collections.deque[int]] = collections.defaultdict(_last_rounds)
        self._gaps: dict[str, GapCounter] = collections.defaultdict(GapCounter)
        self.code_rate = 0.0

    def add(self, record: UserRecord | RelayRecord) -> None:
        self.code_rate = record.rate
        missed = self._gaps[node_name(record)].missed_before(record.round)
        if isinstance(record, UserRecord):
            self._delivered[record.user].extend([0] * missed + [8 * record.delivered_bytes])
        else:
            self._relays[record.relay].decoded.extend([False] * missed + [record.decoded])
            self._relays[record.relay].records.append(record)
            self._relays[record.relay].wins += record.won

    @property
    def wins(self) -> dict[int, int]:
        return {number: relay.wins for number, relay in sorted(self._relays.items())}

    def record(self, relay: int, round: int) -> RelayRecord | None:
        records = self._relays[relay].records if relay in self._relays else ()
        return next((record for record in reversed(records) if record.round == round), None)

    def rates(self, relay: int) -> tuple[np.ndarray, np.ndarray]:
        return _curve(np.array([record.relay_rate for record in self._relays[relay].records]))

    def goodput(self) -> tuple[np.ndarray, np.ndarray]:
        """Payload bits a round, added over the users that are heard from; empty if none is."""
        total = np.zeros(max(map(len, self._delivered.values()), default=0))
        for bits in self._delivered.values():
            total[-len(bits) :] += list(bits)
        return _curve(_smoothed(total))

    def decoded(self, relay: int) -> tuple[np.ndarray, np.ndarray]:
        """The share of rounds in which a relay had something to forward."""
        decoded = self._relays[relay].decoded if relay in self._relays else ()
        return _curve(_smoothed(np.array(decoded, float)))


def _smoothed(values: np.ndarray) -> np.ndarray:
    """The mean of the last few values, or at first of all that there are."""
    sums = np.concatenate([[0], np.cumsum(values)])
    ends = np.arange(1, len(sums))
    starts = np.maximum(ends - _SMOOTHING, 0)
    return (sums[ends] - sums[starts]) / (ends - starts)


def _curve(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    shown = values[-ROUNDS:]
    return np.arange(1 - len(shown), 1), shown
