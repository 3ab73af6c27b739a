"""Reads recorded samples back in pieces: SigMF, or a raw file of GNU Radio's or UHD's."""

import contextlib
import itertools
import logging
import math
import reprlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..errors import InputError, check_choice, check_integer, check_number
from ..logs import json_text
from ..logs.fields import settings_from_json
from ..logs.storage import DATA_SUFFIX, META_SUFFIX, sigmf_paths
from ..modem.settings import Settings
from . import metadata_reader
from .metadata_reader import BrokenOff
from .recorder import VERSION

STANDARD_INPUT = Path("-")

_PIECE = 1 << 16
_LAST_INDEX = 2**63 - 1
_PARTS = {  # The type of I and of Q.
    "cf32_le": "<f4",
    "cf32_be": ">f4",
    "cf64_le": "<f8",
    "cf64_be": ">f8",
    "ci32_le": "<i4",
    "ci32_be": ">i4",
    "ci16_le": "<i2",
    "ci16_be": ">i2",
    "ci8": "i1",
}
_RAW_FORMATS = {"complex64": "cf32_le", "sc16": "ci16_le"}
_SUFFIXES = {
    "sigmf": (META_SUFFIX, DATA_SUFFIX),
    "complex64": (".complex64", ".c64", ".cf32", ".fc32", ".cfile"),
    "sc16": (".sc16", ".cs16", ".ci16"),
}

_log = logging.getLogger(__name__)


class Playback:
    """Iterating gives pieces of complex64 samples, each after the time of its first.

    A pipe can be played only once. ``open_recording`` makes one of these.

    Attributes:
        node: Who recorded it, such as ``relay_0``. A raw file tells neither this nor the next two.
        settings: The network's.
        samp_rate: Samples a second.
        fraction: The part of a sample by which the time of the last piece given was later.
        sample_count: None for a pipe. It is fixed on opening, so that playback ends even if the
            file is still growing.
    """

    node: str | None = None
    settings: Settings | None = None
    samp_rate: float | None = None
    air_format: int | None = None
    fraction: float = 0.0

    def __init__(self, data: Path, datatype: str) -> None:
        self.data = data
        self.files = [data]
        self._part = np.dtype(_PARTS[datatype])
        self.sample_count: int | None = None
        if data == STANDARD_INPUT and (sys.stdin is None or sys.stdin.isatty()):
            raise InputError("- means standard input, but nothing is piped into it")
        if not _is_pipe(data):
            json_text.check_regular_file(data)
            self.sample_count = self._whole_samples(data.stat().st_size)

    def __iter__(self) -> Iterator[tuple[int, np.ndarray]]:
        last = _LAST_INDEX if self.sample_count is None else self.sample_count
        captures = itertools.chain([(0, 0, 0.0)], self._captures(), [(last, 0, 0.0)])
        with self._open() as file:
            for (first, time, self.fraction), (following, *_) in itertools.pairwise(captures):
                end = min(following, last)
                for start in range(first, end, _PIECE):
                    count = min(end - start, _PIECE)
                    if len(samples := self._read(file, count)):
                        yield time + start - first, samples
                    if len(samples) < count:
                        return

    def samples(self) -> np.ndarray:
        """All of them at once, as complex64, with nothing to mark an overflow's gap."""
        return np.concatenate([np.zeros(0, np.complex64), *(piece for _, piece in self)])

    def _open(self) -> contextlib.AbstractContextManager[BinaryIO]:
        if self.data == STANDARD_INPUT:
            return contextlib.nullcontext(sys.stdin.buffer)
        return self.data.open("rb")

    def _whole_samples(self, size: int) -> int:
        count, rest = divmod(size, 2 * self._part.itemsize)
        if rest:
            _log.warning("%s is cut short: it ends within a sample", self.data)
        return count

    def _captures(self) -> Iterator[tuple[int, int, float]]:
        """Where the time jumps: the sample's place in the file, its time, and the fraction."""
        return iter(())

    def _read(self, file: BinaryIO, count: int) -> np.ndarray:
        data = file.read(count * 2 * self._part.itemsize)
        count = self._whole_samples(len(data))
        with np.errstate(over="ignore", invalid="ignore"):  # The modem blanks what is not finite.
            parts = np.frombuffer(data, self._part, 2 * count).astype(np.float32)
        if self._part.kind == "i":
            parts /= np.iinfo(self._part).max
        return parts.view(np.complex64)


