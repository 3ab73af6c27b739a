"""Runs a relay again on the samples that it recorded."""

import collections
import copy
import logging
from collections.abc import Callable, Iterator
from typing import Any

from ..errors import InputError
from ..logs.log import LogReader
from ..logs.storage import LOG_SUFFIX
from ..modem.beacon import AIR_VERSION
from ..modem.format_1 import Format1Relay
from ..modem.replaying import ReplayingRelay
from ..modem.settings import Settings
from ..protocol.computer import Computer
from ..protocol.messages import RelayRecord
from ..protocol.nodes import Relay
from ..protocol.race import Selector
from .playback import Playback

_RELAYS = {AIR_VERSION: ReplayingRelay, 1: Format1Relay}
_UNCONFIRMED_ROUNDS = 4096

_log = logging.getLogger(__name__)


def live_facts(playback: Playback) -> dict[str, Any]:
    """What the log beside a recording says of its run, such as the relay's front end."""
    path = playback.data.with_suffix(LOG_SUFFIX)
    try:
        return LogReader(path).run if path.exists() else {}
    except InputError as error:
        _log.warning("going on without the run's log: %s", error)
        return {}


class _Attempt:
    """A relay that takes the samples to be in one air format."""

    def __init__(
        self, kind: type[ReplayingRelay], relay: int, settings: Settings, computer: Computer
    ) -> None:
        self.records: collections.deque[RelayRecord] = collections.deque()
        selector = Selector(relay, settings.relays, settings.timer_levels, self.records.append)
        self.modem = kind(relay, Relay(copy.deepcopy(computer), selector), settings)

    @property
    def confirmed(self) -> bool:
        while len(self.records) > _UNCONFIRMED_ROUNDS:
            self.records.popleft()
        return self.modem.recognised or any(record.decoded for record in self.records)


class Replay:
    """A modem depends on its samples alone, so a whole recording gives the live run's rounds.

    One that starts elsewhere locks to the beacon, be it only the leakage of the relay's own. If the
    file does not name its air format, all are tried until a beacon or an equation settles it.
    """

    def __init__(
        self, relay: int, settings: Settings, computer: Computer, playback: Playback
    ) -> None:
        self.totals = dict.fromkeys(("rounds", "decoded", "won", "samples", "overflows"), 0)
        self._playback, self._pieces = playback, iter(playback)
        formats = _RELAYS if playback.air_format is None else [playback.air_format]
        if unknown := set(formats) - set(_RELAYS):
            raise InputError(f"{playback.data} has air format {unknown.pop()}; update gr-cmf")
        attempts = [_Attempt(_RELAYS[each], relay, settings, computer) for each in formats]
        for attempt in attempts:
            attempt.modem.samp_rate = playback.samp_rate or settings.samp_rate
        while len(attempts) > 1 and self._feed(attempts):
            attempts = [attempt for attempt in attempts if attempt.confirmed][:1] or attempts
        self._attempt = attempts[0]
        self.period = self._attempt.modem.schedule.period
        """Samples a round, in the recording's air format."""

    def _feed(self, attempts: list[_Attempt]) -> int:
        """Hand on the next piece, and return its length: 0 at the end."""
        for time, samples in self._pieces:
            for attempt in attempts:
                attempt.modem.receive(time, samples, self._playback.fraction)
            self.totals["samples"] += len(samples)
            if len(samples):
                return len(samples)
        return 0

    def run(self, progress: Callable[[int], Any]) -> Iterator[RelayRecord]:
        """Yield every round, and hand ``progress`` each count of samples dealt with."""
        modem, records, totals = self._attempt.modem, self._attempt.records, self.totals
        count = totals["samples"] or self._feed([self._attempt])
        while count:
            totals["overflows"] = modem.counts["overflows"]
            progress(count)
            while records:
                record = records.popleft()
                totals["rounds"] += 1
                totals["decoded"] += record.decoded
                totals["won"] += record.won
                yield record
            count = self._feed([self._attempt])
        if totals["decoded"]:
            return
        name = self._playback.data
        if modem.complaint:  # It has named them in a warning.
            raise InputError(f"{name} was made with other settings than these")
        if modem.recognised:
            _log.warning("no equation in %s: it holds beacons, but no uplink that decodes", name)
        else:
            _log.warning(
                "no equation in %s, and no beacon. Check the sample format; a leading relay's own "
                "capture without leakage must also be whole, from the relay's first sample",
                name,
            )
