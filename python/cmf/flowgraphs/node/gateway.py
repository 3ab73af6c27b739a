"""Datagrams between the host's network and a user node."""

import logging
import select
import threading
from collections.abc import Callable

from ...blocks.base import MessageBlock, handler
from ...blocks.pdu import Pmt, datagram_from_pdu, datagram_to_pdu
from .endpoints import Endpoint

_IDLE_SECONDS = 0.1
_FULL_SECONDS = 0.005

_log = logging.getLogger(__name__)


class Gateway(MessageBlock):
    """Reads from ``endpoint`` only while ``has_room``, and so leaves it to the kernel to drop.

    GNU Radio's Socket PDU and TUNTAP PDU read all that comes, into a message queue with no bound.

    Ports: ``in`` (from the node's ``out``); ``out`` (to the node's ``in``).
    """

    def __init__(self, endpoint: Endpoint, has_room: Callable[[], bool]) -> None:
        super().__init__("gateway", ["out"])
        self._endpoint, self._has_room = endpoint, has_room
        self._stopping = threading.Event()
        self.counts = {"datagrams_in": 0, "datagrams_out": 0, "datagrams_refused": 0}
        self._listen("in", self._on_datagram)

    def _resume(self) -> None:
        self._stopping.clear()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _pause(self) -> None:
        self._stopping.set()
        self._reader.join()

    def _read(self) -> None:
        while not self._stopping.is_set():
            if not self._has_room():
                self._stopping.wait(_FULL_SECONDS)
            elif select.select([self._endpoint], [], [], _IDLE_SECONDS)[0]:
                self._forward()

    def _forward(self) -> None:
        try:
            datagram = self._endpoint.read()
        except OSError:  # News that an earlier one found no listener, or the interface is gone.
            self._stopping.wait(_FULL_SECONDS)
        else:
            self.counts["datagrams_in"] += 1
            self._post_pdu("out", datagram_to_pdu(datagram))

    @handler
    def _on_datagram(self, pdu: Pmt) -> None:
        try:
            self._endpoint.write(datagram_from_pdu(pdu))
        except OSError as error:
            if not self.counts["datagrams_refused"]:
                _log.warning("the host did not take a datagram: %s", error.strerror)
            self.counts["datagrams_refused"] += 1
        else:
            self.counts["datagrams_out"] += 1
