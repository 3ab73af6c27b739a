"""What a report says about one run. Memory does not grow with the run's length."""

import collections
import math
from dataclasses import dataclass

from .. import schemes
from ..logs.runs import Round, Run
from ..modem.schedule import Schedule
from ..protocol.shapes import code_of
from . import notation

MARGIN_STEP = 0.25
"""Bits a symbol."""
WIDEST_MARGIN = 3.0

_MAX_SPELLS = 80
_MAX_KINDS = 1000  # Of equations and of code rates, whatever a log may hold.


@dataclass
class Share:
    count: int = 0
    of: int = 0

    def add(self, happened: bool) -> None:
        self.count += happened
        self.of += 1


class Statistics:
    """Rounds count from the first that all the logged users took part in to the last.

    A round fails if one of them did not get the other's frame. With no user's log, it fails if no
    relay decoded.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        self.settings, self.facts = run.logs[0].settings, run.logs[0].run
        self.failures = Share()
        self.outages = Share()
        """Rounds in which theory, at the gains measured, lets no relay carry the code's rate."""
        self.by_margin: dict[int, Share] = collections.defaultdict(Share)
        """Failures by the best relay's rate above the code's, in steps."""
        self.code_rates: collections.Counter[float] = collections.Counter()
        self.equations: collections.Counter[str] = collections.Counter()
        """Of the broadcasts."""
        self.decoded: collections.Counter[int] = collections.Counter()
        self.wins: collections.Counter[int] = collections.Counter()
        self.collisions = self.delivered_bits = 0
        self.spells: list[int] = []
        """Bits delivered in each ``spell_rounds`` rounds."""
        self.spell_rounds = 16
        self._amplifies = bool(self.settings and schemes.by_name(self.settings.scheme).amplifies)
        self._count_rounds()

    @property
    def rounds(self) -> int:
        return self.failures.of

    @property
    def relays(self) -> list[int]:
        logged = {int(node[-1]) for node in self.run.nodes if node.startswith("relay")}
        return sorted(logged)

    @property
    def channel_uses_a_round(self) -> int | None:
        """Symbols on the symbol link, and samples on the others."""
        if self.settings is None:
            return None
        if self.facts.get("link") != "symbol":
            return Schedule(self.settings).period
        return schemes.by_name(self.settings.scheme).slots * code_of(1, self.settings.length).n

    @property
    def bits_a_round(self) -> float | None:
        return self.delivered_bits / self.rounds if self.rounds and self.run.users else None

    def _count_rounds(self) -> None:
        # While one user has lost the beacon the other still logs. Those rounds failed, unless the
        # first never comes back: then its log, or its part in the run, was over.
        half_logged = held_bits = 0
        for round in self.run.rounds():
            users = round.users.values()
            bits = held_bits + 8 * sum(record.delivered_bytes for record in users)
            if len(users) < self.run.users:
                if users and self.rounds:
                    half_logged, held_bits = half_logged + 1, bits
            elif self.rounds or all(record.sent for record in users):
                for _ in range(half_logged):
                    self._add_result(failed=True, bits=0)
                half_logged = held_bits = 0
                self._add_round(round, bits)

    def _add_round(self, round: Round, bits: int) -> None:
        users, relays = list(round.users.values()), list(round.relays.values())
        if users:
            failed = not all(record.received for record in users)
        else:
            failed = not any(record.decoded for record in relays)
        self._add_result(failed, bits)
        rate = (users or relays)[0].rate
        if rate in self.code_rates or len(self.code_rates) < _MAX_KINDS:
            self.code_rates[rate] += 1
        if relays:
            margin = max(record.relay_rate for record in relays) - rate
            self.outages.add(margin < 0)
            within = min(max(margin, -WIDEST_MARGIN), WIDEST_MARGIN - MARGIN_STEP)
            self.by_margin[math.floor(within / MARGIN_STEP)].add(failed)
        self.collisions += sum(record.won for record in relays) > 1
        for record in relays:
            self.decoded[record.relay] += record.decoded
            self.wins[record.relay] += record.won
            if record.won:
                found = notation.equation(record, self._amplifies)
                room = found in self.equations or len(self.equations) < _MAX_KINDS
                self.equations[found if room else "others"] += 1

    def _add_result(self, failed: bool, bits: int) -> None:
        if self.rounds == _MAX_SPELLS * self.spell_rounds:
            self.spells = [sum(self.spells[at : at + 2]) for at in range(0, _MAX_SPELLS, 2)]
            self.spell_rounds *= 2
        if self.rounds % self.spell_rounds == 0:
            self.spells.append(0)
        self.spells[-1] += bits
        self.delivered_bits += bits
        self.failures.add(failed)
