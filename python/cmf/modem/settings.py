"""What all the nodes of a network must agree on."""

import math
from dataclasses import dataclass

from .. import schemes
from ..errors import InputError, check_choice, check_integer, choose
from ..lattice import KINDS, LENGTHS
from ..phy.ofdm import Numerology
from ..protocol.messages import MAX_RELAYS
from ..protocol.rate_control import AUTO, candidates, check_rate
from ..units import quantity

LATENCY_UNIT = 128
MAX_TIMER_LEVELS = 16
FFT_SIZES = (64, 128, 256, 512)
PREFIXES = (16, 32, 64, 128)

_MIN_LATENCY = 8 * LATENCY_UNIT
_MAX_LATENCY = 1024 * LATENCY_UNIT  # Acknowledgements could not span a longer pipeline.
_PREFIX_UP_TO = ((4e6, 16), (25e6, 32), (math.inf, 64))  # Sample rates, and their prefixes.


@dataclass(frozen=True)
class Settings:
    """What all the nodes must agree on. Give the same to every node, and to the simulated air.

    Args:
        scheme: The name of a coded scheme. The default is "m-cmf".
        rate: Bits per complex symbol, one of ``lattice.LINK_RATES``, or "auto". The default is 1.
        length: Of a frame: "short" (1024 symbols, the default) or "long" (4096).
        relays: How many, from 1 to 8. The default is 2.
        samp_rate: Samples a second. The default is 1e6.
        latency: Seconds that a host may take from hearing a burst to handing its answer to the
            radio. The default is 0.005.
        timer_levels: How finely relays are ranked in the race, from 1 to 16. The default is 8.
        shared_reference: Whether all radios run on one 10 MHz source, so that there is no clock
            offset to estimate. The default is False.
        code: The kind of code, one of ``lattice.KINDS``. With "auto", the default, user A finds
            the one that does best.
        fft_size: Points of the data's transform: 64, 128, 256 or 512. The default, 0, is four
            times the prefix.
        prefix: Samples of cyclic prefix: 16, 32, 64 or 128, and at most half the FFT size. The
            default, 0, is 16 up to 4 MS/s, 32 up to 25 MS/s, and 64 above.
    """

    scheme: str = "m-cmf"
    rate: float | str = 1
    length: str = "short"
    relays: int = 2
    samp_rate: float = 1e6
    latency: float = 5e-3
    timer_levels: int = 8
    shared_reference: bool = False
    code: str = AUTO
    fft_size: int = 0
    prefix: int = 0

    def __post_init__(self) -> None:
        as_listed = {
            "scheme": schemes.by_name(self.scheme, coded=True).name,
            "rate": check_rate(self.rate),
            "length": choose("length", self.length, LENGTHS),
            "samp_rate": quantity("samp_rate", self.samp_rate, "S/s", 1e4, 1e9),
            "latency": quantity("latency", self.latency, "seconds", 0, 100),
            "code": choose("code", self.code, (AUTO, *KINDS)),
            "fft_size": check_choice("fft_size", self.fft_size, (0, *FFT_SIZES)),
            "prefix": check_choice("prefix", self.prefix, (0, *PREFIXES)),
        }
        for name, value in as_listed.items():
            object.__setattr__(self, name, value)
        candidates(self.rate, self.code)
        check_integer("relays", self.relays, 1, MAX_RELAYS)
        check_integer("timer_levels", self.timer_levels, 1, MAX_TIMER_LEVELS)
        check_choice("shared_reference", self.shared_reference, (False, True))
        if 0 < self.fft_size < 2 * self.prefix:
            raise InputError(f"a prefix of {self.prefix} needs an fft_size of {2 * self.prefix}")
        if not _MIN_LATENCY <= self.latency_samples <= _MAX_LATENCY:
            low, high = _MIN_LATENCY / self.samp_rate, _MAX_LATENCY / self.samp_rate
            raise InputError(
                f"at this sample rate, latency must be from {low:.3g} to {high:.3g} seconds, "
                f"not {self.latency:g}"
            )

    @property
    def latency_samples(self) -> int:
        """The latency in samples, rounded up to a multiple of 128."""
        return LATENCY_UNIT * math.ceil(self.latency * self.samp_rate / LATENCY_UNIT - 1e-6)


def numerology_of(settings: Settings) -> Numerology:
    """The FFT size and the prefix of data, where the settings leave them open too."""
    usual = next(prefix for limit, prefix in _PREFIX_UP_TO if settings.samp_rate <= limit)
    prefix = settings.prefix or min(usual, settings.fft_size // 2 or usual)
    return Numerology(settings.fft_size or 4 * prefix, prefix)
