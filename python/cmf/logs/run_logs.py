"""A log for each node of a run, in one directory."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import RunError
from ..modem.settings import Settings
from ..rounds import relay_name, user_name
from .fields import Record, node_name
from .log import LogWriter
from .storage import LOG_SUFFIX


class RunLogs:
    """Records come on a flowgraph's thread, which cannot stop the run, so failures wait."""

    def __init__(self, directory: Path, settings: Settings, run: Mapping[str, Any]) -> None:
        names = [*map(user_name, range(2)), *map(relay_name, range(settings.relays))]
        self._writers = {
            name: LogWriter(directory / f"{name}{LOG_SUFFIX}", settings, run) for name in names
        }
        self._failure: RunError | None = None

    def write(self, record: Record) -> None:
        try:
            self._writers[node_name(record)].write(record)
        except RunError as error:
            self._failure = self._failure or error

    def check(self) -> None:
        """Raise the first failure to write."""
        if self._failure is not None:
            raise self._failure

    def close(self, finished: bool) -> None:
        with contextlib.ExitStack() as every:
            for writer in self._writers.values():
                every.callback(writer.close, finished and self._failure is None)
