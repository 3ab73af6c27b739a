"""What the modem and node blocks share: samples with their times in, and timed bursts out."""

import collections
import functools
import logging
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pmt
from gnuradio import gr

from ..errors import InputError, RunError
from ..modem.base import COAST_ROUNDS, Modem
from ..modem.settings import Settings
from ..modem.transmitter import Burst
from ..modem.user import UserModem
from ..modem.warm_up import warm_up
from ..protocol.messages import Status, Sync
from ..recordings.recorder import Recorder
from ..report.gain_advice import Reading
from ..units import quantity
from .base import MessageBlock, handler, optional_path
from .native import array_at
from .pdu import Pmt, burst_to_pdu, split_timestamp

M = TypeVar("M", bound=Modem)

RX_TIME = pmt.intern("rx_time")
SYNC = pmt.intern("cmf_sync")
"""Simulated air tags the last sample of each step with this, and waits for the node to get there.

The value is the time of the next sample, since a block on the way may move the tag.
"""

MIXER = pmt.intern("cmf_mixer")
"""Simulated air tells a node with this tag what UHD would tell it on tuning: see `set_mixer`."""

_READING_ROUNDS = 25
_ALWAYS_COUNTED = ("beacons_heard", "beacons_sent", "bursts", "overflows")
_LATE_CODES = ("time_error", "underflow", "underflow_in_packet")
_QUIET_SECONDS = 2  # Of the radio's time, before a user says that it hears no beacon.

_log = logging.getLogger(__name__)


def is_late(event: Pmt) -> bool:
    """Whether a USRP sink's message tells of a burst that missed its time, whole or in part."""
    text = pmt.write_string(event)
    return any(code in text for code in _LATE_CODES)


