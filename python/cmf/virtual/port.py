"""The air's end of one virtual USRP: its socket, and a transmitter as strict as a real one."""

import collections
import contextlib
import math
import socket
import time

import numpy as np

from ..channel.air import Air
from ..errors import InputError
from ..modem.transmitter import Burst
from .packets import HEADER, LAST, MAX_SAMPLES, PROGRESS, SETUP, TIMED, Kind

_LARGEST_PACKET = HEADER.size + MAX_SAMPLES * np.dtype(np.complex64).itemsize
_SOCKET_BUFFER = 1 << 21
_NOTHING: np.ndarray = np.zeros(0, np.complex64)


class Port:
    """``delay`` is in samples, and adds to the model's from a transmit timestamp to the antenna."""

    def __init__(self, connection: socket.socket, air: Air, node: int, delay: int) -> None:
        connection.setblocking(False)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BUFFER)
        self.connection = connection
        self._air, self._node, self._delay = air, node, delay
        self._radio = air.radios[node]
        self._radio.receiver.restart()
        self._packet = self._radio.model.packet or 1
        self._unpacked = _NOTHING  # Heard, but not yet a whole packet.
        self.samples_to_lose = 0
        self.bursts_to_hold_up = 0
        self.last_heard = time.monotonic()
        self._given = self._caught_up = 0
        self._cursor = 0  # Where the samples taken so far end.
        self._in_burst = self._discarding = False
        self._pieces: list[np.ndarray] = []
        self._burst_ends: collections.deque[int] = collections.deque()

    @property
    def behind(self) -> bool:
        """The host has not yet dealt with all the samples that it was given."""
        return self._caught_up < self._given

    def send(self, kind: Kind, time: int, pulse: int = 0, body: bytes = b"") -> bool:
        """False if the host takes nothing in, in which case the packet is lost."""
        try:
            self.connection.send(HEADER.pack(kind, 0, time, pulse) + body, socket.MSG_NOSIGNAL)
        except OSError:
            return False
        return True

    def give(self, start: int, pulse: int, samples: np.ndarray) -> None:
        """Pass on whole packets of what the radio heard. To it, a gap in time is an overflow."""
        end = start + len(samples)
        while self._burst_ends and self._burst_ends[0] <= end:
            self.send(Kind.SENT, self._burst_ends.popleft())
        if self.samples_to_lose > 0:
            self.samples_to_lose -= len(samples)
            self._unpacked = _NOTHING
            self._radio.receiver.restart()
            return
        heard = np.concatenate([self._unpacked, samples])
        whole, self._unpacked = np.split(heard, [len(heard) - len(heard) % self._packet])
        body = PROGRESS.pack(end, self._radio.receiver.fraction) + whole.tobytes()
        if self.send(Kind.SAMPLES, end - len(heard), pulse, body):
            if not self.behind:
                self.last_heard = time.monotonic()
            self._given = end

    def read(self) -> bool:
        """Take one packet. False once the radio has been closed."""
        try:
            packet = self.connection.recv(_LARGEST_PACKET)
        except BlockingIOError:
            return True
        except OSError:
            return False
        if len(packet) < HEADER.size or (len(packet) - HEADER.size) % 8:
            return False
        kind, flags, when, _ = HEADER.unpack_from(packet)
        if kind == Kind.CAUGHT_UP:
            self._caught_up, self.last_heard = when, time.monotonic()
        elif kind == Kind.SETUP:
            return len(packet) == HEADER.size + SETUP.size and self._set_up(packet[HEADER.size :])
        elif kind == Kind.BURST:
            self._queue(flags, when, np.frombuffer(packet, np.complex64, offset=HEADER.size))
        return True

    def flush(self) -> None:
        """Put on the air what has come of a burst. Joined, its pieces share one fade."""
        if self._pieces:
            samples, self._pieces = np.concatenate(self._pieces), []
            burst = Burst(self._cursor - len(samples) + self._delay, samples)
            with contextlib.suppress(InputError):  # The air is full, and the samples are lost.
                self._air.transmit(self._node, burst, ends=not self._in_burst)

    def _set_up(self, body: bytes) -> bool:
        receive_mixer, transmit_mixer, spp = SETUP.unpack(body)
        if not math.isfinite(receive_mixer + transmit_mixer) or spp < 0:
            return False
        self._radio.receiver.flaws.offset_by(receive_mixer)
        self._radio.transmitter.tune(transmit_mixer)
        if (longest := self._radio.model.packet) is not None:
            self._packet = min(spp or longest, longest)
        return True

    def _queue(self, flags: int, when: int, samples: np.ndarray) -> None:
        now = self._air.local_time(self._node)
        # Bursts leave in the order given, so one cannot start before the last has ended.
        earliest = max(now, self._cursor)
        if not self._in_burst:
            self._radio.transmitter.end_burst()  # The last may have been cut short.
            self._discarding = bool(flags & TIMED) and (when < earliest or self._held_up())
            if self._discarding:
                self.send(Kind.LATE, now)
            else:
                self._cursor = when if flags & TIMED else earliest
        elif self._cursor < now and not self._discarding:
            self.send(Kind.RAN_DRY, now)
            self._cursor = now
        self._in_burst = not flags & LAST
        if self._discarding:
            return
        self._pieces.append(samples)
        self._cursor += len(samples)
        if flags & LAST:
            self.flush()
            self._burst_ends.append(self._cursor)

    def _held_up(self) -> bool:
        held = self.bursts_to_hold_up > 0
        self.bursts_to_hold_up -= held
        return held
