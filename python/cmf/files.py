"""Outputs that appear whole or not at all, and never take the place of an input."""

import contextlib
import itertools
import logging
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path

from .errors import InputError

_LONGEST_NAME = 255  # Bytes, on the usual file systems.

_log = logging.getLogger(__name__)


def with_ending(path: Path, ending: str) -> Path:
    """``path`` with ``ending`` added, and its name cut short if it would grow too long."""
    name = path.name
    while len(os.fsencode(name + ending)) > _LONGEST_NAME:
        name = name[:-1]
    return path.with_name(name + ending)


def partial_name(path: Path) -> Path:
    """A fresh name beside ``path`` that nobody would take for the finished file."""
    return with_ending(path, f".{secrets.token_hex(4)}.partial")


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path to write, which becomes ``path`` only if the block succeeds."""
    partial = partial_name(path)
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        partial.unlink(missing_ok=True)


def set_aside(output: Path) -> None:
    """After a failure, an earlier run's output must not pass for this one's, nor be lost."""
    if output.exists():
        names = (with_ending(output, f".earlier{n or ''}") for n in itertools.count())
        aside = output.replace(next(name for name in names if not name.exists()))
        _log.warning("%s is from an earlier run, and is now %s", output, aside.name)


def make_directory(path: Path) -> None:
    """Make sure that ``path`` is a directory in which files can be written."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"cannot write in {path}: it is a file, not a directory") from None
    except OSError as error:
        raise InputError(f"cannot make the directory {path}: {error.strerror}") from None
    if not os.access(path, os.W_OK):
        raise InputError(f"cannot write in {path}: permission denied")


def prepare_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, an output that is an input or cannot be written."""
    make_directory(path.parent)
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(f"cannot write {path}: it exists and is not a regular file")
    for source in inputs:
        if source.exists() and path.samefile(source):
            raise InputError(f"the output {path} would overwrite the input {source}")
