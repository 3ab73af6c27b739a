"""The waveform link's two ends as blocks: samples in, timed bursts out, and PDUs for the node."""

import logging
from collections.abc import Sequence
from pathlib import Path

from gnuradio import gr

from ..modem.base import BACK_OFF_DB
from ..modem.relay import RelayModem
from ..modem.settings import Settings
from ..modem.user import UserModem
from ..protocol.messages import Broadcast, Codeword, Flag, Status
from ..simulation.network import warm_up
from .base import optional_path
from .remote import RemoteRelay, RemoteUser
from .sampler import Inbox, Sampler

_ALWAYS_COUNTED = ("beacons_heard", "beacons_sent", "bursts", "overflows")


def _warm_up_quietly(settings: Settings) -> None:
    """The news of the simulated nodes that this runs would pass for news from the air."""
    before = logging.root.manager.disable
    logging.disable(max(before, logging.INFO))
    try:
        warm_up(settings.scheme, settings.rate, settings.length)
    finally:
        logging.disable(before)


class _ModemBlock(gr.hier_block2):
    def __init__(
        self, name: str, settings: Settings, outputs: Sequence[str], kinds: Sequence[type]
    ) -> None:
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__(name, samples, gr.io_signature(0, 0, 0))
        _warm_up_quietly(settings)
        self._sampler = Sampler(name, outputs)
        self._inbox = Inbox(name, kinds)
        self.connect(self, self._sampler)
        for port in ("bursts", *outputs):
            self.message_port_register_hier_out(port)
            self.msg_connect(self._sampler, port, self, port)
        for port in ("answers", "async_msgs"):
            self.message_port_register_hier_in(port)
            self.msg_connect(self, port, self._inbox, port)

    def counts(self) -> dict[str, int]:
        """Samples, beacons, bursts, overflows and late bursts so far."""
        counts = dict.fromkeys(_ALWAYS_COUNTED, 0) | dict(self._sampler.modem.counts)
        return counts | {"samples": self._sampler.samples, "late_bursts": self._inbox.late_bursts}

    @property
    def status(self) -> Status:
        """How a user's exchange of files stands; FAILED also if the modem itself has."""
        return Status.FAILED if self._sampler.failed else Status(self._sampler.modem.status)


class user_modem(_ModemBlock):
    """Locks to the beacon, and carries a user's PDUs over the air.

    Ports: samples, ``answers`` (from the encoder), ``async_msgs`` (from a USRP sink); ``bursts``,
    ``downlink`` (to the decoder).
    """

    def __init__(
        self,
        user: int = 0,
        settings: Settings = Settings(),
        back_off_db: float = BACK_OFF_DB,
        tx_advance: float = 0,
        recording: str | Path = "",
    ) -> None:
        super().__init__("user_modem", settings, ["downlink"], [Codeword])
        sampler = self._sampler
        end = RemoteUser("the encoder", sampler.sender("downlink"), self._inbox.answers)
        modem = UserModem(user, end, settings, sampler.transmit, back_off_db, tx_advance)
        sampler.attach(modem, optional_path(recording))


class relay_modem(_ModemBlock):
    """Sends or follows the beacon, and carries a relay's PDUs over the air.

    Ports: samples, ``answers`` (from the selector), ``async_msgs`` (from a USRP sink); ``bursts``,
    ``uplink`` (to the compute block), ``flags`` (to the selector).
    """

    def __init__(
        self,
        relay: int = 0,
        settings: Settings = Settings(),
        back_off_db: float = BACK_OFF_DB,
        tx_advance: float = 0,
        recording: str | Path = "",
    ) -> None:
        super().__init__("relay_modem", settings, ["uplink", "flags"], [Flag, Broadcast])
        sampler = self._sampler
        end = RemoteRelay(
            "the selector", sampler.sender("uplink"), sampler.sender("flags"), self._inbox.answers
        )
        modem = RelayModem(relay, end, settings, sampler.transmit, back_off_db, tx_advance)
        sampler.attach(modem, optional_path(recording))
