"""Timed bursts, padded and turned so that a real radio sends them whole."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import check_number
from ..phy.ofdm import BASIC, Numerology, Offsets
from ..protocol.messages import Complexes
from ..rounds import ROUND_MODULUS
from ..units import quantity

BACK_OFF_DB = 14.0
LEAD_IN = 8
"""Zeros before a burst, while the radio's switch and amplifier settle."""
TAIL = 32
"""Zeros after it. A USRP's filters keep or lose up to 23 samples, at any ratio of clock to rate."""

Grid = tuple[Numerology, np.ndarray]


class Aim(NamedTuple):
    """The timestamp and the offsets of a burst, by the clock as it stood when that fell due."""

    start: int
    offsets: Offsets
    missed: bool
    """Its time went by in an overflow."""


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
        if not (self.mixer_frequency or self._mixer_phase):
            self._mixer_time = start
            return offsets
        cycles = self.mixer_frequency / samp_rate * (start - self._mixer_time)
        self._mixer_time, self._mixer_phase = start, (self._mixer_phase + cycles) % 1
        return Offsets(*offsets[:3], offsets.phase + self._mixer_phase)

    def send(self, start: int, round: int, wave: np.ndarray) -> None:
        """``start`` is the time of the wave's first sample."""
        samples = np.zeros(LEAD_IN + len(wave) + TAIL, np.complex64)
        samples[LEAD_IN:-TAIL] = wave
        self._transmit(Burst(start - LEAD_IN, samples, round % ROUND_MODULUS))

    def send_grids(self, start: int, round: int, offsets: Offsets, grids: Sequence[Grid]) -> None:
        """Modulate grids, one straight after the other, and send them likewise."""
        length, end = LEAD_IN + TAIL, LEAD_IN
        for numerology, grid in grids:
            length += len(grid) * numerology.symbol
        samples = np.zeros(length, np.complex64)
        for numerology, grid in grids:
            end = numerology.modulate_into(samples, end, grid, offsets, self.amplitude)
        self._transmit(Burst(start - LEAD_IN, samples, round % ROUND_MODULUS))
