"""A user's two blocks."""

import contextlib
import weakref
from pathlib import Path

import pmt

from ..errors import InputError
from ..files import prepare_output, set_aside
from ..protocol.decoder import UserDecoder
from ..protocol.encoder import PATIENCE, QUEUE_DEPTH, UserEncoder
from ..protocol.messages import Codeword, Downlink, Report, Status
from .base import DONE, SYSTEM, MessageBlock, handler, optional_path
from .pdu import Pmt, datagram_from_pdu, datagram_to_pdu, from_pdu

# The files that this process's encoders are sending, which no decoder may write over.
_sending: "weakref.WeakKeyDictionary[UserEncoder, Path]" = weakref.WeakKeyDictionary()


class lattice_encoder(MessageBlock):
    """Sends ``file`` and the datagrams at ``in`` as one lattice codeword a round.

    Ports: ``in`` (byte PDUs), ``report`` (from this user's decoder); ``out`` (to the link, and to
    the decoder's ``own``).
    """

    def __init__(
        self,
        user: int = 0,
        rate: float | str = 1,
        length: str = "short",
        file: str | Path = "",
        patience: int = PATIENCE,
        queue_depth: int = QUEUE_DEPTH,
        seed: int | None = None,
        wait_for_peer: bool = False,
    ) -> None:
        super().__init__("lattice_encoder", ["out"])
        self._encoder = UserEncoder(
            user,
            rate,
            length,
            optional_path(file),
            patience=patience,
            queue_depth=queue_depth,
            seed=seed,
            wait_for_peer=wait_for_peer,
        )
        if self._encoder.outgoing.file is not None:
            _sending[self._encoder] = self._encoder.outgoing.file
        self._listen("in", self._on_datagram)
        self._listen("report", self._on_report)
        self.set_msg_handler(SYSTEM, self._on_feeder_done)

    @property
    def finished_exchange(self) -> bool:
        """Whether all files have crossed."""
        return self._encoder.status == Status.FINISHED

    @property
    def room(self) -> int:
        """How many more datagrams the queue takes."""
        return self._encoder.outgoing.room

    @handler
    def _on_datagram(self, pdu: Pmt) -> None:
        self._encoder.outgoing.put(datagram_from_pdu(pdu))

    @handler
    def _on_report(self, pdu: Pmt) -> None:
        if pmt.is_eof_object(pdu):
            self.system_handler(DONE)
            return
        report = from_pdu(pdu, Report)
        silence = Codeword(report.send_round, status=Status.FAILED)
        self._answer("out", lambda: self._encoder.encode(report), silence)

    def _on_feeder_done(self, message: Pmt) -> None:
        """A source of datagrams may end while some are still to send. Only the link ends this."""

    def stop(self) -> bool:
        _sending.pop(self._encoder, None)
        return True


class user_decoder(MessageBlock):
    """Decodes the broadcast, removes this user's own message, and delivers the other's in order.

    Ports: ``in`` (from the link), ``own`` (from this user's encoder); ``out`` (byte PDUs),
    ``report`` (to the encoder), ``log``.
    """

    def __init__(self, user: int = 0, scheme: str = "m-cmf", file: str | Path = "") -> None:
        super().__init__("user_decoder", ["out", "report", "log"])
        self._file = optional_path(file)
        self._decoder = UserDecoder(
            user,
            scheme,
            self._file,
            deliver=lambda datagram: self._post_pdu("out", datagram_to_pdu(datagram)),
            log=lambda record: self._publish("log", record),
        )
        self._listen("in", self._on_downlink)
        self._listen("own", self._on_own)

    @handler
    def _on_own(self, pdu: Pmt) -> None:
        self._decoder.remember(from_pdu(pdu, Codeword))

    @handler
    def _on_downlink(self, pdu: Pmt) -> None:
        downlink = from_pdu(pdu, Downlink)
        self._catch_up("own", self._on_own)
        try:
            report = self._decoder.decode(downlink)
        except Exception as error:
            self._drop(error)
            report = self._decoder.report(downlink)  # The link waits for an answer.
        self._publish("report", report)

    def start(self) -> bool:
        try:
            if self._file is not None:
                prepare_output(self._file, list(_sending.values()))
        except InputError as error:
            self._decoder.fail(str(error))
            self._file = None
        return True

    def stop(self) -> bool:
        self._decoder.incoming.close()
        self._post_pdu("report", pmt.PMT_EOF)
        if self._file is not None and not self._decoder.incoming.has_file:
            with contextlib.suppress(OSError):  # An exception here would abort the process.
                set_aside(self._file)
        return True
