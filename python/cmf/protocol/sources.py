"""Where the file that a user sends comes from."""

import os
import select
import weakref
from pathlib import Path
from typing import Protocol

from ..errors import InputError, RunError


class ByteSource(Protocol):
    def read(self, position: int, limit: int) -> bytes | None:
        """Up to ``limit`` bytes from ``position`` on; empty at the end; None if none has come yet.

        The position goes back to 0 when the other user restarts.
        """


def check_readable(path: Path) -> None:
    """Refuse what is neither a file nor a pipe that can be read."""
    try:
        if path.is_fifo():  # Opening it and closing it again would end its writer.
            if not os.access(path, os.R_OK):
                raise InputError(f"cannot read {path}: Permission denied")
            return
        if path.exists() and not path.is_file():
            kind = "a directory" if path.is_dir() else "not a regular file or a pipe"
            raise InputError(f"cannot read {path}: it is {kind}")
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def open_source(path: Path) -> ByteSource:
    check_readable(path)
    return PipeSource(path) if path.is_fifo() else FileSource(path)


def check_one_pass(name: object, position: int, consumed: int) -> None:
    if position != consumed:
        raise RunError(f"the other user restarted, and {name} cannot go back to its start")


class FileSource:
    """A regular file, which must not change while it is sent."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def read(self, position: int, limit: int) -> bytes:
        try:
            with self._path.open("rb") as file:
                status = os.fstat(file.fileno())
                file.seek(position)
                data = file.read(limit)
        except OSError as error:
            raise RunError(f"cannot read {self._path}: {error.strerror}") from None
        identity = status.st_ino, status.st_size, status.st_mtime_ns
        if position == 0:
            self._identity = identity
        elif identity != self._identity:
            raise RunError(f"{self._path} changed while it was being sent")
        return data


class PipeSource:
    """A pipe, named or not. It never waits for the writer, since a radio does not wait either."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self._descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        weakref.finalize(self, os.close, self._descriptor)
        self._poll = select.poll()
        self._poll.register(self._descriptor, select.POLLIN)
        self._consumed = 0

    def read(self, position: int, limit: int) -> bytes | None:
        check_one_pass(f"the pipe {self._path}", position, self._consumed)
        # A read alone would take a named pipe that has had no writer yet for one that has ended.
        if not self._consumed and not self._poll.poll(0):
            return None
        try:
            data = os.read(self._descriptor, limit)
        except BlockingIOError:
            return None
        except OSError as error:
            raise RunError(f"cannot read {self._path}: {error.strerror}") from None
        self._consumed += len(data)
        return data
