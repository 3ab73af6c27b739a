"""Beacons and probes: bursts that carry one word, and can be found at an unknown time."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from .estimation import ChannelEstimate, Estimator
from .golay import WordCode
from .kernels import kernel
from .layout import Layout
from .ofdm import BASIC, Offsets


@dataclass
class Sighting:
    """A decoded burst. Its delay and frequency are errors, left after the offsets assumed."""

    word: int
    estimate: ChannelEstimate


class ControlBurst:
    """Two symbols of pilots and then ``symbols`` of QPSK, which carry a number of ``bits``."""

    TRAINING = 2

    def __init__(self, label: str, bits: int, crc_bits: int, symbols: int) -> None:
        pilots, data = np.split(
            np.arange((self.TRAINING + symbols) * BASIC.width), [self.TRAINING * BASIC.width]
        )
        self.layout = Layout(label, BASIC, data, [pilots])
        self.length = self.layout.length
        self._code = WordCode(label, bits, crc_bits, 2 * len(data))

    @functools.cached_property
    def _whole(self) -> Estimator:
        symbols = self.layout.symbols
        return Estimator(BASIC, np.arange(symbols * BASIC.width), symbols)

    def grid(self, value: int) -> np.ndarray:
        return self.layout.grid(self._code.signs(value, math.sqrt(0.5)).view(np.complex64))

    def read(
        self, samples: np.ndarray, offsets: Offsets, max_turn: float = 0.0, dc: complex = 0j
    ) -> Sighting | None:
        spectrum = BASIC.demodulate(samples, offsets, dc)
        heard = self.layout.read(spectrum, max_turn)
        if not heard.estimates[0].present:
            return None
        soft = np.empty(2 * len(heard.samples), np.float32)
        _match(heard.samples, heard.gains, soft)
        if (word := self._code.decode(soft)) is None:
            return None
        # Once it is decoded, every cell of it is a pilot.
        excess = np.zeros(len(spectrum.grid))
        return Sighting(word, self._whole(spectrum.grid, self.grid(word).ravel(), excess, 0.5))


@kernel
def _match(samples: np.ndarray, gains: np.ndarray, soft: np.ndarray) -> None:
    for cell in range(len(samples)):
        value = samples[cell] * gains[cell, 0].conjugate()
        soft[2 * cell], soft[2 * cell + 1] = value.real, value.imag


BEACON = ControlBurst("beacon", bits=80, crc_bits=16, symbols=3)
"""The same in every air format, so that any release can name another's."""
PROBE = ControlBurst("probe", bits=24, crc_bits=12, symbols=1)