class Sampler(MessageBlock):
    """Feeds a modem with samples and their times. Ports: samples, ``async_msgs``; ``bursts``."""

    def __init__(self, name: str, outputs: Sequence[str]) -> None:
        super().__init__(name, ["bursts", *outputs, "levels"], in_sig=[np.complex64])
        self._time, self._fraction = 0, 0.0
        self._stamped: tuple[int, float] | None = None
        self._sync_times: collections.deque[int] = collections.deque()
        self._simulated = self._failed = False
        self._ended_at: int | None = None
        self._quiet_samples: float = 0
        self._samples = self._late_bursts = self._reading_due = 0
        self._recorder: Recorder | None = None
        self._listen("async_msgs", self._on_radio_event)

    def counts(self) -> dict[str, int]:
        """How things have gone so far.

        Returns:
            The numbers of samples, beacons_heard, beacons_sent, bursts, overflows and late_bursts,
            and of any rarer mishap that has happened.
        """
        counts = dict.fromkeys(_ALWAYS_COUNTED, 0) | dict(self._modem.counts)
        return counts | {"samples": self._samples, "late_bursts": self._late_bursts}

    def reading(self) -> Reading:
        """What the node hears, as its ``levels`` port tells every 25 rounds.

        Returns:
            The SNR of each node that is heard, the samples' peak, and the users' power cuts.
        """
        return Reading.of(self._node, self._modem.levels)

    def set_mixer(self, frequency: float) -> None:
        """Allow for the radio's digital mixer, which starts each burst anew. A-CMF needs this.

        Args:
            frequency: In Hz: ``actual_dsp_freq`` of what the USRP Sink's ``set_center_freq`` gave.
        """
        self._modem.transmitter.mixer_frequency = quantity("frequency", frequency, "Hz")

    @property
    def status(self) -> Status:
        """How a user's exchange of files stands; FAILED also if the modem itself has."""
        return Status.FAILED if self._failed else Status(self._modem.status)

    def handle_general_work(self, room: int, counts: list[int], inputs: list, outputs: list) -> int:
        """In the place of GNU Radio's own, which makes a new class for every array."""
        try:
            self._take(array_at(inputs[0], np.complex64, counts[0]))
        except Exception as error:  # Left to GNU Radio, it would hang the flowgraph.
            self._fail(error)
            return gr.WORK_DONE
        self.gateway.consume(0, counts[0])
        self._samples += counts[0]
        self._watch_for_beacon(counts[0])
        if self._samples >= self._reading_due:
            self._reading_due = self._samples + _READING_ROUNDS * self._modem.schedule.period
            self._publish("levels", self.reading())
        return gr.WORK_DONE if self._may_leave() else 0

    def _attach(
        self,
        kind: Callable[..., M],
        index: int,
        end: Any,
        settings: Settings,
        back_off_db: float,
        tx_advance: float,
        recording: str | Path,
    ) -> M:
        modem = kind(index, end, settings, self._transmit, back_off_db, tx_advance)
        self._modem: Modem = modem
        self._node = index if isinstance(modem, UserModem) else 2 + index
        warm_up(settings)
        if path := optional_path(recording):
            self._recorder = Recorder(path, modem.name, settings)
            modem.on_heard = self._recorder.annotate
        return modem

    def _resume(self) -> None:
        self._stamped = None
        if self._recorder is not None:
            self._attempt(self._recorder.resume)

    def _pause(self) -> None:
        if self._recorder is not None:
            self._attempt(self._recorder.close)

    def _attempt(self, work: Callable[[], None]) -> None:
        try:
            work()
        except RunError as error:
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        known = isinstance(error, InputError | RunError | OSError)
        _log.error("%s: %s", self._modem.name, error, exc_info=not known)
        self._failed = True

    @handler
    def _on_radio_event(self, message: Pmt) -> None:
        self._late_bursts += is_late(message)

    def _on_simulated_air(self) -> None:
        """The samples have turned out to come from an air that waits for this node."""

    def _transmit(self, burst: Burst) -> None:
        self._post_pdu("bursts", burst_to_pdu(burst, self._modem.samp_rate))

    def _take(self, samples: np.ndarray) -> None:
        done = 0
        if tags := self.gateway.get_tags_in_window(0, 0, len(samples)):
            first = self.gateway.nitems_read(0)
            found = [(tag.offset - first, pmt.symbol_to_string(tag.key), tag.value) for tag in tags]
            # A timestamp counts in the rate that is tagged beside it, so that comes first.
            for offset, key, value in sorted(found, key=lambda tag: (tag[0], tag[1] != "rx_rate")):
                if key == "cmf_sync":
                    self._expect_sync(pmt.to_long(value))
                elif key == "rx_time":
                    self._feed(samples[done:offset])
                    done = offset
                    self._set_time(value)
                elif key == "cmf_mixer":
                    self.set_mixer(pmt.to_double(value))
                elif key == "rx_rate":
                    self._adopt_rate(pmt.to_double(value))
                elif key == "rx_freq" and self._recorder is not None:
                    self._recorder.frequency = pmt.to_double(value)
        self._feed(samples[done:])

    def _expect_sync(self, time: int) -> None:
        self._sync_times.append(time)
        if not self._simulated:
            self._simulated = True
            self._on_simulated_air()

    def _set_time(self, stamp: Pmt) -> None:
        time = split_timestamp(stamp, self._modem.samp_rate)
        if time != self._stamped:  # Paths that split and join again bring each tag twice.
            self._time, self._fraction = self._stamped = time

    def _feed(self, samples: np.ndarray) -> None:
        while self._sync_times and self._sync_times[0] <= self._time + len(samples):
            time = self._sync_times.popleft()
            count = max(time - self._time, 0)
            self._receive(samples[:count])
            samples = samples[count:]
            sync = Sync(self._modem.status, time)
            self._modem.backlog.add(functools.partial(self._publish, "bursts", sync))
        self._receive(samples)

    def _receive(self, samples: np.ndarray) -> None:
        if len(samples):
            if self._recorder is not None:
                self._recorder.write(self._time, samples, self._modem.samp_rate, self._fraction)
            self._modem.receive(self._time, samples, self._fraction)
            self._time += len(samples)

    def _adopt_rate(self, actual: float) -> None:
        """A radio gives the nearest rate that it can, and its timestamps count in that."""
        if abs(actual / self._modem.samp_rate - 1) > 1e-9:
            _log.warning(
                "%s: the radio gives %.9g samples a second; every other radio must give the same",
                self._modem.name,
                actual,
            )
        self._modem.samp_rate = actual

    def _watch_for_beacon(self, count: int) -> None:
        """Say once that there is none, unless the modem has said why it refuses one."""
        if self._modem.locked or self._modem.complaint or self._simulated:
            self._quiet_samples = 0
            return
        self._quiet_samples += count
        if self._quiet_samples > _QUIET_SECONDS * self._modem.samp_rate:
            self._quiet_samples = -math.inf
            _log.warning(
                "%s hears no beacon, and waits for one. Is a relay running, on this frequency and "
                "at this sample rate? If so, check the gains and the antennas",
                self._modem.name,
            )

    def _may_leave(self) -> bool:
        """After the exchange a user stays a while, so that the other hears that it is over."""
        if self._simulated or self._modem.status == Status.RUNNING:
            self._ended_at = None
            return False
        self._ended_at = self._ended_at or self._time
        schedule = self._modem.schedule
        return self._time - self._ended_at > (COAST_ROUNDS + 2 * schedule.depth) * schedule.period
