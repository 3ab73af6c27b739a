"""Byte streams into and out of a user. Each is sent as a file, with back-pressure at both ends."""

import threading
import time

import numpy as np
import pmt
from gnuradio import gr

from ..errors import RunError
from ..protocol.sources import check_one_pass
from .base import MessageBlock
from .native import unread_bytes
from .pdu import Pmt

_DEPTH = 1 << 16  # Bytes that may wait at either end.
_WAIT_SECONDS = 0.05
_PRIMING_SECONDS = 0.5
_WAKE = "wake"


class Inlet(MessageBlock):
    """A stream's sink, and the encoder's source. It takes bytes only as fast as they are sent."""

    def __init__(self) -> None:
        super().__init__("byte_inlet", in_sig=[np.uint8])
        self._bytes = bytearray()
        self._change = threading.Condition()
        self._consumed = 0
        self._ended = self._unwanted = self._primed = False

    def prime(self) -> None:
        """Give a quick source a head start, once, so that a seeded simulation repeats."""
        if not self._primed:
            self._primed = True
            with self._change:
                self._change.wait_for(lambda: self._ended or not self._room, _PRIMING_SECONDS)

    def read(self, position: int, limit: int) -> bytes | None:
        check_one_pass("the input stream", position, self._consumed)
        with self._change:
            data = bytes(self._bytes[:limit])
            del self._bytes[:limit]
            self._consumed += len(data)
            if data:
                self._change.notify_all()
            return data if data or self._ended else None

    def close(self) -> None:
        """The user has ended, so its source may end too."""
        self._unwanted = True

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        with self._change:
            self._change.wait_for(lambda: self._room, _WAIT_SECONDS)
            taken = input_items[0][: self._room]
            self._bytes += taken.tobytes()
            self._change.notify_all()
        self.consume(0, len(taken))
        return gr.WORK_DONE if self._unwanted else 0

    @property
    def _room(self) -> int:
        return max(_DEPTH - len(self._bytes), 0)

    def _finish(self) -> None:
        with self._change:
            self._ended = True
            self._change.notify_all()

    def _pause(self) -> None:
        """GNU Radio empties its buffers as it starts again, so rescue what waits in this one."""
        if self._ended:
            return
        time.sleep(_WAIT_SECONDS)  # For the source's last work call.
        with self._change:
            self._bytes += unread_bytes(self.detail().input(0)) or b""


class Outlet(MessageBlock):
    """The decoder's sink, and a stream's source."""

    def __init__(self) -> None:
        super().__init__("byte_outlet", out_sig=[np.uint8])
        self._bytes = bytearray()
        self._lock = threading.Lock()
        self._written = 0
        self._ended = self._unread = False
        self._listen(_WAKE, self._on_wake)

    def __str__(self) -> str:
        return "the output stream"

    @property
    def full(self) -> bool:
        return len(self._bytes) >= _DEPTH and not self._unread

    def write(self, position: int, data: bytes) -> None:
        check_one_pass(self, position, self._written)
        if self._unread:
            raise RunError("nothing reads the output stream any more")
        self._written += len(data)
        with self._lock:
            self._bytes += data
        self._post(pmt.intern(_WAKE), pmt.PMT_T)

    def end(self) -> None:
        self._ended = True
        self._post(pmt.intern(_WAKE), pmt.PMT_T)

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        ended, out = self._ended, output_items[0]
        with self._lock:
            data = self._bytes[: len(out)]
            del self._bytes[: len(out)]
        out[: len(data)] = data
        return gr.WORK_DONE if ended and not data else len(data)

    def _on_wake(self, message: Pmt) -> None:
        """A source that had nothing to give sleeps until a message comes."""

    def _finish(self) -> None:
        self._unread = True
