"""Whole nodes: a modem and two of the four blocks, with samples in and timed bursts out."""

from collections.abc import Sequence
from pathlib import Path

from gnuradio import gr

from ..files import prepare_output
from ..modem.base import BACK_OFF_DB
from ..modem.settings import Settings
from ..protocol.computer import ATTEMPTS
from ..protocol.encoder import PATIENCE, QUEUE_DEPTH
from .modems import relay_modem, user_modem
from .relay import relay_compute, relay_selector
from .user import lattice_encoder, user_decoder


class _Node(gr.hier_block2):
    def __init__(self, name: str, modem: user_modem | relay_modem) -> None:
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__(name, samples, gr.io_signature(0, 0, 0))
        self.modem = modem
        self.connect(self, modem)
        self._offer_input("async_msgs", modem, "async_msgs")
        self._offer_output("bursts", modem, "bursts")

    def counts(self) -> dict[str, int]:
        """Beacons, bursts, overflows and late bursts so far."""
        return self.modem.counts()

    def _offer_input(self, name: str, block: gr.basic_block, port: str) -> None:
        self.message_port_register_hier_in(name)
        self.msg_connect(self, name, block, port)

    def _offer_output(self, name: str, block: gr.basic_block, port: str) -> None:
        self.message_port_register_hier_out(name)
        self.msg_connect(block, port, self, name)


class user_node(_Node):
    """A user. Ports: samples, ``in`` (byte PDUs), ``async_msgs``; ``bursts``, ``out``, ``log``."""

    def __init__(
        self,
        user: int = 0,
        settings: Settings = Settings(),
        send_file: str | Path = "",
        receive_file: str | Path = "",
        patience: int = PATIENCE,
        queue_depth: int = QUEUE_DEPTH,
        seed: int | None = None,
        back_off_db: float = BACK_OFF_DB,
        tx_advance: float = 0,
        recording: str | Path = "",
        wait_for_peer: bool = False,
    ) -> None:
        if receive_file and send_file:
            prepare_output(Path(receive_file).expanduser(), [Path(send_file).expanduser()])
        encoder = lattice_encoder(
            user,
            settings.rate,
            settings.length,
            send_file,
            patience,
            queue_depth,
            seed,
            wait_for_peer,
        )
        decoder = user_decoder(user, settings.scheme, receive_file)
        super().__init__(
            "user_node", user_modem(user, settings, back_off_db, tx_advance, recording)
        )
        self.encoder, self.decoder = encoder, decoder
        self.msg_connect(self.modem, "downlink", decoder, "in")
        self.msg_connect(decoder, "report", encoder, "report")
        self.msg_connect(encoder, "out", decoder, "own")
        self.msg_connect(encoder, "out", self.modem, "answers")
        self._offer_input("in", encoder, "in")
        self._offer_output("out", decoder, "out")
        self._offer_output("log", decoder, "log")


class relay_node(_Node):
    """A relay. Ports: samples, ``async_msgs``; ``bursts``, ``uplink`` (to watch), ``log``."""

    def __init__(
        self,
        relay: int = 0,
        settings: Settings = Settings(),
        front_end: str = "exact",
        attempts: int = ATTEMPTS,
        powers_db: Sequence[float] = (0, 0, 0),
        back_off_db: float = BACK_OFF_DB,
        tx_advance: float = 0,
        recording: str | Path = "",
    ) -> None:
        compute = relay_compute(settings.scheme, front_end, attempts, powers_db)
        selector = relay_selector(relay, settings.relays, settings.timer_levels)
        super().__init__(
            "relay_node", relay_modem(relay, settings, back_off_db, tx_advance, recording)
        )
        self.compute, self.selector = compute, selector
        self.msg_connect(self.modem, "uplink", compute, "in")
        self.msg_connect(compute, "out", selector, "in")
        self.msg_connect(self.modem, "flags", selector, "flags")
        self.msg_connect(selector, "out", self.modem, "answers")
        self._offer_output("uplink", self.modem, "uplink")
        self._offer_output("log", selector, "log")
