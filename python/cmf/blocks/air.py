"""Simulated air as a block."""

import logging
from collections.abc import Sequence

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import ArrayLike

from ..channel.air import Air
from ..errors import InputError, RunError, check_number
from ..modem.base import Burst
from ..modem.settings import Settings
from ..protocol.computer import node_powers
from ..protocol.messages import Status, Sync
from ..simulation.network import step_for
from .base import MessageBlock, handler, numbered_ports
from .pdu import Pmt, burst_from_pdu, from_pdu, is_burst, to_timestamp
from .remote import Mailbox, Stopped
from .sampler import RX_TIME, SYNC
from .threads import keep_thread_state

_log = logging.getLogger(__name__)


class _Antenna(MessageBlock):
    """Collects one node's bursts."""

    def __init__(self, samp_rate: float) -> None:
        super().__init__("simulated_air")
        self._samp_rate = samp_rate
        self.mailbox = Mailbox()
        self._listen("in", self._on_pdu)

    @handler
    def _on_pdu(self, pdu: Pmt) -> None:
        self.mailbox.put(
            burst_from_pdu(pdu, self._samp_rate) if is_burst(pdu) else from_pdu(pdu, Sync)
        )

    def start(self) -> bool:
        self.mailbox.open = True
        return True

    def stop(self) -> bool:
        self.mailbox.open = False
        return True


class _Ether(gr.basic_block):
    """Gives out one step of time to every node, and waits for them all before the next."""

    def __init__(self, air: Air, mailboxes: Sequence[Mailbox], step: int, duration: float) -> None:
        super().__init__("simulated_air", None, [np.complex64] * air.nodes)
        self._air, self._mailboxes, self._step = air, mailboxes, step
        self._end = duration * air.samp_rate
        self._unsent: list[np.ndarray] = [np.zeros(0, np.complex64)] * air.nodes

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        keep_thread_state()
        try:
            if not any(map(len, self._unsent)) and not self._advance():
                return gr.WORK_DONE
        except (InputError, RunError, Stopped) as error:
            if not isinstance(error, Stopped):
                _log.error("simulated_air: %s", error)
            return gr.WORK_DONE
        for node, (out, unsent) in enumerate(zip(output_items, self._unsent, strict=True)):
            count = min(len(out), len(unsent))
            out[:count], self._unsent[node] = unsent[:count], unsent[count:]
            if 0 < count == len(unsent):
                self.add_item_tag(node, self.nitems_written(node) + count - 1, SYNC, pmt.PMT_T)
            self.produce(node, count)
        return gr.WORK_CALLED_PRODUCE

    def _advance(self) -> bool:
        """Make the next step's samples; False when it is time to end."""
        air, first = self._air, self._air.time == 0
        if not first:
            statuses = [self._collect(node) for node in range(air.nodes)]
            if Status.of_exchange(statuses[:2]) != Status.RUNNING or 0 < self._end <= air.time:
                return False
        for node, (time, samples) in enumerate(air.advance(self._step)):
            self._unsent[node] = samples
            if first:
                self.add_item_tag(node, 0, RX_TIME, to_timestamp(time, air.samp_rate))
        return True

    def _collect(self, node: int) -> int:
        while isinstance(message := self._mailboxes[node].take(f"node {node}"), Burst):
            self._air.transmit(node, message)
        return message.status


class simulated_air(gr.hier_block2):
    """The air between nodes that each have their own clock. It runs in simulated time.

    The flowgraph ends when the users' files have crossed, when one gives up, or after
    ``duration`` simulated seconds if that is not 0.

    Ports: bursts in at ``user0``, ``user1``, ``relay0``...; samples out in the same order.
    """

    def __init__(
        self,
        settings: Settings = Settings(),
        snr_db: float = 18,
        fading: str = "complex",
        variances: ArrayLike | Sequence = 1,
        relay_variance: float = 1,
        powers_db: Sequence[float] = (0, 0, 0),
        doppler: float = 0,
        ppm: float = 2.5,
        frequency: float = 2.45e9,
        longest_path: float = 100e-9,
        seed: int = 0,
        duration: float = 0,
    ) -> None:
        self._powers_db = powers_db
        self._air = air = Air(
            settings.relays,
            node_powers(snr_db, powers_db),
            fading,
            variances=variances,
            relay_variance=relay_variance,
            doppler=doppler,
            ppm=ppm,
            shared_reference=settings.shared_reference,
            samp_rate=settings.samp_rate,
            frequency=frequency,
            longest_path=longest_path,
            seed=seed,
        )
        samples = gr.io_signature(air.nodes, air.nodes, gr.sizeof_gr_complex)
        super().__init__("simulated_air", gr.io_signature(0, 0, 0), samples)
        self._antennas = [_Antenna(settings.samp_rate) for _ in range(air.nodes)]
        self._ether = _Ether(
            air,
            [antenna.mailbox for antenna in self._antennas],
            step_for(settings.latency_samples),
            check_number("duration", duration, 0),
        )
        ports = numbered_ports("user", 2) + numbered_ports("relay", settings.relays)
        for node, (names, antenna) in enumerate(zip(ports, self._antennas, strict=True)):
            for name in names:
                self.message_port_register_hier_in(name)
                self.msg_connect(self, name, antenna, "in")
            self.connect((self._ether, node), (self, node))

    @property
    def channel_uses(self) -> int:
        """Samples of air time so far."""
        return self._air.time

    def set_snr_db(self, snr_db: float) -> None:
        self._air.powers = node_powers(snr_db, self._powers_db)

    def set_variances(self, variances: ArrayLike | Sequence) -> None:
        self._air.set_variances(variances)
