"""A user's two blocks."""

from pathlib import Path

import pmt

from ..protocol.encoder import PATIENCE, QUEUE_DEPTH
from ..protocol.messages import Codeword, Downlink, Report
from .base import DONE, SYSTEM, MessageBlock, handler
from .hosted import HostedDecoder, HostedEncoder
from .pdu import Pmt, datagram_from_pdu, from_pdu


class lattice_encoder(MessageBlock):
    """Sends a file or a stream, and datagrams, as one lattice codeword a round.

    It repeats what was lost.

    Args:
        user: 0 for A, 1 for B. Default: 0.
        rate: In bits a symbol, the same for both users. With auto it follows the link. Default: 1.
        length: Of a frame, the same for both users: short (1,024 symbols) or long (4,096).
            Default: short.
        file: A file or a pipe to send. Default: none.
        patience: Give up on a file after so many rounds without progress; 0 waits for ever.
            Default: 500.
        queue_depth: Datagrams that may wait. More are dropped and counted. Default: 1024.
        seed: Fixes the session number, so that a simulation repeats. Leave it out on the air.
            Default: None.
        wait_for_peer: Count patience only once the other user has been heard. Default: False.
        stream: Send a byte stream in the place of a file. Default: False.
        code: The kind of code: lattice, nested or guarded. With auto, user A picks the one that
            does best. Default: auto.

    Inputs:
        bytes: The stream, if there is one. Its source is held back to the link's pace.
        report: From this user's decoder.
        in: Datagrams, as byte PDUs of up to 65,535 bytes.

    Outputs:
        out: Codewords, for the link and for the own port of this user's decoder.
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
        stream: bool = False,
        code: str = "auto",
    ) -> None:
        super().__init__("lattice_encoder", ["out"])
        self._encoder = HostedEncoder(
            self,
            file,
            stream,
            user=user,
            rate=rate,
            length=length,
            patience=patience,
            queue_depth=queue_depth,
            seed=seed,
            wait_for_peer=wait_for_peer,
            code=code,
        )
        self._listen("in", self._on_datagram)
        self._listen("report", self._on_report)
        self.set_msg_handler(SYSTEM, self._on_feeder_done)
        self._enclose(inlet=self._encoder.inlet)

    @property
    def finished_exchange(self) -> bool:
        """Whether all files and streams have crossed."""
        return self._encoder.finished_exchange

    @property
    def room(self) -> int:
        """How many more datagrams the queue takes."""
        return self._encoder.room

    @handler
    def _on_datagram(self, pdu: Pmt) -> None:
        self._encoder.outgoing.put(datagram_from_pdu(pdu))

    @handler
    def _on_report(self, pdu: Pmt) -> None:
        if pmt.is_eof_object(pdu):
            self.system_handler(DONE)
            return
        self._encoder.prime()
        self._publish("out", self._encoder.encode(from_pdu(pdu, Report)))

    def _on_feeder_done(self, message: Pmt) -> None:
        """A source of datagrams may end while some are still to send. Only the link ends this."""

    def _finish(self) -> None:
        self._encoder.finish()

    def _pause(self) -> None:
        self._encoder.pause()


class user_decoder(MessageBlock):
    """Decodes the broadcast, removes this user's own message, and delivers the other's in order.

    Args:
        user: 0 for A, 1 for B. Default: 0.
        scheme: The same as the relays'. Default: m-cmf.
        file: Gets the other user's file, once it is whole and its checksum matches. Default: none.
        stream: Give the other user's file or stream as a byte stream instead. Default: False.

    Inputs:
        in: From the link.
        own: From this user's encoder.

    Outputs:
        bytes: The stream, if there is one. A slow sink holds the other user back.
        report: To this user's encoder.
        out: The other user's datagrams, as byte PDUs.
        log: One record a round.
    """

    def __init__(
        self, user: int = 0, scheme: str = "m-cmf", file: str | Path = "", stream: bool = False
    ) -> None:
        super().__init__("user_decoder", ["out", "report", "log"])
        self._decoder = HostedDecoder(self, user, scheme, file, stream)
        self._listen("in", self._on_downlink)
        self._listen("own", self._on_own)
        self._enclose(outlet=self._decoder.outlet)

    @handler
    def _on_own(self, pdu: Pmt) -> None:
        self._decoder.remember(from_pdu(pdu, Codeword))

    @handler
    def _on_downlink(self, pdu: Pmt) -> None:
        downlink = from_pdu(pdu, Downlink)
        self._catch_up("own", self._on_own)
        self._publish("report", self._decoder.decode(downlink))

    def _resume(self) -> None:
        self._decoder.resume()

    def _finish(self) -> None:
        self._decoder.finish()
        self._post_pdu("report", pmt.PMT_EOF)

    def _pause(self) -> None:
        self._decoder.pause()