class _SigmfPlayback(Playback):
    def __init__(self, path: Path) -> None:
        self._meta, data = sigmf_paths(path)
        facts = self._survey()
        try:
            datatype, written = self._read_facts(facts)
        except InputError as error:
            raise InputError(f"{self._meta}: {error}") from None
        super().__init__(data, datatype)
        self.files.append(self._meta)
        last_capture = max((start for start, *_ in self._captures()), default=0)
        present = math.inf if self.sample_count is None else self.sample_count
        if max(written or 0, last_capture) > present:
            _log.warning("%s is cut short: it breaks off after %d samples", data, present)
        elif written is None and "cmf:version" in facts:
            _log.warning("%s is unfinished: its run was cut short, or is still going", self._meta)

    def _survey(self) -> dict[str, Any]:
        """The global object. The rest is read through only to see that it is all there."""
        facts = None
        try:
            for name, value in metadata_reader.entries(self._meta):
                facts = value if name == "global" else facts
        except BrokenOff:
            if facts is None:
                raise InputError(
                    f"{self._meta} is cut short before it says what the samples are; "
                    "replay them as a raw file, with --format and the settings"
                ) from None
            _log.warning("%s is cut short; reading it up to the break", self._meta)
        if not isinstance(facts, dict):
            raise InputError(f"{self._meta} is not SigMF metadata: it has no global object")
        return facts

    def _read_facts(self, facts: dict[str, Any]) -> tuple[str, int | None]:
        json_text.check_version(facts.get("cmf:version", VERSION), VERSION)
        if not str(facts.get("core:version", "1.")).startswith(("0.", "1.")):
            version = reprlib.repr(facts["core:version"])
            raise InputError(f"it is SigMF {version}, and this gr-cmf reads SigMF 1")
        if facts.get("core:num_channels", 1) != 1:
            raise InputError("core:num_channels must be 1: a relay has one antenna")
        if facts.get("core:trailing_bytes") or facts.get("core:dataset"):
            raise InputError(f"the samples must be alone in a {DATA_SUFFIX} file")
        if "cmf:settings" in facts:
            self.settings = settings_from_json(facts["cmf:settings"])
        if "cmf:version" in facts:  # The first release knew one format, and did not name it.
            self.air_format = check_integer("cmf:air_format", facts.get("cmf:air_format", 1), 1, 15)
        if "cmf:node" in facts:
            self.node = str(facts["cmf:node"])
        if "core:sample_rate" in facts:
            self.samp_rate = check_number("core:sample_rate", facts["core:sample_rate"], 1e4, 1e9)
        self._offset = _index(facts, "core:offset") or 0
        datatype = check_choice("core:datatype", facts.get("core:datatype", "missing"), _PARTS)
        return datatype, _index(facts, "cmf:sample_count")

    def _captures(self) -> Iterator[tuple[int, int, float]]:
        previous = 0
        try:
            for name, value in metadata_reader.entries(self._meta):
                if name == "captures":
                    previous, time, fraction = self._read_capture(value, previous)
                    if time is not None:
                        yield previous, time, fraction
        except BrokenOff:
            return

    def _read_capture(self, value: Any, previous: int) -> tuple[int, int | None, float]:
        try:
            capture = json_text.check_object("it", value)
            if capture.get("core:header_bytes"):
                raise InputError(f"the samples must be alone in a {DATA_SUFFIX} file")
            start = max((_index(capture, "core:sample_start") or 0) - self._offset, 0)
            if start < previous:
                raise InputError("it starts before the capture ahead of it")
            fraction = check_number("cmf:fraction", capture.get("cmf:fraction", 0), -1, 1)
            return start, _index(capture, "core:global_index"), fraction
        except InputError as error:
            raise InputError(f"{self._meta}, a capture: {error}") from None


def _is_pipe(path: Path) -> bool:
    with contextlib.suppress(OSError):  # Whoever opens it will name the cause.
        return path == STANDARD_INPUT or path.is_fifo()
    return False


def _index(entry: dict[str, Any], name: str) -> int | None:
    return check_integer(name, entry[name], 0, _LAST_INDEX) if name in entry else None


def open_recording(path: Path, format: str | None = None) -> Playback:
    """``format`` is sigmf, complex64 or sc16. Without it, the file's name must tell;
    a pipe is taken for complex64.
    """
    format = check_choice("format", format or _format_of(path), _SUFFIXES)
    if format == "sigmf" and path == STANDARD_INPUT:
        raise InputError("a SigMF recording is two files, so standard input takes only raw samples")
    return _SigmfPlayback(path) if format == "sigmf" else Playback(path, _RAW_FORMATS[format])


def _format_of(path: Path) -> str:
    for format, suffixes in _SUFFIXES.items():
        if path.suffix.lower() in suffixes:
            return format
    if _is_pipe(path):
        return "complex64"
    if path.is_dir():
        raise InputError(f"{path} is a directory; name a recording, such as relay_0{META_SUFFIX}")
    if sigmf_paths(path)[0].exists():
        return "sigmf"
    json_text.check_regular_file(path)
    if path.suffix == ".sigmf":
        raise InputError(f"{path} is an archive; unpack it with tar, and name its {META_SUFFIX}")
    raise InputError(
        f"the name {path} does not tell what it holds; give --format complex64 for a file of "
        "GNU Radio's, or --format sc16 for one of UHD's"
    )
