"""Beacons and probes: bursts that carry one word, and can be found at an unknown time."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from .estimation import ChannelEstimate, Estimator
from .golay import WordCode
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
        cells = self._code.signs(value) * np.float32(math.sqrt(0.5))
        return self.layout.grid(cells.view(np.complex64))

    def read(self, samples: np.ndarray, offsets: Offsets, max_turn: float = 0.0) -> Sighting | None:
        spectrum = BASIC.demodulate(samples, offsets)
        heard = self.layout.read(spectrum, max_turn)
        if not heard.estimates[0].present:
            return None
        word = self._code.decode((heard.samples * heard.gains[:, 0].conj()).view(np.float32))
        if word is None:
            return None
        # Once it is decoded, every cell of it is a pilot.
        excess = np.zeros(len(spectrum.grid))
        estimate = self._whole(spectrum.grid, self.grid(word).ravel(), excess, 0.5)
        estimate.noise = (float(estimate.errors.sum()) + 1e-6 * estimate.energy) / estimate.freedom
        return Sighting(word, estimate)


BEACON = ControlBurst("beacon", bits=80, crc_bits=16, symbols=3)
"""The same in every air format, so that any release can name another's."""
PROBE = ControlBurst("probe", bits=24, crc_bits=12, symbols=1)
