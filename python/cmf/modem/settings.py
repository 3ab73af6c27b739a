"""What all the nodes of a network must agree on."""

import math
from dataclasses import dataclass

from .. import schemes
from ..errors import InputError, check_choice, check_integer, check_number
from ..lattice import LENGTHS
from ..protocol.messages import MAX_RELAYS
from ..protocol.rate_control import candidates

LATENCY_UNIT = 128
MAX_TIMER_LEVELS = 16

_MIN_LATENCY = 8 * LATENCY_UNIT
_MAX_LATENCY = 1024 * LATENCY_UNIT  # Acknowledgements could not span a longer pipeline.


@dataclass(frozen=True)
class Settings:
    """Give the same settings to every node, and to the simulated air."""

    scheme: str = "m-cmf"
    rate: float | str = 1
    length: str = "short"
    relays: int = 2
    samp_rate: float = 1e6
    latency: float = 5e-3
    """Seconds that a host may take from hearing a burst to handing its answer to the radio."""
    timer_levels: int = 8
    shared_reference: bool = False
    """All radios run on one 10 MHz source, so there is no clock offset to estimate."""
    code: str = "auto"
    """The kind of code, one of `lattice.KINDS`, or "auto" to let user A choose."""

    def __post_init__(self) -> None:
        schemes.by_name(self.scheme, coded=True)
        candidates(self.rate, self.code)
        check_choice("length", self.length, LENGTHS)
        check_integer("relays", self.relays, 1, MAX_RELAYS)
        check_number("samp_rate", self.samp_rate, 1e4, 1e9)
        check_number("latency", self.latency, 0, 100)
        check_integer("timer_levels", self.timer_levels, 1, MAX_TIMER_LEVELS)
        check_choice("shared_reference", self.shared_reference, (False, True))
        if not _MIN_LATENCY <= self.latency_samples <= _MAX_LATENCY:
            low, high = _MIN_LATENCY / self.samp_rate, _MAX_LATENCY / self.samp_rate
            raise InputError(
                f"at this sample rate, latency must be from {low:.3g} to {high:.3g} seconds, "
                f"not {self.latency:g}"
            )

    @property
    def latency_samples(self) -> int:
        return LATENCY_UNIT * math.ceil(self.latency * self.samp_rate / LATENCY_UNIT - 1e-6)
