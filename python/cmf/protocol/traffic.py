"""What the stream carries: datagrams and at most one file, as tagged pieces."""

import collections
import enum
import hashlib
import struct
from collections.abc import Callable
from pathlib import Path

from ..errors import InputError, RunError, check_integer
from .sinks import ByteSink, WholeFile
from .sources import ByteSource, open_source

MAX_DATAGRAM = 65535
MAX_QUEUE = 4096

_PREFIX = struct.Struct(">BH")
_FILE_PIECE = 8192


class _Kind(enum.IntEnum):
    DATAGRAM = 0
    FILE_PIECE = 1
    FILE_END = 2  # Holds the file's SHA-256.


def _piece(kind: _Kind, body: bytes) -> bytes:
    return _PREFIX.pack(kind, len(body)) + body


class Outgoing:
    """The stream that a user sends. Datagrams go ahead of the file."""

    def __init__(self, file: Path | ByteSource | None, queue_depth: int) -> None:
        self._queue_depth = check_integer("queue_depth", queue_depth, 1, MAX_QUEUE)
        self.file = open_source(file) if isinstance(file, Path) else file
        self._queue: collections.deque[bytes] = collections.deque()
        self.restart()

    def restart(self) -> None:
        """Begin a new stream, with the file from its start."""
        self._file_ended = self.file is None
        self._file_position = 0
        self._digest = hashlib.sha256()

    @property
    def room(self) -> int:
        """How many more datagrams the queue takes."""
        return self._queue_depth - len(self._queue)

    @property
    def exhausted(self) -> bool:
        return self._file_ended and not self._queue

    def put(self, datagram: bytes) -> None:
        if len(datagram) > MAX_DATAGRAM:
            raise InputError(f"the datagram has {len(datagram)} bytes; the limit is {MAX_DATAGRAM}")
        if not self.room:
            raise InputError(f"the queue is full with {self._queue_depth} datagrams")
        self._queue.append(datagram)

    def read(self) -> bytes:
        """The next piece, or nothing if none is waiting."""
        if self._queue:
            return _piece(_Kind.DATAGRAM, self._queue.popleft())
        if self.file is None or self._file_ended:
            return b""
        body = self.file.read(self._file_position, _FILE_PIECE)
        if body is None:
            return b""
        if not body:
            self._file_ended = True
            return _piece(_Kind.FILE_END, self._digest.digest())
        self._file_position += len(body)
        self._digest.update(body)
        return _piece(_Kind.FILE_PIECE, body)


class Incoming:
    """The stream that a user receives. The file gets its name only once it is whole."""

    def __init__(self, file: Path | ByteSink | None, deliver: Callable[[bytes], None]) -> None:
        self.file = WholeFile(file) if isinstance(file, Path) else file
        self._deliver = deliver
        self.restart()

    @property
    def full(self) -> bool:
        return self.file is not None and self.file.full

    def restart(self) -> None:
        """Begin a new stream, and discard an unfinished file."""
        self.has_file = False
        self._buffer = bytearray()
        self._counted = 0  # Of the file's piece that is under way.
        self._stored = 0
        self._digest = hashlib.sha256()
        self.close()

    def close(self) -> None:
        if isinstance(self.file, WholeFile):
            self.file.discard()

    def write(self, data: bytes) -> int:
        """Take the stream's next bytes, and return how many bytes of traffic they brought."""
        self._buffer += data
        delivered = 0
        while len(self._buffer) >= _PREFIX.size:
            kind, length = _PREFIX.unpack_from(self._buffer)
            if kind > _Kind.FILE_END:
                raise RunError(f"the other user sent traffic of the unknown kind {kind}")
            present = min(len(self._buffer) - _PREFIX.size, length)
            if kind == _Kind.FILE_PIECE:
                delivered += present - self._counted
                self._counted = present if present < length else 0
            if present < length:
                break
            body = bytes(self._buffer[_PREFIX.size : _PREFIX.size + length])
            del self._buffer[: _PREFIX.size + length]
            if kind == _Kind.DATAGRAM:
                self._deliver(body)
                delivered += length
            else:
                self._store(body, last=kind == _Kind.FILE_END)
        return delivered

    def _store(self, body: bytes, last: bool) -> None:
        if self.file is None:
            raise RunError("the other user sends a file, but this one was given none to write")
        if not last:
            self.file.write(self._stored, body)
            self._stored += len(body)
            self._digest.update(body)
        elif body == self._digest.digest():
            self.file.end()
            self.has_file = True
        else:
            raise RunError(f"{self.file} was not written: its checksum does not match")
