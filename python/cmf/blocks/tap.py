"""Hands the records on ``log`` ports to plain Python."""

from collections.abc import Callable
from typing import Any

from ..protocol.messages import RelayRecord, UserRecord
from .base import DONE, SYSTEM, MessageBlock, handler
from .pdu import Pmt, from_pdu


class RecordTap(MessageBlock):
    """Port: ``in``, from any number of ``log`` ports."""

    def __init__(self, consume: Callable[[UserRecord | RelayRecord], None]) -> None:
        super().__init__("record_tap")
        self._consumer = consume
        self._listen("in", self._on_record)
        self.set_msg_handler(SYSTEM, self._on_feeder_done)

    def to_basic_block(self) -> Any:
        """Its owner keeps it. ``consume`` may refer to the flowgraph, which could then never go."""
        return self.gateway.to_basic_block()

    @handler
    def _on_record(self, pdu: Pmt) -> None:
        self._consumer(from_pdu(pdu, UserRecord, RelayRecord))  # type: ignore[arg-type]

    def _on_feeder_done(self, message: Pmt) -> None:
        self._outlast_feeders("in", self._on_record)
        self.system_handler(DONE)

    def _pause(self) -> None:
        self._catch_up("in", self._on_record)
