"""Whole nodes, with samples in and timed bursts out. Inside, nothing travels as a PDU."""

import functools
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import pmt

from ..errors import check_integer
from ..files import prepare_output
from ..modem.backlog import MAX_CORES
from ..modem.relay import RelayModem
from ..modem.schedule import Schedule
from ..modem.settings import Settings
from ..modem.transmitter import BACK_OFF_DB
from ..modem.user import UserModem
from ..protocol.computer import ATTEMPTS, node_powers
from ..protocol.encoder import PATIENCE, QUEUE_DEPTH
from ..protocol.messages import Uplink
from ..protocol.nodes import Relay, User
from .base import handler
from .hosted import HostedComputer, HostedDecoder, HostedEncoder, HostedSelector
from .pdu import Pmt, datagram_from_pdu
from .sampler import Sampler

_DECODED = "decoded"


class _Node(Sampler):
    @property
    def modem(self) -> Sampler:
        """The part that has ``status`` and ``counts``, which is the node itself."""
        return self


class user_node(_Node):
    """A whole user: modem, decoder and encoder. It is silent until it hears a beacon.

    Args:
        user: 0 for A, 1 for B. Default: 0.
        settings: What all the nodes agree on. Default: Settings().
        send_file: A file or a pipe to send. Default: none.
        receive_file: Gets the other user's file, once it is whole and its checksum matches.
            Default: none.
        patience: Give up on a file after so many rounds without progress; 0 waits for ever.
            Default: 500.
        queue_depth: Datagrams that may wait. More are dropped and counted. Default: 1024.
        seed: Fixes the session number, so that a simulation repeats. Leave it out on the air.
            Default: None.
        back_off_db: How far a burst's RMS lies below full scale, in dB. Default: 14.
        tx_advance: A first guess at the radio's own delay, in samples. None is needed, since the
            node finds it by ranging. Default: 0.
        recording: A SigMF file for the received samples, with the bursts annotated. Default: none.
        wait_for_peer: Count patience only once the other user has been heard. Default: False.
        stream: Send and receive byte streams in the place of files. Default: False.

    Inputs:
        rx: Samples with rx_time tags, from a USRP Source or simulated_air.
        bytes: The stream to send, if there is one. Its source is held back to the link's pace.
        in: Datagrams, as byte PDUs of up to 65,535 bytes.
        async_msgs: From the USRP Sink, to count late bursts.

    Outputs:
        bytes: The other user's stream. A slow sink holds that user back.
        bursts: PDUs with a tx_time, for simulated_air, or for PDU to Tagged Stream and a USRP Sink.
        out: The other user's datagrams, as byte PDUs.
        log: One record a round.
        levels: What it hears of each node, for a live_view.
    """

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
        stream: bool = False,
    ) -> None:
        super().__init__("user_node", ["out", "log"])
        if receive_file and send_file:
            prepare_output(Path(receive_file).expanduser(), [Path(send_file).expanduser()])
        self.encoder = HostedEncoder(
            self,
            send_file,
            stream,
            user=user,
            rate=settings.rate,
            length=settings.length,
            code=settings.code,
            patience=patience,
            queue_depth=queue_depth,
            seed=seed,
            wait_for_peer=wait_for_peer,
        )
        """Has ``finished_exchange`` and ``room``, as a ``lattice_encoder`` does."""
        self.decoder = HostedDecoder(self, user, settings.scheme, receive_file, stream)
        end = User(self.encoder, self.decoder)
        self._attach(UserModem, user, end, settings, back_off_db, tx_advance, recording)
        self._listen("in", self._on_datagram)
        self._enclose(inlet=self.encoder.inlet, outlet=self.decoder.outlet)

    @handler
    def _on_datagram(self, pdu: Pmt) -> None:
        self.encoder.outgoing.put(datagram_from_pdu(pdu))

    def _on_simulated_air(self) -> None:
        self.encoder.prime()

    def _resume(self) -> None:
        super()._resume()
        self.decoder.resume()

    def _finish(self) -> None:
        self.encoder.finish()
        self.decoder.finish()

    def _pause(self) -> None:
        super()._pause()
        self.encoder.pause()
        self.decoder.pause()


class relay_node(_Node):
    """A whole relay: modem, compute block and selector. It sends the beacon if no other does.

    Args:
        relay: Its id, from 0, different for each relay. Default: 0.
        settings: What all the nodes agree on. Default: Settings().
        front_end: exact for exact likelihoods, or modulo for the paper's scaling and reduction
            modulo the lattice. Default: exact.
        attempts: How many coefficient vectors (ECVs) to try before giving the round up. Default: 3.
        powers_db: P1, P2 and Pr, in dB. From their ratios the relay infers its downlink.
            Default: (0, 0, 0).
        back_off_db: How far a burst's RMS lies below full scale, in dB. Default: 14.
        tx_advance: A first guess at the radio's own delay, in samples. None is needed, since the
            node finds it by ranging. Default: 0.
        recording: A SigMF file for the received samples, with the bursts annotated. Default: none.
        cores: With 2 or more, one takes the samples while the others decode. The bursts and the
            records stay the same to the bit. Default: 1.

    Inputs:
        rx: Samples with rx_time tags, from a USRP Source or simulated_air.
        async_msgs: From the USRP Sink, to count late bursts.

    Outputs:
        bursts: PDUs with a tx_time, for simulated_air, or for PDU to Tagged Stream and a USRP Sink.
        uplink: The superposed symbols and both users' gains, to watch.
        log: One record a round.
        levels: What it hears of each node, for a live_view.
    """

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
        cores: int = 1,
    ) -> None:
        super().__init__("relay_node", ["uplink", "log"])
        self._cores = check_integer("cores", cores, 1, MAX_CORES)
        powers, watch = node_powers(0, powers_db), functools.partial(self._publish, "uplink")
        self.compute = HostedComputer(
            self, settings.scheme, front_end, attempts, powers, watch=watch
        )
        # A decoding that failed is logged as soon as it is known, which depends on the other cores.
        held = Schedule(settings).depth + 1 if cores > 1 else 0
        self.selector = HostedSelector(self, relay, settings.relays, settings.timer_levels, held)
        end = Relay(self.compute, self.selector)
        modem = self._attach(RelayModem, relay, end, settings, back_off_db, tx_advance, recording)
        if cores > 1:
            modem.decode_ahead = self._decode_ahead
            self._listen(_DECODED, self._on_decoded)

    def _decode_ahead(self, uplink: Uplink) -> Future:
        decoding = self.compute.begin(self._workers, uplink)
        decoding.add_done_callback(lambda _: self._post(pmt.intern(_DECODED), pmt.PMT_T))
        return decoding

    @handler
    def _on_decoded(self, message: Pmt) -> None:
        self._modem.backlog.catch_up()

    def _resume(self) -> None:
        super()._resume()
        if self._cores > 1:
            self._workers = ThreadPoolExecutor(self._cores - 1, "cmf_decoder")

    def _pause(self) -> None:
        if self._cores > 1:
            self._attempt(self._modem.backlog.finish)
            self._workers.shutdown()
            self.selector.flush()
        super()._pause()
