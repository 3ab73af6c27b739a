"""A relay's two blocks."""

from collections.abc import Sequence

from ..protocol.computer import ATTEMPTS, Computer, node_powers
from ..protocol.messages import Broadcast, Equation, Flag, Uplink
from ..protocol.race import LEVELS, Selector
from .base import MessageBlock, handler
from .pdu import Pmt, from_pdu


class relay_compute(MessageBlock):
    """Finds the best ECV, decodes that combination, and encodes it for the broadcast.

    Ports: ``in`` (from the link); ``out`` (to this relay's selector).
    """

    def __init__(
        self,
        scheme: str = "m-cmf",
        front_end: str = "exact",
        attempts: int = ATTEMPTS,
        powers_db: Sequence[float] = (0, 0, 0),
    ) -> None:
        super().__init__("relay_compute", ["out"])
        self._computer = Computer(scheme, front_end, attempts, node_powers(0, powers_db))
        self._listen("in", self._on_uplink)

    @handler
    def _on_uplink(self, pdu: Pmt) -> None:
        uplink = from_pdu(pdu, Uplink)
        silence = Equation(uplink.round, uplink.rate)
        self._answer("out", lambda: self._computer.compute(uplink), silence)


class relay_selector(MessageBlock):
    """Sets a timer from this relay's rate, sends a flag, and broadcasts if it heard none earlier.

    Ports: ``in`` (from this relay's compute block), ``flags`` (from the link); ``out`` (flags and
    broadcasts, to the link), ``log``.
    """

    def __init__(self, relay: int = 0, relays: int = 2, levels: int = LEVELS) -> None:
        super().__init__("relay_selector", ["out", "log"])
        self._selector = Selector(relay, relays, levels, lambda r: self._publish("log", r))
        self._listen("in", self._on_equation)
        self._listen("flags", self._on_flag)

    @handler
    def _on_equation(self, pdu: Pmt) -> None:
        equation = from_pdu(pdu, Equation)
        self._answer("out", lambda: self._selector.offer(equation), Flag(equation.round))

    @handler
    def _on_flag(self, pdu: Pmt) -> None:
        heard = from_pdu(pdu, Flag)
        self._answer("out", lambda: self._selector.resolve(heard), Broadcast(heard.round))
