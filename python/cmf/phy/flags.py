"""Flags: chords of a few tones, each of which stands for a number.

Only the tones' powers count, so neither echoes nor a few samples of timing error hide a flag.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.special

from .fitting import kernel, power_of
from .ofdm import Numerology, Offsets, phasors

_GROUP = 8  # Carriers, of which a chord uses one.
_BOOST = 2  # A chord 6 dB louder than data still has lower peaks.
_FALSE_ALARMS = 1e-4  # In a slot of noise, at any level.
_SECOND_TONE = 3.5  # Times the noise. A lone tone is somebody's carrier, not a flag.


class Chord(NamedTuple):
    number: int
    power: float
    """That of a data carrier over the same link."""


@kernel
def _loudest(
    bins: np.ndarray, chords: np.ndarray, used: np.ndarray
) -> tuple[int, float, float, float]:
    """The chord with the most power: its number, power and second tone, and the other carriers'."""
    best, most = 0, 0.0
    for number in range(len(chords)):
        total = 0.0
        for tone in chords[number]:
            total += power_of(bins[tone])
        if total > most:
            best, most = number, total
    everything = 0.0
    for tone in used:
        everything += power_of(bins[tone])
    second = np.sort(np.abs(bins[chords[best]]))[-2] ** 2
    return best, most, second, max(everything - most, 0.0)


class Flags:
    """So many different flags, each half as long as a data symbol."""

    def __init__(self, numerology: Numerology, count: int) -> None:
        self._size, self._prefix = numerology.size // 2, numerology.prefix // 2
        self.length = self._size + self._prefix
        tones = 3 * self._size // 32
        edge = tones * _GROUP // 2
        self._used = np.array([k for k in range(-edge, edge + 1) if k != 0])
        # The rows of a Latin square: of three tones, no two chords share more than one.
        first, second = np.arange(count) % _GROUP, np.arange(count) // _GROUP
        places = np.column_stack([first, first + second, 3 * first + 5 * second + 1]) % _GROUP
        self._chords = self._used[np.tile(places, tones // 3) + _GROUP * np.arange(tones)]
        self._share = scipy.special.betaincinv(tones, 7 * tones, 1 - _FALSE_ALARMS / count)
        self._energy = _BOOST**2 * self._size * 13 / 16

    @functools.cached_property
    def _waves(self) -> np.ndarray:
        tones, times = self._chords.shape[1], np.arange(-self._prefix, self._size)
        cycles = self._chords[..., None] * times / self._size
        # Quadratic phases keep the peaks low.
        waves = np.exp(2j * np.pi * (cycles + np.arange(tones)[:, None] ** 2 / (2 * tones)))
        size = math.sqrt(self._energy / tones / self._size)
        return (size * waves.sum(axis=1)).astype(np.complex64)

    def modulate(self, number: int, offsets: Offsets, gain: float = 1.0) -> np.ndarray:
        shift = phasors(offsets.phase, offsets.frequency, self.length)
        return self._waves[number] * shift * np.float32(gain)

    def detect(self, samples: np.ndarray, offsets: Offsets) -> Chord | None:
        """The flag in a slot of ``length`` samples, if there is one."""
        window = samples[self._prefix // 2 :][: self._size]
        bins = scipy.fft.fft(window * phasors(0.0, -offsets.frequency, self._size), norm="ortho")
        number, power, second, rest = _loudest(bins, self._chords, self._used)
        tones = self._chords.shape[1]
        noise = rest / (7 * tones)
        if power <= self._share * (power + rest) or second < _SECOND_TONE * noise:
            return None
        return Chord(number, (power - tones * noise) / self._energy)
