"""Standard output and error that no character, and no reader's leaving, can make crash."""

import codecs
import io
import os
import select
import sys
import unicodedata

_STAND_INS = {"±": "+/-", "²": "^2", "×": "x", "µ": "u", "°": " deg", "–": "-", "−": "-", "→": "->"}
_UNDECODED = range(0xDC80, 0xDD00)  # How Python holds a file name's bytes that are not text.


def _stand_in(character: str) -> str:
    if ord(character) in _UNDECODED:
        return f"\\x{ord(character) & 0xFF:02x}"
    if unicodedata.name(character, "").startswith("GREEK SMALL LETTER"):
        return unicodedata.name(character).split()[3].lower()
    return _STAND_INS.get(character) or character.encode("ascii", "backslashreplace").decode()


def _for_people(error: UnicodeError) -> tuple[str | bytes, int]:
    if not isinstance(error, UnicodeEncodeError):  # Whoever replaced the stream may read it too.
        return codecs.backslashreplace_errors(error)
    return _stand_in(error.object[error.start]), error.start + 1


def _for_programs(error: UnicodeError) -> tuple[str | bytes, int]:
    """A script may use a file's name that it reads from us, so its bytes stay as they were."""
    if isinstance(error, UnicodeEncodeError) and ord(error.object[error.start]) in _UNDECODED:
        return os.fsencode(error.object[error.start]), error.start + 1
    return _for_people(error)


def tolerate_any_text() -> None:
    """Print a stand-in for each character that the terminal's encoding lacks."""
    for stream, handler in ((sys.stdout, _for_programs), (sys.stderr, _for_people)):
        codecs.register_error(f"cmf{handler.__name__}", handler)
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=f"cmf{handler.__name__}")


def reader_has_gone() -> bool:
    """Whether standard output or error is a pipe that nobody reads any more."""
    poller = select.poll()
    for descriptor in (1, 2):
        poller.register(descriptor, 0)
    return any(events & (select.POLLERR | select.POLLHUP) for _, events in poller.poll(0))


def drop_unwritten() -> None:
    """Python would try again as it exits, then complain, and change the status to 120."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
