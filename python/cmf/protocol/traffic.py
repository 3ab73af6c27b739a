"""What the stream carries: datagrams and at most one file, as tagged pieces."""

import collections
import contextlib
import enum
import hashlib
import os
import struct
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError, RunError, check_integer
from ..files import partial_name, prepare_output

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


def check_readable(path: Path) -> None:
    """Refuse a file that could not be sent, or sent again after the other user restarts."""
    try:
        if path.exists() and not path.is_file():
            kind = "a directory" if path.is_dir() else "not a regular file"
            raise InputError(f"cannot read {path}: it is {kind}")
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


class Outgoing:
    """The stream that a user sends. Datagrams go ahead of the file."""

    def __init__(self, file: Path | None, queue_depth: int) -> None:
        if file is not None:
            check_readable(file)
        self.file = file
        self._queue_depth = check_integer("queue_depth", queue_depth, 1, MAX_QUEUE)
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
            piece = _piece(_Kind.DATAGRAM, self._queue.popleft())
        elif self.file is None or self._file_ended:
            piece = b""
        elif body := self._read_file(self.file):
            piece = _piece(_Kind.FILE_PIECE, body)
        else:
            piece = _piece(_Kind.FILE_END, self._digest.digest())
            self._file_ended = True
        return piece

    def _read_file(self, path: Path) -> bytes:
        try:
            with path.open("rb") as file:
                status = os.fstat(file.fileno())
                file.seek(self._file_position)
                body = file.read(_FILE_PIECE)
        except OSError as error:
            raise RunError(f"cannot read {path}: {error.strerror}") from None
        identity = status.st_ino, status.st_size, status.st_mtime_ns
        if self._file_position == 0:
            self._identity = identity
        elif identity != self._identity:
            raise RunError(f"{path} changed while it was being sent")
        self._file_position += len(body)
        self._digest.update(body)
        return body


class Incoming:
    """The stream that a user receives. The file gets its name only once it is whole."""

    def __init__(self, file: Path | None, deliver: Callable[[bytes], None]) -> None:
        if file is not None:
            prepare_output(file)
        self.path = file
        self._deliver = deliver
        self._partial: BinaryIO | None = None
        self.restart()

    def restart(self) -> None:
        """Begin a new stream, and discard an unfinished file."""
        self.has_file = False
        self._buffer = bytearray()
        self._counted = 0  # Of the file's piece that is under way.
        self._digest = hashlib.sha256()
        self.close()

    def close(self) -> None:
        if self._partial is not None:
            with contextlib.suppress(OSError):  # On a full disk even closing fails.
                self._partial.close()
            Path(self._partial.name).unlink(missing_ok=True)
            self._partial = None

    def write(self, data: bytes) -> int:
        """Take the stream's next bytes, and return how many bytes of traffic they brought."""
        self._buffer += data
        delivered = 0
        while len(self._buffer) >= _PREFIX.size:
            kind, length = _PREFIX.unpack_from(self._buffer)
            if kind > max(_Kind):
                raise RunError(f"the other user sent traffic of the unknown kind {kind}")
            body = bytes(self._buffer[_PREFIX.size : _PREFIX.size + length])
            if kind == _Kind.FILE_PIECE:
                delivered += len(body) - self._counted
                self._counted = len(body) if len(body) < length else 0
            if len(body) < length:
                break
            del self._buffer[: _PREFIX.size + length]
            if kind == _Kind.DATAGRAM:
                self._deliver(body)
                delivered += length
            else:
                self._store(body, last=kind == _Kind.FILE_END)
        return delivered

    def _store(self, body: bytes, last: bool) -> None:
        if self.path is None:
            raise RunError("the other user sends a file, but this one was given none to write")
        if last and body != self._digest.digest():
            raise RunError(f"{self.path} was not written: its checksum does not match")
        try:
            if self._partial is None:
                self._partial = partial_name(self.path).open("xb")
            if last:
                self._partial.flush()
                os.fsync(self._partial.fileno())
                Path(self._partial.name).replace(self.path)
                self.close()
                self.has_file = True
            else:
                self._partial.write(body)
                self._digest.update(body)
        except OSError as error:
            raise RunError(f"cannot write {self.path}: {error.strerror}") from None
