"""What all the message blocks share."""

import functools
import logging
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import pmt
from gnuradio import gr

from ..errors import InputError
from . import lifetime
from .native import keep_thread_state, release_thread_state
from .pdu import Pmt, to_pdu
from .shell import Shell

B = TypeVar("B", bound="MessageBlock")

SYSTEM = pmt.intern("system")
DONE = pmt.cons(pmt.intern("done"), pmt.from_long(1))

_POLL_SECONDS = 0.002

_running: "set[MessageBlock]" = set()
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
    """A block that needs no Python reference, and can be stopped and started again.

    GNU Radio calls ``stop`` both at a flowgraph's end and when it is only locked or stopped for a
    while. So subclasses override ``_resume``, ``_pause`` and ``_finish`` instead.
    """

    def __init__(self, name: str, outputs: Iterable[str] = (), **streams: Any) -> None:
        lifetime.tidy()
        super().__init__(name, streams.get("in_sig"), streams.get("out_sig"))
        self._label = name
        self._shell: Shell | None = None
        self.dropped = 0
        """PDUs that were malformed, or came when the queue was full."""
        self.on_record: Callable[[Any], None] = lambda record: None
        """Is called with each record that goes to ``log``, wired or not, on this block's thread."""
        self._inputs: list[str] = []
        self._outputs = {port: pmt.intern(port) for port in outputs}
        for port in self._outputs.values():
            self.message_port_register_out(port)

    def to_basic_block(self) -> Any:
        """What GNU Radio wires when this block is connected."""
        parts = [self.gateway] if self._shell is None else [self._shell, self.gateway]
        halves = [part.to_basic_block() for part in parts]
        lifetime.keep(self, halves)
        return halves[0]

    def start(self) -> bool:
        lifetime.note_start(self)
        _running.add(self)
        self._call_safely(self._resume)
        return True

    def stop(self) -> bool:
        if self.finished() or self.detail().done():
            self._call_safely(self._finish)
        self._call_safely(self._pause)
        _running.discard(self)
        release_thread_state()
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        keep_thread_state()  # For blocks with a stream input, this comes before every work call.
        return [1] * ninputs

    def _call_safely(self, hook: Callable[[], None]) -> None:
        try:
            hook()
        except Exception:  # Left to GNU Radio, it would abort the process or hang the flowgraph.
            _log.exception("%s failed as the flowgraph started or stopped", self._label)

    def _resume(self) -> None:
        """The flowgraph starts, for the first time or again."""

    def _finish(self) -> None:
        """This block has come to its own end. ``_pause`` follows."""

    def _pause(self) -> None:
        """The flowgraph stops, perhaps for good. Leave every file in order."""

    def _retire(self) -> None:
        """No flowgraph holds this block any more, so its buffers can go at once."""
        for block in (self, *(self._shell.helpers if self._shell else ())):
            block.set_detail(None)

    def _enclose(
        self,
        inbox: "MessageBlock | None" = None,
        inlet: "MessageBlock | None" = None,
        outlet: "MessageBlock | None" = None,
    ) -> None:
        """Offer the ports of these helpers, which need threads of their own, as this block's."""
        if (inbox, inlet, outlet) != (None, None, None):
            self._shell = Shell(self, inbox, inlet, outlet)

    def _listen(self, port: str, method: Callable[[Pmt], None]) -> None:
        self._inputs.append(port)
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), method)

    def _post_pdu(self, port: str, pdu: Pmt) -> None:
        self.gateway.message_port_pub(self._outputs[port], pdu)

    def _publish(self, port: str, message: Any) -> None:
        if self._wired(port):
            self._post_pdu(port, to_pdu(message))

    def _log_record(self, record: Any) -> None:
        self.on_record(record)
        self._publish("log", record)

    def _wired(self, port: str) -> bool:
        return not pmt.is_null(self.gateway.message_subscribers(self._outputs[port]))

    def _catch_up(self, port: str, method: Callable[[Pmt], None]) -> None:
        """Handle now what waits at ``port``. GNU Radio keeps no order between ports."""
        key = pmt.intern(port)
        while self.nmsgs(key):
            method(self.delete_head_nowait(key))

    def _outlast_feeders(self, port: str, method: Callable[[Pmt], None]) -> None:
        """Serve ``port`` until all our blocks that log to it have stopped.

        GNU Radio would end this block as soon as one of them had.
        """
        address = pmt.cons(self.alias_pmt(), pmt.intern(port))
        while any(block._logs_to(address) for block in _running.copy()):
            self._catch_up(port, method)
            time.sleep(_POLL_SECONDS)

    def _logs_to(self, address: Pmt) -> bool:
        return pmt.list_has(self.message_subscribers(pmt.intern("log")), address)

    def _drop(self, error: Exception) -> None:
        self.dropped += 1
        # The first few, then ever fewer, so that a flood cannot drown the console.
        if self.dropped <= 10 or self.dropped.bit_count() == 1:
            trace = None if isinstance(error, InputError) else error
            _log.warning(
                "%s dropped a PDU (%d so far): %s", self._label, self.dropped, error, exc_info=trace
            )
