"""The two threads behind a modem block: one takes samples, the other the node's answers."""

import functools
import logging
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..errors import InputError, RunError
from ..modem.base import COAST_ROUNDS, Burst, Modem
from ..protocol.messages import Status, Sync
from ..recordings.recorder import Recorder
from .base import MessageBlock, handler
from .pdu import Pmt, burst_to_pdu, from_pdu, from_timestamp
from .remote import Mailbox, Stopped

RX_TIME = pmt.intern("rx_time")
SYNC = pmt.intern("cmf_sync")
"""Simulated air tags a sample with this, and waits until the node has got that far."""

_RX_RATE = pmt.intern("rx_rate")
_RX_FREQ = pmt.intern("rx_freq")
_LATE_CODES = ("time_error", "underflow", "underflow_in_packet")
_QUIET_SECONDS = 2  # Of the radio's time, before a user says that it hears no beacon.

_log = logging.getLogger(__name__)


def is_late(event: Pmt) -> bool:
    """Whether a USRP sink's message tells of a burst that missed its time, whole or in part."""
    text = pmt.write_string(event)
    return any(code in text for code in _LATE_CODES)


class Inbox(MessageBlock):
    """Takes the node's answers on a thread of its own, while the sample thread waits for them."""

    def __init__(self, name: str, kinds: Sequence[type]) -> None:
        super().__init__(name)
        self._kinds = kinds
        self.answers = Mailbox()
        self.late_bursts = 0
        self._listen("answers", self._on_answer)
        self._listen("async_msgs", self._on_radio_event)

    @handler
    def _on_answer(self, pdu: Pmt) -> None:
        self.answers.put(from_pdu(pdu, *self._kinds))

    @handler
    def _on_radio_event(self, message: Pmt) -> None:
        self.late_bursts += is_late(message)

    def start(self) -> bool:
        self.answers.open = True
        return True

    def stop(self) -> bool:
        self.answers.open = False
        return True


class Sampler(MessageBlock):
    """Feeds a modem with samples and their times."""

    modem: Modem

    def __init__(self, name: str, outputs: Sequence[str]) -> None:
        super().__init__(name, ["bursts", *outputs], in_sig=[np.complex64])
        self._time = 0
        self._simulated = False
        self._ended_at: int | None = None
        self._quiet_samples: float = 0
        self.samples = 0
        self.failed = False
        self._recorder: Recorder | None = None

    def attach(self, modem: Modem, recording: Path | None) -> None:
        self.modem = modem
        if recording is not None:
            self._recorder = Recorder(recording, modem.name, modem.settings)
            modem.on_heard = self._recorder.annotate

    def stop(self) -> bool:
        try:
            if self._recorder is not None:
                self._recorder.close()
        except RunError as error:
            self._fail(error)
        return True

    def _fail(self, error: Exception) -> None:
        known = isinstance(error, InputError | RunError | OSError)
        _log.error("%s: %s", self.modem.name, error, exc_info=not known)
        self.failed = True

    def transmit(self, burst: Burst) -> None:
        self._post_pdu("bursts", burst_to_pdu(burst, self.modem.samp_rate))

    def sender(self, port: str) -> Callable[[Any], None]:
        return functools.partial(self._publish, port)

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        try:
            self._take(input_items[0])
        except Stopped:
            return gr.WORK_DONE
        except Exception as error:  # Left to GNU Radio, it would hang the flowgraph.
            self._fail(error)
            return gr.WORK_DONE
        self.consume(0, len(input_items[0]))
        self.samples += len(input_items[0])
        self._watch_for_beacon(len(input_items[0]))
        return gr.WORK_DONE if self._may_leave() else 0

    def _take(self, samples: np.ndarray) -> None:
        done, first = 0, self.nitems_read(0)
        tags = self.get_tags_in_window(0, 0, len(samples))
        for tag in sorted(tags, key=lambda tag: (tag.offset, not pmt.eq(tag.key, _RX_RATE))):
            if pmt.eq(tag.key, SYNC):
                done += self._feed(samples[done : tag.offset - first + 1])
                self._simulated = True
                self._publish("bursts", Sync(self.modem.status))
            elif pmt.eq(tag.key, RX_TIME):
                done += self._feed(samples[done : tag.offset - first])
                self._time = from_timestamp(tag.value, self.modem.samp_rate)
            elif pmt.eq(tag.key, _RX_RATE):
                self._adopt_rate(pmt.to_double(tag.value))
            elif pmt.eq(tag.key, _RX_FREQ) and self._recorder is not None:
                self._recorder.frequency = pmt.to_double(tag.value)
        self._feed(samples[done:])

    def _feed(self, samples: np.ndarray) -> int:
        if len(samples):
            if self._recorder is not None:
                self._recorder.write(self._time, samples, self.modem.samp_rate)
            self.modem.receive(self._time, samples)
            self._time += len(samples)
        return len(samples)

    def _adopt_rate(self, actual: float) -> None:
        """A radio gives the nearest rate that it can, and its timestamps count in that."""
        if abs(actual / self.modem.samp_rate - 1) > 1e-9:
            _log.warning(
                "%s: the radio gives %.9g samples a second; every other radio must give the same",
                self.modem.name,
                actual,
            )
        self.modem.samp_rate = actual

    def _watch_for_beacon(self, count: int) -> None:
        """Say once that there is none, unless the modem has said why it refuses one."""
        if self.modem.locked or self.modem.complaint or self._simulated:
            self._quiet_samples = 0
            return
        self._quiet_samples += count
        if self._quiet_samples > _QUIET_SECONDS * self.modem.samp_rate:
            self._quiet_samples = -math.inf
            _log.warning(
                "%s hears no beacon, and waits for one. Is a relay running, on this frequency and "
                "at this sample rate? If so, check the gains and the antennas",
                self.modem.name,
            )

    def _may_leave(self) -> bool:
        """After the exchange a user stays a while, so that the other hears that it is over."""
        if self._simulated or self.modem.status == Status.RUNNING:
            self._ended_at = None
            return False
        self._ended_at = self._ended_at or self._time
        schedule = self.modem.schedule
        return self._time - self._ended_at > (COAST_ROUNDS + 2 * schedule.depth) * schedule.period
