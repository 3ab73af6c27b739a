"""Measures a radio and its host, in the place of a node."""

import collections
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from gnuradio import gr

from ...blocks.base import MessageBlock, handler
from ...blocks.pdu import Pmt, burst_to_pdu, from_timestamp
from ...blocks.sampler import RX_TIME, is_late
from ...modem.beacon import MAX_ADVANCE
from ...modem.transmitter import Burst
from . import leakage

_LISTEN_SECONDS = 2.0
_LAG_SECONDS = 0.01  # Between two readings of the radio's clock.
_REPORT_SECONDS = 0.3  # By then the radio has told of every late burst.
_BURSTS = 20


@dataclass
class Measurements:
    overflows: int = 0
    peak: float = 0
    """The largest I or Q while nothing was sent."""
    lags: list[float] = field(default_factory=list)
    """Seconds for which the oldest sample of a packet had waited."""
    late: dict[float, int] = field(default_factory=dict)
    """Reports of late bursts, by the seconds of lead that they were given."""
    windows: list[np.ndarray] = field(default_factory=list)
    """What was heard around each burst."""


class Probe(MessageBlock):
    """Listens for a while, sends a few of ``burst`` with each of ``leads``, and ends.

    ``clock`` reads the radio's time in samples. Ports: samples, ``async_msgs``; ``bursts``.
    """

    def __init__(
        self, samp_rate: float, clock: Callable[[], int], burst: np.ndarray, leads: Sequence[float]
    ) -> None:
        super().__init__("probe", ["bursts"], in_sig=[np.complex64])
        self._rate, self._clock, self._burst, self._leads = samp_rate, clock, burst, leads
        self.measured = Measurements(late=dict.fromkeys(leads, 0))
        self._time = self._next_lag = self._quiet_until = self._end = 0
        self._started = False
        self._lead: float | None = None
        self._agenda: collections.deque[tuple[int, float]] = collections.deque()
        self._awaited: collections.deque[int] = collections.deque()
        self._recent: np.ndarray = np.zeros(0, np.complex64)
        self._listen("async_msgs", self._on_radio_event)

    @handler
    def _on_radio_event(self, message: Pmt) -> None:
        if self._lead is not None:
            self.measured.late[self._lead] += is_late(message)

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        samples = input_items[0]
        for tag in self.get_tags_in_window(0, 0, len(samples), RX_TIME):
            self._jump_to(from_timestamp(tag.value, self._rate) - tag.offset + self.nitems_read(0))
        oldest, self._time = self._time, self._time + len(samples)
        self._send_what_is_due()
        if self._time < self._quiet_until:
            self._observe(samples, oldest)
        self._keep_windows(samples)
        self.consume(0, len(samples))
        return gr.WORK_DONE if self._time > self._end else 0

    def _jump_to(self, time: int) -> None:
        self._time, self._recent = time, self._recent[:0]
        self.measured.overflows += self._started
        if self._started:
            return
        self._started = True
        time = self._quiet_until = time + self._samples(_LISTEN_SECONDS)
        for lead in self._leads:
            for _ in range(_BURSTS):
                self._agenda.append((time, lead))
                # No multiple of a packet's length, so that bursts fall due all over the packets.
                time += self._samples(_LAG_SECONDS) + leakage.WINDOW + 1
            time += self._samples(lead + _REPORT_SECONDS)
        self._end = time

    def _samples(self, seconds: float) -> int:
        return round(seconds * self._rate)

    def _send_what_is_due(self) -> None:
        while self._agenda and self._agenda[0][0] <= self._time:
            due, self._lead = self._agenda.popleft()
            start = due + self._samples(self._lead)
            self._post_pdu("bursts", burst_to_pdu(Burst(start, self._burst), self._rate))
            self._awaited.append(start - MAX_ADVANCE)

    def _observe(self, samples: np.ndarray, oldest: int) -> None:
        self.measured.peak = float(np.abs(samples.view(np.float32)).max(initial=self.measured.peak))
        if self._time >= self._next_lag:
            self._next_lag = self._time + self._samples(_LAG_SECONDS)
            self.measured.lags.append((self._clock() - oldest) / self._rate)

    def _keep_windows(self, samples: np.ndarray) -> None:
        self._recent = np.concatenate([self._recent[-leakage.WINDOW :], samples])
        while self._awaited and self._awaited[0] + leakage.WINDOW <= self._time:
            first = self._awaited.popleft() - self._time + len(self._recent)
            if first >= 0:
                self.measured.windows.append(self._recent[first : first + leakage.WINDOW].copy())
