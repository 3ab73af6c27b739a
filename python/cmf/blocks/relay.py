"""A relay's two blocks."""

from collections.abc import Sequence

from ..protocol.computer import ATTEMPTS, node_powers
from ..protocol.messages import Equation, Flag, Uplink
from ..protocol.race import LEVELS
from .base import MessageBlock, handler
from .hosted import HostedComputer, HostedSelector
from .pdu import Pmt, from_pdu


class relay_compute(MessageBlock):
    """Decodes the best integer combination of the two messages, and encodes it for the broadcast.

    The rate and the frame length come with each PDU.

    Args:
        scheme: Compute-and-forward, or a baseline. Default: m-cmf.
        front_end: exact for exact likelihoods, or modulo for the paper's scaling and reduction
            modulo the lattice. Default: exact.
        attempts: How many coefficient vectors (ECVs) to try before giving the round up. Default: 3.
        powers_db: P1, P2 and Pr, in dB. From their ratios the relay infers its downlink.
            Default: (0, 0, 0).

    Inputs:
        in: The uplink, from the link.

    Outputs:
        out: To this relay's selector.
    """

    def __init__(
        self,
        scheme: str = "m-cmf",
        front_end: str = "exact",
        attempts: int = ATTEMPTS,
        powers_db: Sequence[float] = (0, 0, 0),
    ) -> None:
        super().__init__("relay_compute", ["out"])
        powers = node_powers(0, powers_db)
        self._computer = HostedComputer(self, scheme, front_end, attempts, powers)
        self._listen("in", self._on_uplink)

    @handler
    def _on_uplink(self, pdu: Pmt) -> None:
        self._publish("out", self._computer.compute(from_pdu(pdu, Uplink)))


class relay_selector(MessageBlock):
    """Sets a timer from this relay's rate, sends a flag, and broadcasts if it heard none earlier.

    Args:
        relay: Its id, from 0, different for each relay. The lower id wins a tie. Default: 0.
        relays: How many relays there are. Default: 2.
        levels: Of the timer, the same for all relays. After a relay_modem, give the settings'
            timer_levels. Default: 32.

    Inputs:
        in: From this relay's compute block.
        flags: From the link.

    Outputs:
        out: Flags and broadcasts, for the link.
        log: One record a round.
    """

    def __init__(self, relay: int = 0, relays: int = 2, levels: int = LEVELS) -> None:
        super().__init__("relay_selector", ["out", "log"])
        self._selector = HostedSelector(self, relay, relays, levels)
        self._listen("in", self._on_equation)
        self._listen("flags", self._on_flag)

    @handler
    def _on_equation(self, pdu: Pmt) -> None:
        self._publish("out", self._selector.offer(from_pdu(pdu, Equation)))

    @handler
    def _on_flag(self, pdu: Pmt) -> None:
        self._publish("out", self._selector.resolve(from_pdu(pdu, Flag)))
