"""The log of every round as a block."""

import logging
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pmt

from ..errors import InputError, RunError
from ..logs.fields import Record
from ..logs.log import LogWriter
from ..modem.settings import Settings
from .base import DONE, SYSTEM, optional_path
from .pdu import Pmt
from .tap import RecordTap

_QUIET_SECONDS = 0.25

_log = logging.getLogger(__name__)


class round_log(RecordTap):
    """Writes each record at ``in``, from any number of ``log`` ports, as a line of ``file``.

    ``settings`` and ``run``, a dict of whatever else is known, go into the header. An earlier file
    of that name is moved aside.
    """

    def __init__(
        self,
        file: str | Path,
        settings: Settings | None = None,
        run: Mapping[str, Any] | None = None,
    ) -> None:
        path = optional_path(file)
        if path is None:
            raise InputError("round_log needs the name of a file")
        self._writer = LogWriter(path, settings, run)
        super().__init__(self._write, "round_log")
        self.failure = ""
        """Why the log could not be written. The rest of the flowgraph runs on."""
        self._finished = False
        self.set_msg_handler(SYSTEM, self._on_feeder_done)

    def stop(self) -> bool:
        super().stop()
        try:
            self._writer.close(self._finished)
        except RunError as error:
            self._fail(error)
        return True

    def _write(self, record: Record) -> None:
        try:
            self._writer.write(record)
        except RunError as error:
            self._fail(error)

    def _fail(self, error: RunError) -> None:
        if not self.failure:
            self.failure = str(error)
            _log.error("round_log: %s", error)

    def _on_feeder_done(self, message: Pmt) -> None:
        """GNU Radio would end this block with its first feeder; wait until all are quiet."""
        while not self._finished:
            self._catch_up("in", self._on_record)
            time.sleep(_QUIET_SECONDS)
            self._finished = not self.nmsgs(pmt.intern("in"))
        self.system_handler(DONE)
