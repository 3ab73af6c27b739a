"""The log of every round as a block."""

import logging
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pmt

from ..errors import InputError, RunError
from ..logs.log import LogWriter
from ..modem.settings import Settings
from ..protocol.messages import RelayRecord, UserRecord
from .base import DONE, SYSTEM, MessageBlock, handler, optional_path
from .pdu import Pmt, from_pdu

_QUIET_SECONDS = 0.25

_log = logging.getLogger(__name__)


class round_log(MessageBlock):
    """Writes one line for each round at each node, for ``cmf report`` to turn into plots.

    Args:
        file: The log. An earlier file of that name is moved to the directory earlier-1,
            earlier-2... beside it.
        settings: The network's, for the header. With them the report gives goodput a second.
            Default: None.
        run: Other facts for the header. With {'channel': 'complex', 'snr_db': 18} and the
            settings, the report computes the outage that theory predicts; add 'link': 'symbol'
            for a fading_channel. Default: None.

    Inputs:
        in: From any number of log ports.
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
        super().__init__("round_log")
        self._listen("in", self._on_record)
        self.failure = ""
        """Why the log could not be written. The rest of the flowgraph runs on."""
        self._finished = False
        self.set_msg_handler(SYSTEM, self._on_feeder_done)

    def _resume(self) -> None:
        self._finished = False
        self._attempt(self._writer.resume)

    def _pause(self) -> None:
        self._catch_up("in", self._on_record)
        self._attempt(self._writer.close, self._finished)

    @handler
    def _on_record(self, pdu: Pmt) -> None:
        self._attempt(self._writer.write, from_pdu(pdu, UserRecord, RelayRecord))

    def _attempt(self, work: Callable[..., None], *arguments: object) -> None:
        try:
            work(*arguments)
        except RunError as error:
            if not self.failure:
                self.failure = str(error)
                _log.error("round_log: %s", error)

    def _on_feeder_done(self, message: Pmt) -> None:
        """Whether other people's blocks have ended cannot be known, so wait until all are quiet."""
        self._outlast_feeders("in", self._on_record)
        while not self._finished:
            self._catch_up("in", self._on_record)
            time.sleep(_QUIET_SECONDS)
            self._finished = not self.nmsgs(pmt.intern("in"))
        self.system_handler(DONE)
