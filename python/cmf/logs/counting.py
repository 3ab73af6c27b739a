"""Which rounds of a run count, and which of them failed. Reports and exports both go by this."""

import itertools
from collections.abc import Iterator

from .. import schemes
from ..protocol.shapes import code_of
from .gaps import GapCounter
from .runs import Round, Run


def counted_rounds(run: Run) -> Iterator[Round]:
    """From the first round that all the logged users took part in to the last, with none left out.

    Before and after those a user was not there, or its log was over. A round in between that
    nobody logged comes with no records.
    """
    first, end = None, 0
    for place, round in enumerate(run.rounds()):
        if is_logged(run, round):
            if first is None and all(record.sent for record in round.users.values()):
                first = place
            end = place + 1
    gaps = GapCounter()
    for round in itertools.islice(run.rounds(), end if first is None else first, end):
        missed = gaps.missed_before(round.number)
        yield from map(Round, range(round.number - missed, round.number))
        yield round


def is_logged(run: Run, round: Round) -> bool:
    """By every user that has a log or, if none has, by a relay."""
    return len(round.users) == run.users if run.users else bool(round.relays)


def has_failed(run: Run, round: Round) -> bool:
    """A user did not get the other's frame. Without the users' logs: no relay decoded."""
    if run.users:
        return sum(record.received for record in round.users.values()) < run.users
    return not any(record.decoded for record in round.relays.values())


def delivered_bits(round: Round) -> int:
    return 8 * sum(record.delivered_bytes for record in round.users.values())


def samp_rate_of(run: Run) -> float | None:
    """None on the symbol link, which has no time, and if the logs do not say."""
    log = run.logs[0]
    return log.settings.samp_rate if log.settings and log.run.get("link") != "symbol" else None


def channel_uses_a_round(run: Run) -> int | None:
    """Symbols on the symbol link, and samples on the others."""
    log = run.logs[0]
    if log.settings is None or samp_rate_of(run):
        return log.period
    return schemes.by_name(log.settings.scheme).slots * code_of(1, log.settings.length).n
