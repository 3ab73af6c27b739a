"""The waveform link's two ends as blocks: samples in, timed bursts out, and PDUs for the node."""

import functools
from collections.abc import Sequence
from pathlib import Path

from ..modem.relay import RelayModem
from ..modem.settings import Settings
from ..modem.transmitter import BACK_OFF_DB
from ..modem.user import UserModem
from ..protocol.messages import Broadcast, Codeword, Flag
from .base import MessageBlock, handler
from .pdu import Pmt, from_pdu
from .remote import Mailbox, RemoteRelay, RemoteUser
from .sampler import Sampler


class _Inbox(MessageBlock):
    """Takes the node's answers on a thread of its own, while the sample thread waits for them."""

    def __init__(self, host: MessageBlock, kinds: Sequence[type]) -> None:
        super().__init__(host.name())
        self._kinds = kinds
        self.answers = Mailbox(waits_out_pauses=False)
        self.answers.close()  # If the port is not wired, this block never starts.
        self._listen("answers", self._on_answer)

    @handler
    def _on_answer(self, pdu: Pmt) -> None:
        self.answers.put(from_pdu(pdu, *self._kinds))

    def _resume(self) -> None:
        self.answers.resume()

    def _finish(self) -> None:
        self.answers.close()

    def _pause(self) -> None:
        self.answers.pause()


class user_modem(Sampler):
    """Locks to the beacon, corrects the user's clock, and turns codewords into OFDM bursts.

    It stands in for the fading_channel at one user. Use it to put your own blocks on the air.

    Args:
        user: 0 for A, 1 for B. Default: 0.
        settings: What all the nodes agree on. Default: Settings().
        back_off_db: How far a burst's RMS lies below full scale, in dB. Default: 14.
        tx_advance: A first guess at the radio's own delay, in samples. None is needed, since the
            node finds it by ranging. Default: 0.
        recording: A SigMF file for the received samples, with the bursts annotated. Default: none.

    Inputs:
        rx: Samples with rx_time tags, from a USRP Source or simulated_air.
        async_msgs: From the USRP Sink, to count late bursts.
        answers: From the encoder.

    Outputs:
        bursts: PDUs with a tx_time, for simulated_air, or for PDU to Tagged Stream and a USRP Sink.
        downlink: To the decoder.
        levels: What it hears of each node, for a live_view.
    """

    def __init__(
        self,
        user: int = 0,
        settings: Settings = Settings(),
        back_off_db: float = BACK_OFF_DB,
        tx_advance: float = 0,
        recording: str | Path = "",
    ) -> None:
        super().__init__("user_modem", ["downlink"])
        inbox = _Inbox(self, [Codeword])
        end = RemoteUser("the encoder", functools.partial(self._publish, "downlink"), inbox.answers)
        self._attach(UserModem, user, end, settings, back_off_db, tx_advance, recording)
        self._enclose(inbox)


class relay_modem(Sampler):
    """Sends or follows the beacon, measures both users' channels, and sends flags and broadcasts.

    It stands in for the fading_channel at one relay. Use it to put your own blocks on the air.

    Args:
        relay: Its id, from 0, different for each relay. Default: 0.
        settings: What all the nodes agree on. Default: Settings().
        back_off_db: How far a burst's RMS lies below full scale, in dB. Default: 14.
        tx_advance: A first guess at the radio's own delay, in samples. None is needed, since the
            node finds it by ranging. Default: 0.
        recording: A SigMF file for the received samples, with the bursts annotated. Default: none.

    Inputs:
        rx: Samples with rx_time tags, from a USRP Source or simulated_air.
        async_msgs: From the USRP Sink, to count late bursts.
        answers: From the selector.

    Outputs:
        bursts: PDUs with a tx_time, for simulated_air, or for PDU to Tagged Stream and a USRP Sink.
        uplink: To the compute block.
        flags: To the selector.
        levels: What it hears of each node, for a live_view.
    """

    def __init__(
        self,
        relay: int = 0,
        settings: Settings = Settings(),
        back_off_db: float = BACK_OFF_DB,
        tx_advance: float = 0,
        recording: str | Path = "",
    ) -> None:
        super().__init__("relay_modem", ["uplink", "flags"])
        inbox = _Inbox(self, [Flag, Broadcast])
        end = RemoteRelay(
            "the selector",
            functools.partial(self._publish, "uplink"),
            functools.partial(self._publish, "flags"),
            inbox.answers,
        )
        self._attach(RelayModem, relay, end, settings, back_off_db, tx_advance, recording)
        self._enclose(inbox)
