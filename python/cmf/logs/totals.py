"""Totals of a run, as an observer of all the nodes would count them."""

from dataclasses import dataclass, field

from ..protocol.messages import RelayRecord, UserRecord
from ..protocol.recent import Recent
from ..rounds import ROUND_MODULUS
from .gaps import GapCounter


@dataclass
class _Round:
    received: dict[int, bool] = field(default_factory=dict)
    ordinals: list[int] = field(default_factory=lambda: [0, 0])
    """How many rounds each user had logged with this one."""
    winners: list[int] = field(default_factory=list)


class RunTotals:
    """Counts from the first round that both users took part in to the last.

    A round in between that a user did not log has failed. Records must come roughly in the order
    of their rounds, a relay's before the users'.
    """

    def __init__(self, relays: int) -> None:
        self.rounds = 0
        self.good_rounds = 0
        self.collisions = 0
        """Rounds in which more than one relay broadcast."""
        self.delivered_bytes = 0
        self.wins = [0] * relays
        self._logged = [0, 0]
        self._closed = [0, 0]
        self._gaps = GapCounter()
        self._open: Recent[_Round] = Recent()

    @property
    def failed_rounds(self) -> int:
        """Rounds in which a user did not get the other's frame."""
        return self.rounds - self.good_rounds

    def add(self, record: UserRecord | RelayRecord) -> None:
        key = record.round % ROUND_MODULUS
        round = self._open[key] = self._open.get(key) or _Round()
        if isinstance(record, RelayRecord):
            round.winners += [record.relay] * record.won
            return
        self.delivered_bytes += record.delivered_bytes
        if record.sent or self.rounds:
            round.received[record.user] = record.received
            round.ordinals[record.user] = self._logged[record.user] = self._logged[record.user] + 1
        if len(round.received) == 2:
            self._close(key, self._open.pop(key))

    def _close(self, number: int, round: _Round) -> None:
        # Across a leader's restart the numbers tell little, but one user may have gone on logging.
        since = [now - then for now, then in zip(round.ordinals, self._closed, strict=True)]
        missed = self._gaps.missed_before(number)
        self.rounds += max(*since, missed + 1) if self.rounds else 1
        self._closed = round.ordinals
        self.good_rounds += all(round.received.values())
        self.collisions += len(round.winners) > 1
        for relay in round.winners:
            self.wins[relay] += 1
