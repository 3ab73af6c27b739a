"""The log of every round, as JSON Lines: a header, the records, and a line that marks the end."""

import contextlib
import datetime
import enum
import json
import logging
import reprlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__, schemes
from ..errors import InputError, RunError, check_integer
from ..modem.schedule import Schedule
from ..modem.settings import Settings
from . import fields, json_text, storage
from .fields import Record
from .json_text import MAX_CHARACTERS

FORMAT = "gr-cmf log"
VERSION = 1

_log = logging.getLogger(__name__)


class Ending(enum.Enum):
    FINISHED = "finished"
    """The run came to its own end, whether or not it delivered."""
    STOPPED = "stopped"
    """The run was stopped early, say by Ctrl-C. The log holds every round until then."""
    BROKEN = "broken"
    """There is no last line: the log is still being written, or its writer died."""


class LogWriter:
    """Writes a log line by line. An earlier file of that name is moved aside.

    A write that fails raises RunError, and leaves the log without its last line for good.

    Args:
        path: The file to write.
        settings: The network's, if they are known.
        run: Whatever else is known of the run, as a small dict that JSON can hold.
        period: Samples a round. By default, what the settings give in today's air format.
    """

    def __init__(
        self,
        path: Path,
        settings: Settings | None = None,
        run: Mapping[str, Any] | None = None,
        period: int | None = None,
    ) -> None:
        header = _header_line(settings, run, period)
        storage.make_room([path])
        self.path = path
        self._file = storage.create(path)
        self._records = 0
        self._last_line_at: int | None = None
        self._write(header)

    def write(self, record: Record) -> None:
        self._write(json.dumps(fields.record_to_json(record), allow_nan=False))
        self._records += 1

    def close(self, finished: bool) -> None:
        """``finished`` tells that the run came to its own end."""
        if not self._file.closed:
            end = self._file.tell()
            self._write(json.dumps({"type": "end", "finished": finished, "records": self._records}))
            self._file.close()
            self._last_line_at = end

    def resume(self) -> None:
        """If the log has been closed, take its last line back and go on."""
        end, self._last_line_at = self._last_line_at, None
        if end is not None:
            with storage.writing(self.path):
                self._file = storage.reopen(self.path, end)

    def _write(self, line: str) -> None:
        if self._file.closed:
            raise RunError(f"cannot write {self.path}: it has been closed")
        try:
            with storage.writing(self.path):
                storage.write_all(self._file, line.encode() + b"\n")
        except RunError:
            self._file.close()
            raise


def _header_line(
    settings: Settings | None, run: Mapping[str, Any] | None, period: int | None
) -> str:
    if not isinstance(settings, Settings | None):
        raise InputError(f"settings must be a cmf.Settings or None, not {reprlib.repr(settings)}")
    header = {
        "type": "header",
        "format": FORMAT,
        "version": VERSION,
        "software": f"gr-cmf {__version__}",
        "started": datetime.datetime.now(datetime.timezone.utc).isoformat(timespec="seconds"),
        "settings": settings and fields.settings_to_json(settings),
        "period": period or (settings and Schedule(settings).period),
    }
    try:
        line = json.dumps({**header, "run": dict(run or {})}, allow_nan=False, default=_plain)
        _parse(line)
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"run must be a small dict that JSON can hold: {error}") from None
    return line


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Path):
        return str(value)
    raise TypeError(f"it holds {reprlib.repr(value)}")


def _parse(line: str) -> dict[str, Any]:
    if len(line.rstrip("\n")) > MAX_CHARACTERS:
        raise InputError(f"it is longer than {MAX_CHARACTERS} characters")
    return json_text.check_object("it", json_text.decode(line.strip()))


class LogReader:
    """Reads the header at once, and the records, one by one, each time it is iterated over.

    A log that breaks off is read up to the break. Any other damage raises InputError.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.ending = Ending.BROKEN
        """Known once the records have been read through."""
        self._warned = False
        number, header = next(self._lines(), (0, {}))
        if header.get("format") != FORMAT:
            lack = f'its first line lacks "format": "{FORMAT}"'
            reason = lack if header else "it has no whole line"
            raise InputError(f"{path} is not a gr-cmf log: {reason}")
        with self._at(number):
            json_text.check_version(header.get("version"), VERSION)
            known = header.get("settings")
            self.settings = None if known is None else fields.settings_from_json(known)
            self.period = _read_period(header.get("period"), self.settings)
            """Samples a round, on a link of samples."""
            self.run = json_text.check_object("run", header.get("run", {}))
            self.started = _read_time(header.get("started"))

    def __iter__(self) -> Iterator[Record]:
        ending, count = Ending.BROKEN, 0
        lines = self._lines()
        next(lines, None)
        for number, line in lines:
            with self._at(number):
                kind = line.get("type")
                if kind == "header" or ending != Ending.BROKEN:
                    raise InputError("the log has ended before it; keep each log in its own file")
                if not isinstance(kind, str):
                    raise InputError("it has no type")
                if kind == "end":
                    ending = self._read_end(line, count)
                record = fields.record_from_json(line) if kind in fields.RECORD_TYPES else None
            if record is not None:
                count += 1
                yield record
        self.ending = ending
        if ending == Ending.BROKEN:
            self._warn(f"breaks off after {count} records: it was cut short, or is being written")
        elif ending == Ending.STOPPED:
            self._warn(f"is of a run that was stopped after {count} records")

    def _read_end(self, line: dict[str, Any], count: int) -> Ending:
        written = check_integer("records", line.get("records"), 0)
        if written != count:
            self._warn(f"holds {count} records, but was written with {written}")
            return Ending.STOPPED
        return Ending.FINISHED if line.get("finished") is True else Ending.STOPPED

    def _lines(self) -> Iterator[tuple[int, dict[str, Any]]]:
        with json_text.open_text(self.path) as file:
            for number, line in enumerate(iter(lambda: file.readline(MAX_CHARACTERS + 1), ""), 1):
                if line.isspace() and len(line) <= MAX_CHARACTERS:
                    continue
                with self._at(number):
                    try:
                        value = _parse(line)
                    except json.JSONDecodeError as error:
                        if not line.endswith("\n"):
                            return  # The break.
                        raise InputError(f"it is not a line of JSON ({error.msg})") from None
                yield number, value

    @contextlib.contextmanager
    def _at(self, number: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.path}, line {number}: {error}") from None

    def _warn(self, fault: str) -> None:
        if not self._warned:
            _log.warning("%s %s", self.path, fault)
        self._warned = True


def _read_period(period: Any, settings: Settings | None) -> int | None:
    if period is not None:
        return check_integer("period", period, 1, 2**32)
    return None if settings is None else _period_of_format_1(settings)


def _period_of_format_1(settings: Settings) -> int:
    """The first release did not log it. Each term is a burst and its guard of 32 samples."""
    scheme = schemes.by_name(settings.scheme)
    period = 432 + scheme.slots * (1872 if settings.length == "short" else 6992)
    if settings.relays > 1:
        period += 40 * settings.timer_levels * settings.relays + 32
    if scheme.sounds:
        period += 112 + 192
    return period + (72 if settings.rate == "auto" else 0)


def _read_time(text: Any) -> datetime.datetime:
    try:
        time = datetime.datetime.fromisoformat(text)
    except (TypeError, ValueError):
        raise InputError(f"started must be a date and time, not {reprlib.repr(text)}") from None
    return time if time.tzinfo else time.replace(tzinfo=datetime.timezone.utc)
