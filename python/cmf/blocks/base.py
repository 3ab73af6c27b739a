"""What all the message blocks share."""

import functools
import logging
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import pmt
from gnuradio import gr

from ..errors import InputError
from .pdu import Pmt, to_pdu
from .threads import keep_thread_state

B = TypeVar("B", bound="MessageBlock")

SYSTEM = pmt.intern("system")
DONE = pmt.cons(pmt.intern("done"), pmt.from_long(1))

_log = logging.getLogger(__name__)


def optional_path(name: str | Path | None) -> Path | None:
    """GRC leaves an unused file name empty."""
    return Path(name).expanduser() if name else None


def numbered_ports(name: str, count: int) -> list[list[str]]:
    """The names of each of ``count`` ports. GRC leaves the number off a lone one."""
    return [[f"{name}0", name]] if count == 1 else [[f"{name}{i}"] for i in range(count)]


def handler(method: Callable[[B, Pmt], None]) -> Callable[[B, Pmt], None]:
    """Drop and count a PDU that cannot be handled. An exception would end the block's thread."""

    @functools.wraps(method)
    def guarded(self: B, pdu: Pmt) -> None:
        keep_thread_state()
        try:
            method(self, pdu)
        except Exception as error:
            self._drop(error)

    return guarded


class MessageBlock(gr.basic_block):
    def __init__(self, name: str, outputs: Iterable[str] = (), **streams: Any) -> None:
        super().__init__(name, streams.get("in_sig"), streams.get("out_sig"))
        self._label = name
        self.dropped = 0
        """PDUs that were malformed, or came when the queue was full."""
        self._outputs = {port: pmt.intern(port) for port in outputs}
        for port in self._outputs.values():
            self.message_port_register_out(port)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        keep_thread_state()  # For blocks with a stream input, this comes before every work call.
        return [noutput_items] * ninputs

    def _listen(self, port: str, method: Callable[[Pmt], None]) -> None:
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), method)

    def _post_pdu(self, port: str, pdu: Pmt) -> None:
        self.message_port_pub(self._outputs[port], pdu)

    def _publish(self, port: str, message: Any) -> None:
        if self._wired(port):
            self._post_pdu(port, to_pdu(message))

    def _wired(self, port: str) -> bool:
        return not pmt.is_null(self.message_subscribers(self._outputs[port]))

    def _answer(self, port: str, work: Callable[[], Any], silence: Any) -> None:
        """Publish what ``work`` returns. The link waits for an answer, so failure is silence."""
        try:
            silence = work()
        finally:
            self._publish(port, silence)

    def _catch_up(self, port: str, method: Callable[[Pmt], None]) -> None:
        """Handle now what waits at ``port``. GNU Radio keeps no order between ports."""
        key = pmt.intern(port)
        while self.nmsgs(key):
            method(self.delete_head_nowait(key))

    def _drop(self, error: Exception) -> None:
        self.dropped += 1
        # The first few, then ever fewer, so that a flood cannot drown the console.
        if self.dropped <= 10 or self.dropped.bit_count() == 1:
            trace = None if isinstance(error, InputError) else error
            _log.warning(
                "%s dropped a PDU (%d so far): %s", self._label, self.dropped, error, exc_info=trace
            )
