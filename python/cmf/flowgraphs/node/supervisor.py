"""Runs a station as an operator would: it keeps the log, tells how things stand, and ends it."""

import contextlib
import logging
import math
import time

from ...blocks.log import round_log
from ...blocks.nodes import relay_node
from ...errors import RunError
from ...logs.gaps import GapCounter
from ...modem.settings import Settings
from ...protocol.messages import RelayRecord, Status, UserRecord
from ...testbed.nodes import NodeSetup, RelaySetup, UserSetup
from .. import interruptible
from ..usrp import describe
from .graph import NodeGraph

_REPORT_SECONDS = 5
_DEAD_RADIO_SECONDS = 15

_log = logging.getLogger(__name__)


class _TimeIsUp(Exception):
    pass


class Supervisor:
    """``duration`` is in seconds of air time."""

    def __init__(
        self, node: NodeSetup, settings: Settings, duration: float | None = None, cores: int = 1
    ) -> None:
        self._node, self._settings, self._cores = node, settings, cores
        self._last_sample = (duration or math.inf) * settings.samp_rate
        self._station: NodeGraph | None = None
        self._round_log: round_log | None = None
        kinds = (
            ("decoded", "won") if isinstance(node, RelaySetup) else ("received", "delivered_bytes")
        )
        self._totals = dict.fromkeys(("rounds", *kinds), 0)
        self._gaps = GapCounter()
        self._samples = 0

    @property
    def awaits_files(self) -> bool:
        """There are files to exchange, and they have not crossed."""
        node = self._node
        finished = self._station is not None and self._station.status == Status.FINISHED
        return (
            isinstance(node, UserSetup)
            and bool(node.send_file or node.receive_file)
            and not finished
        )

    def counts(self) -> dict[str, int]:
        """Nothing if the radio was never opened."""
        return self._totals | self._station.counts() if self._station else {}

    def run(self, gui: bool = False) -> None:
        if gui:
            from .. import live_window

            live_window.open_display()
        with contextlib.ExitStack() as cleanup, contextlib.suppress(_TimeIsUp):
            station = self._station = NodeGraph(
                self._node, self._settings, cleanup, cores=self._cores
            )
            station.block.on_record = self._count
            if self._node.log:
                self._round_log = round_log(self._node.log, self._settings, self._facts())
                station.log_to(self._round_log)
            run = interruptible.run
            if gui and isinstance(station.block, relay_node):
                run = live_window.watch_relay(
                    station, station.block, self._node.index, self._settings
                ).run
            _log.info("%s is running on %s", self._node.name, self._node.radio.device)
            self._reported = self._samples_came = time.monotonic()
            run(station, self._tick)
        if self._round_log and self._round_log.failure:
            raise RunError("the log is incomplete")
        if station.status == Status.FAILED and not self.awaits_files:
            raise RunError(f"{self._node.name} has failed")

    def _facts(self) -> dict[str, object]:
        """For the log's header."""
        node = self._node
        facts = {"link": "virtual-usrp" if node.radio.is_virtual else "usrp", **vars(node.radio)}
        if isinstance(node, RelaySetup):
            facts |= {key: getattr(node, key) for key in ("front_end", "attempts", "powers_db")}
        return facts

    def _count(self, record: UserRecord | RelayRecord) -> None:
        self._totals["rounds"] += self._gaps.missed_before(record.round)
        for name in self._totals:
            self._totals[name] += 1 if name == "rounds" else getattr(record, name)

    def _tick(self) -> None:
        now, counts = time.monotonic(), self.counts()
        if counts["samples"] >= self._last_sample:
            raise _TimeIsUp
        if counts["samples"] > self._samples:
            self._samples, self._samples_came = counts["samples"], now
        elif now - self._samples_came > _DEAD_RADIO_SECONDS:
            cause = "is cmf air still running" if self._node.radio.is_virtual else "is it unplugged"
            raise RunError(f"the radio has given no samples for {_DEAD_RADIO_SECONDS} s; {cause}?")
        if now - self._reported > _REPORT_SECONDS:
            self._reported = now
            shown = [*self._totals, "overflows", "late_bursts"]
            _log.info("%s", describe({name: counts[name] for name in shown}))
