"""Where the file that a user receives goes."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, Protocol

from ..errors import RunError
from ..files import partial_name, prepare_output


class ByteSink(Protocol):
    """Its methods raise RunError for what cannot be stored, and ``str`` names it."""

    @property
    def full(self) -> bool:
        """While it is, nothing more is acknowledged, and so the other user is held back."""

    def write(self, position: int, data: bytes) -> None:
        """Take the next bytes. The position goes back to 0 when the other user restarts."""

    def end(self) -> None:
        """All have come, and their checksum matches."""


class WholeFile:
    """Is written under a scratch name, and gets its own only at the end."""

    full = False
    _partial: BinaryIO | None = None

    def __init__(self, path: Path) -> None:
        prepare_output(path)
        self._path = path

    def __str__(self) -> str:
        return str(self._path)

    def write(self, position: int, data: bytes) -> None:
        with self._writing() as partial:
            partial.write(data)

    def end(self) -> None:
        with self._writing() as partial:
            if not Path(partial.name).exists():
                partial = self._copy_of(partial)
            partial.flush()
            os.fsync(partial.fileno())
            Path(partial.name).replace(self._path)
        self.discard()

    def hide(self) -> None:
        """Leave nothing in the directory, in case the transfer never goes on. The bytes stay."""
        if self._partial is not None:
            Path(self._partial.name).unlink(missing_ok=True)

    def discard(self) -> None:
        self.hide()
        if self._partial is not None:
            with contextlib.suppress(OSError):  # On a full disk even closing fails.
                self._partial.close()
            self._partial = None

    def __del__(self) -> None:
        self.discard()

    def _copy_of(self, hidden: BinaryIO) -> BinaryIO:
        with hidden:
            self._partial = partial_name(self._path).open("x+b")
            hidden.seek(0)
            shutil.copyfileobj(hidden, self._partial)
        return self._partial

    @contextlib.contextmanager
    def _writing(self) -> Iterator[BinaryIO]:
        try:
            if self._partial is None:
                self._partial = partial_name(self._path).open("x+b")
            yield self._partial
        except OSError as error:
            raise RunError(f"cannot write {self._path}: {error.strerror}") from None
