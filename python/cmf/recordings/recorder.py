"""Received samples as SigMF, with the bursts annotated."""

import contextlib
import datetime
import heapq
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..errors import RunError
from ..logs import storage
from ..logs.fields import settings_to_json
from ..modem.beacon import AIR_VERSION
from ..modem.schedule import Stage
from ..modem.settings import Settings
from .metadata_writer import MetadataWriter

VERSION = 1
"""Of the ``cmf`` extension."""

_SIGMF_VERSION = "1.2.0"
_HELD_BACK = 16  # A search may find a beacon after a later burst, and SigMF wants them in order.


class Recorder:
    """Writes ``path``.sigmf-data and ``path``.sigmf-meta. Earlier ones are moved aside.

    ``frequency`` is the carrier in Hz, and may be set until the first write. A write that fails
    raises RunError. Until it is closed, a recording can be read but says that it is unfinished.
    """

    def __init__(
        self, path: Path, node: str, settings: Settings, frequency: float | None = None
    ) -> None:
        meta, data = storage.sigmf_paths(path)
        storage.make_room([meta, data])
        self._meta_path, self._data_path = meta, data
        self.frequency = frequency
        self._facts: dict[str, Any] = {
            "core:datatype": "cf32_le",
            "core:sample_rate": float(settings.samp_rate),
            "core:version": _SIGMF_VERSION,
            "core:recorder": f"gr-cmf {__version__}",
            "core:description": f"What {node} of a two-way relay network received",
            "core:extensions": [{"name": "cmf", "version": f"{VERSION}.0.0", "optional": True}],
            "cmf:version": VERSION,
            "cmf:air_format": AIR_VERSION,
            "cmf:node": node.lower().replace(" ", "_"),
            "cmf:settings": settings_to_json(settings),
        }
        self._data = storage.create(data)
        with storage.writing(meta):
            self._metadata = MetadataWriter(meta, self._facts)
        self._count = self._capture_start = self._last_annotated = 0
        self._next_time: int | None = None
        self._fraction = 0.0
        self._resumable = False
        self._bursts: list[tuple[int, int, str, int]] = []  # Start, length, stage, round.

    def write(
        self, time: int, samples: np.ndarray, samp_rate: float, fraction: float = 0.0
    ) -> None:
        """Append samples that start at ``time + fraction``. A jump starts a new capture."""
        if time != self._next_time or fraction != self._fraction:
            self._fraction = fraction
            with self._writing(self._meta_path):
                self._start_capture(time, samp_rate)
        with self._writing(self._data_path):
            storage.write_all(self._data, np.ascontiguousarray(samples, "<c8").view(np.uint8).data)
        self._count += len(samples)
        self._next_time = time + len(samples)

    def annotate(self, stage: Stage, round: int, time: int, count: int) -> None:
        """Mark a burst among the samples since the last jump in time."""
        start = self._count + time - (self._next_time or 0)
        first, end = max(start, self._capture_start), min(start + count, self._count)
        if self._last_annotated <= first < end:
            heapq.heappush(self._bursts, (first, end - first, stage.value, round))
        with self._writing(self._meta_path):
            self._write_annotations(keep=_HELD_BACK)

    def close(self) -> None:
        if self._data.closed:
            return
        with self._writing(self._meta_path):
            self._write_annotations(keep=0)
            self._metadata.rewrite({**self._facts, "cmf:sample_count": self._count}, last=True)
        self._release()
        self._resumable = True

    def resume(self) -> None:
        """If the recording has been closed, go on with it."""
        if self._resumable:
            self._resumable = False
            with storage.writing(self._data_path):
                self._metadata.reopen(self._facts)
                self._data = storage.reopen(self._data_path, self._data_path.stat().st_size)

    def _start_capture(self, time: int, samp_rate: float) -> None:
        capture: dict[str, Any] = {"core:sample_start": self._count, "core:global_index": int(time)}
        if self._fraction:
            capture["cmf:fraction"] = self._fraction
        if self.frequency is not None:
            capture["core:frequency"] = float(self.frequency)
        if self._next_time is None:
            now = datetime.datetime.now(datetime.timezone.utc)
            capture["core:datetime"] = now.strftime("%Y-%m-%dT%H:%M:%SZ")
            self._facts["core:sample_rate"] = float(samp_rate)  # What the radio really gives.
            self._metadata.rewrite(self._facts)
        self._metadata.add_capture(capture)
        self._capture_start = self._count

    def _write_annotations(self, keep: int) -> None:
        while len(self._bursts) > keep:
            start, count, label, round = heapq.heappop(self._bursts)
            span = {"core:sample_start": int(start), "core:sample_count": int(count)}
            self._metadata.add_annotation({**span, "core:label": label, "cmf:round": int(round)})
            self._last_annotated = start

    @contextlib.contextmanager
    def _writing(self, path: Path) -> Iterator[None]:
        if self._data.closed:
            raise RunError(f"cannot write {path}: it has been closed")
        try:
            with storage.writing(path):
                yield
        except RunError:
            self._data.truncate(self._count * np.dtype("<c8").itemsize)
            self._release()
            raise

    def _release(self) -> None:
        self._data.close()
        self._metadata.close()
