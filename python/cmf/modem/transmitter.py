"""Timed bursts, padded and turned so that a real radio sends them whole."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..errors import check_number
from ..phy.ofdm import BASIC, Offsets
from ..protocol.messages import Complexes
from ..rounds import ROUND_MODULUS
from ..units import quantity

BACK_OFF_DB = 14.0
LEAD_IN = 8
"""Zeros before a burst, while the radio's switch and amplifier settle."""
TAIL = 32
"""Zeros after it. A USRP's filters keep or lose up to 23 samples, at any ratio of clock to rate."""


@dataclass
class Burst:
    """Samples to transmit.

    Args:
        time: The first sample's, in samples of the sender's own clock.
        samples: As complex64. Full scale is 1.
        round: Modulo 65536, or None, the default. A radio ignores it; simulated air may fade by it.
    """

    time: int
    samples: Complexes
    round: int | None = None


def amplitude(back_off_db: float) -> float:
    """The amplitude of a subcarrier that puts a burst's RMS so far below full scale."""
    return 10 ** (-back_off_db / 20) * (BASIC.size / BASIC.width) ** 0.5


class Transmitter:
    def __init__(
        self, transmit: Callable[[Burst], object], back_off_db: float, mixer_frequency: float
    ) -> None:
        self._transmit = transmit
        self.amplitude = amplitude(quantity("back_off_db", back_off_db, "dB", 0, 60))
        self.mixer_frequency = check_number("mixer_frequency", mixer_frequency)
        """Hz. The radio's digital mixer starts each burst at phase 0, and so falls behind."""
        self._mixer_time, self._mixer_phase = 0, 0.0

    def turned(self, start: int, offsets: Offsets, samp_rate: float) -> Offsets:
        """``offsets``, plus the phase that the mixer would have reached had it never stopped."""
        cycles = self.mixer_frequency / samp_rate * (start - self._mixer_time)
        self._mixer_time, self._mixer_phase = start, (self._mixer_phase + cycles) % 1
        return Offsets(*offsets[:3], offsets.phase + self._mixer_phase)

    def send(self, start: int, round: int, *parts: np.ndarray) -> None:
        """``start`` is the time of the first part's first sample."""
        samples, end = np.zeros(LEAD_IN + sum(map(len, parts)) + TAIL, np.complex64), LEAD_IN
        for part in parts:
            samples[end : end + len(part)] = part
            end += len(part)
        self._transmit(Burst(start - LEAD_IN, samples, round % ROUND_MODULUS))
