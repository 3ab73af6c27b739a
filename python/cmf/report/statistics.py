"""What a report says about one run. Memory does not grow with the run's length."""

import collections
import math
from dataclasses import dataclass
from typing import Any

from ..experiments.tally import Estimate, Tally
from ..logs import counting
from ..logs.fields import settings_to_json
from ..logs.log import Ending
from ..logs.runs import Round, Run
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

    def estimate(self) -> Estimate:
        """With Clopper and Pearson's interval."""
        return Tally(self.of, total=self.count).proportion()


class Statistics:
    """Rounds count from the first that all the logged users took part in to the last.

    A round fails if one of them did not get the other's frame. With no user's log, it fails if no
    relay decoded. A round in between that nobody logged has failed.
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
        self.unlogged = 0
        """Failed rounds that are missing from a user's log, or from every log."""
        self.collisions = self.delivered_bits = 0
        self.spells: list[int] = []
        """Bits delivered in each ``spell_rounds`` rounds."""
        self.spell_rounds = 16
        self._equation = notation.equations_of(self.settings.scheme if self.settings else None)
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
        return counting.channel_uses_a_round(self.run)

    @property
    def bits_a_round(self) -> float | None:
        return self.delivered_bits / self.rounds if self.rounds and self.run.users else None

    def summary(self) -> dict[str, Any]:
        """The totals as JSON can hold them, with None for what the logs do not tell."""
        settings, bits, uses = self.settings, self.bits_a_round, self.channel_uses_a_round
        goodput = None if bits is None or uses is None else bits / uses
        samp_rate = counting.samp_rate_of(self.run)
        share = self.failures.estimate() if self.rounds else None
        return {
            "name": self.run.name,
            "logs": [str(log.path) for log in self.run.logs],
            "finished": all(log.ending == Ending.FINISHED for log in self.run.logs),
            "settings": settings and settings_to_json(settings),
            "run": self.facts,
            "rounds": self.rounds,
            "failed_rounds": self.failures.count,
            "unlogged_rounds": self.unlogged,
            "failure_rate": share and share._asdict(),
            "delivered_bits": self.delivered_bits if self.run.users else None,
            "channel_uses": uses and uses * self.rounds,
            "goodput": goodput,
            "bits_per_second": None if goodput is None or not samp_rate else goodput * samp_rate,
            "wins": [self.wins[relay] for relay in range(max(self.relays, default=-1) + 1)],
            "collisions": self.collisions,
        }

    def _count_rounds(self) -> None:
        for round in counting.counted_rounds(self.run):
            failed = counting.has_failed(self.run, round)
            self._add_result(failed, counting.delivered_bits(round))
            if counting.is_logged(self.run, round):
                self._add_details(round, failed)
            else:
                self.unlogged += 1

    def _add_details(self, round: Round, failed: bool) -> None:
        users, relays = list(round.users.values()), list(round.relays.values())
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
                found = self._equation(record)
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
