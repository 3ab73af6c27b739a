"""Selective repeat over a byte stream.

Frames name byte ranges, so a lost one can be cut anew when the rate changes. Acknowledgements
name rounds, so the sender learns of a loss without a timer.
"""

import heapq
import itertools
from collections.abc import Callable

from .frame import HISTORY_ROUNDS, OFFSET_MODULUS

WINDOW = 1 << 18
"""Bytes that may be sent beyond the first unacknowledged one."""


class Sender:
    """Cuts a stream into segments. ``read`` gives its next piece, or nothing for now."""

    def __init__(self, read: Callable[[], bytes]) -> None:
        self._read = read
        self.acknowledged = 0
        self._sent = 0
        self._buffer = bytearray()  # From the first unacknowledged byte on.
        self._in_flight: dict[int, tuple[int, int]] = {}  # By round, oldest first.
        self._lost: list[tuple[int, int]] = []  # A heap.

    @property
    def end(self) -> int:
        """Bytes taken from the stream so far."""
        return self.acknowledged + len(self._buffer)

    def segment(self, round: int, room: int) -> tuple[int, bytes]:
        """The offset and bytes to send: a lost range, else a new one, else a spare copy."""
        start, stop = self._next_lost() or self._next_new(room) or self._next_spare()
        if stop > start + room:
            heapq.heappush(self._lost, (start + room, stop))
            stop = start + room
        if stop > start:
            self._in_flight[round] = start, stop
        return start, bytes(self._buffer[start - self.acknowledged : stop - self.acknowledged])

    def acknowledge(self, received: int, newest_round: int, history: int) -> None:
        """Take the other side's count of bytes and its history up to ``newest_round``."""
        advance = (received - self.acknowledged) % OFFSET_MODULUS
        if advance > self._sent - self.acknowledged:
            return  # It speaks of bytes that were never sent, so none of it can be trusted.
        self.acknowledged += advance
        del self._buffer[:advance]
        for round in [round for round in self._in_flight if round <= newest_round]:
            span, age = self._in_flight.pop(round), newest_round - round
            if age >= HISTORY_ROUNDS or not history >> age & 1:
                heapq.heappush(self._lost, span)
        # Whatever the history says, the first byte that the count leaves out is still needed.
        first, gap_end = self.acknowledged, self._sent
        for start, stop in itertools.chain(self._lost, self._in_flight.values()):
            if stop > first and start < gap_end:
                if start <= first:
                    return
                gap_end = start
        if gap_end > first:
            heapq.heappush(self._lost, (first, gap_end))

    def _next_lost(self) -> tuple[int, int] | None:
        while self._lost:
            start, stop = heapq.heappop(self._lost)
            if stop > self.acknowledged:
                return max(start, self.acknowledged), stop
        return None

    def _next_new(self, room: int) -> tuple[int, int] | None:
        limit = min(self._sent + room, self.acknowledged + WINDOW)
        while self.end < limit and (piece := self._read()):
            self._buffer += piece
        start, self._sent = self._sent, min(limit, self.end)
        return (start, self._sent) if self._sent > start else None

    def _next_spare(self) -> tuple[int, int]:
        """The round is there anyway, and a second copy may save waiting for news of a loss."""
        while self._in_flight:
            start, stop = self._in_flight.pop(next(iter(self._in_flight)))
            if stop > self.acknowledged:
                return max(start, self.acknowledged), stop
        return self._sent, self._sent


class Receiver:
    """Puts segments back in order."""

    def __init__(self) -> None:
        self.received = 0
        self._buffer = bytearray()  # From the first missing byte on.
        self._present = bytearray()
        self._history = 0
        self._newest_round = 0

    def accept(self, round: int, offset: int, data: bytes) -> bytes:
        """Store the segment of one round, and return the bytes that are now in order."""
        self._history = self.history(round) | 1
        self._newest_round = round
        start = (offset - self.received + WINDOW) % OFFSET_MODULUS - WINDOW
        if start < 0:
            start, data = 0, data[-start:]
        stop = start + len(data)
        if stop > WINDOW or not data:
            return b""
        if not start and not self._buffer:
            self.received += stop
            return bytes(data)
        gap = bytes(max(0, stop - len(self._buffer)))
        self._buffer += gap
        self._present += gap
        self._buffer[start:stop] = data
        self._present[start:stop] = b"\1" * len(data)
        count = self._present.find(0) if 0 in self._present else len(self._present)
        ready = bytes(self._buffer[:count])
        del self._buffer[:count], self._present[:count]
        self.received += count
        return ready

    def history(self, round: int) -> int:
        """Bit i tells whether the segment of ``round - i`` came."""
        age = round - self._newest_round
        if not 0 <= age < HISTORY_ROUNDS:
            return 0
        return (self._history << age) % (1 << HISTORY_ROUNDS)
