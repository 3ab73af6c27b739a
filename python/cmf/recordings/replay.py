"""Runs a relay again on the samples that it recorded."""

import logging
from collections.abc import Callable, Iterator
from typing import Any

from ..errors import InputError
from ..logs.log import LogReader
from ..logs.storage import LOG_SUFFIX
from ..modem.relay import RelayModem
from ..modem.settings import Settings
from ..protocol.computer import Computer
from ..protocol.messages import RelayRecord
from ..protocol.nodes import Relay
from ..protocol.race import Selector
from .playback import Playback

_log = logging.getLogger(__name__)


def live_facts(playback: Playback) -> dict[str, Any]:
    """What the log beside a recording says of its run, such as the relay's front end."""
    path = playback.data.with_suffix(LOG_SUFFIX)
    try:
        return LogReader(path).run if path.exists() else {}
    except InputError as error:
        _log.warning("going on without the run's log: %s", error)
        return {}


class Replay:
    """A modem depends on its samples alone, so a whole recording gives the live run's rounds.

    One that was cut from the middle of a run locks to the beacon, be it only the leakage of the
    relay's own.
    """

    def __init__(self, relay: int, settings: Settings, computer: Computer) -> None:
        self.totals = dict.fromkeys(("rounds", "decoded", "won", "samples", "overflows"), 0)
        self._records: list[RelayRecord] = []
        selector = Selector(relay, settings.relays, settings.timer_levels, self._records.append)
        self._modem = RelayModem(relay, Relay(computer, selector), settings, lambda burst: None)

    @property
    def period(self) -> int:
        """Samples a round, in the recording's air format."""
        return self._modem.schedule.period

    def run(self, playback: Playback, progress: Callable[[int], Any]) -> Iterator[RelayRecord]:
        """Yield every round, and hand ``progress`` each count of samples dealt with."""
        modem, totals = self._modem, self.totals
        modem.samp_rate = playback.samp_rate or modem.samp_rate
        for time, samples in playback:
            modem.receive(time, samples)
            totals["samples"] += len(samples)
            totals["overflows"] = modem.counts["overflows"]
            progress(len(samples))
            while self._records:
                record = self._records.pop(0)
                totals["rounds"] += 1
                totals["decoded"] += record.decoded
                totals["won"] += record.won
                yield record
        if totals["decoded"]:
            return
        if modem.complaint:  # It has named them in a warning.
            raise InputError(f"{playback.data} was made with other settings than these")
        _log.warning("no equation in %s; are the format and the settings the run's?", playback.data)
