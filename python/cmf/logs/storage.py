"""Where records go, and how they get there without taking the place of earlier ones."""

import contextlib
import io
import itertools
import logging
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..errors import InputError, RunError
from ..files import prepare_output

LOG_SUFFIX = ".jsonl"
META_SUFFIX = ".sigmf-meta"
DATA_SUFFIX = ".sigmf-data"

_RECORD_NAME = re.compile(r"(user_[ab]|relay_\d)\.(jsonl|sigmf-meta|sigmf-data)")

_log = logging.getLogger(__name__)


def sigmf_paths(path: Path) -> tuple[Path, Path]:
    """The metadata and the samples, from the name of either or from what they have in common."""
    stem = path.stem if path.suffix in (META_SUFFIX, DATA_SUFFIX) else path.name
    return path.parent / (stem + META_SUFFIX), path.parent / (stem + DATA_SUFFIX)


def records_in(directory: Path) -> list[Path]:
    """The logs and recordings that are named after a node."""
    return sorted(path for path in directory.iterdir() if _RECORD_NAME.fullmatch(path.name))


def make_room(paths: Sequence[Path], inputs: Sequence[Path] = ()) -> None:
    """Move those of ``paths`` that exist into a directory beside them: earlier-1, earlier-2..."""
    for path in paths:
        prepare_output(path, inputs)
    taken = [path for path in paths if path.exists() or path.is_symlink()]
    if not taken:
        return
    shelves = (taken[0].parent / f"earlier-{number}" for number in itertools.count(1))
    shelf = next(
        shelf
        for shelf in shelves
        if not shelf.is_file() and not any((shelf / path.name).exists() for path in taken)
    )
    shelf.mkdir(exist_ok=True)
    for path in taken:
        path.rename(shelf / path.name)
    _log.warning("moved an earlier run's %s to %s", ", ".join(path.name for path in taken), shelf)


def create(path: Path) -> io.FileIO:
    """A new file with no buffer: what is written can be read at once, and outlives a kill."""
    try:
        return io.FileIO(path, "x+")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def reopen(path: Path, size: int) -> io.FileIO:
    """Go on with such a file after its first ``size`` bytes."""
    file = io.FileIO(path, "r+")
    file.seek(file.truncate(size))
    return file


def write_all(file: io.FileIO, data: bytes | memoryview) -> None:
    """A disk that is filling up takes part of a write, and only refuses the next."""
    rest = memoryview(data).cast("B")
    while rest:
        rest = rest[file.write(rest) :]


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Name the file in the error of a full or failing disk."""
    try:
        yield
    except OSError as error:
        raise RunError(
            f"cannot write {path}: {error.strerror}; what it holds so far can still be read"
        ) from None
