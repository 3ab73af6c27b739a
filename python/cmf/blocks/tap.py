"""Hands the records on ``log`` ports to plain Python."""

from collections.abc import Callable

from ..protocol.messages import RelayRecord, UserRecord
from .base import MessageBlock, handler
from .pdu import Pmt, from_pdu


class RecordTap(MessageBlock):
    """Port: ``in``, from any number of ``log`` ports."""

    def __init__(
        self, consume: Callable[[UserRecord | RelayRecord], None], name: str = "record_tap"
    ) -> None:
        super().__init__(name)
        self._consumer = consume
        self._listen("in", self._on_record)

    @handler
    def _on_record(self, pdu: Pmt) -> None:
        self._consumer(from_pdu(pdu, UserRecord, RelayRecord))  # type: ignore[arg-type]

    def stop(self) -> bool:
        self._catch_up("in", self._on_record)  # A block quits as soon as one feeder has.
        return True
