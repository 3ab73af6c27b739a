"""Flags: chords of a few tones, each of which stands for a number.

Only the tones' powers count, so neither echoes nor a few samples of timing error hide a flag.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
import scipy.special

from ..lattice.simd import WIDTH
from .fourier import places_for, transform, twiddles_for
from .kernels import kernel, phasors
from .ofdm import Numerology, Offsets

MOST_CHORDS = 64

_GROUP = 8  # Carriers, of which a chord uses one.
_DOUBLED = np.array([0, 2, 4, 6, 3, 1, 7, 5])  # In the field of eight elements.
_BOOST = 2  # A chord 6 dB louder than data still has lower peaks.
_FALSE_ALARMS = 1e-4  # In a slot of noise, at any level.
_SECOND_TONE = 3.5  # Times the noise. A lone tone is somebody's carrier, not a flag.


class Chord(NamedTuple):
    number: int
    power: float
    """That of a data carrier over the same link."""


@kernel
def _loudest(
    window: np.ndarray,
    dc: complex,
    frequency: float,
    twiddles: np.ndarray,
    chords: np.ndarray,
    used: np.ndarray,
) -> tuple[int, float, float, float]:
    """The chord with the most power: its number, power and second tone, and the other carriers'."""
    size = 2 * len(twiddles)
    lanes, along = np.zeros((size, 2, WIDTH), np.float32), phasors(0.0, -frequency, size)
    for index in range(size):
        value = (window[index] - np.complex64(dc)) * along[index]
        lanes[index, 0, 0], lanes[index, 1, 0] = value.real, value.imag
    transform(lanes, twiddles)
    powers, everything = np.empty(size), 0.0
    for tone in used:
        powers[tone] = (float(lanes[tone, 0, 0]) ** 2 + float(lanes[tone, 1, 0]) ** 2) / size
        everything += float(powers[tone])
    best, most = 0, 0.0
    for number in range(len(chords)):
        total = 0.0
        for index in range(chords.shape[1]):
            total += powers[chords[number, index]]
        if total > most:
            best, most = number, total
    first = second = 0.0
    for tone in chords[best]:
        power = float(powers[tone])
        first, second = max(first, power), max(second, min(first, power))
    return best, most, second, max(everything - most, 0.0)


@kernel
def _shift(
    wave: np.ndarray, phase: float, frequency: float, gain: float, samples: np.ndarray
) -> None:
    turns = phasors(phase, frequency, len(wave))
    for index in range(len(wave)):
        samples[index] = turns[index] * wave[index] * gain


class Flags:
    """So many different flags, each half as long as a data symbol."""

    def __init__(self, numerology: Numerology, count: int) -> None:
        self._size, self._prefix = numerology.size // 2, numerology.prefix // 2
        self.length = self._size + self._prefix
        self._tones = tones = 3 * self._size // 32
        edge = tones * _GROUP // 2
        self._used = np.array([k for k in range(-edge, edge + 1) if k != 0])
        # A Reed-Solomon code: of three tones, no two chords share more than one.
        first, second = np.arange(count) % _GROUP, np.arange(count) // _GROUP
        places = np.column_stack([first, first ^ second, first ^ _DOUBLED[second]])
        self._chords = self._used[np.tile(places, tones // 3) + _GROUP * np.arange(tones)]
        places = places_for(self._size)
        self._tables = twiddles_for(self._size), places[self._chords], places[self._used]
        self._share = float(scipy.special.betaincinv(tones, 7 * tones, 1 - _FALSE_ALARMS / count))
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
        samples = np.empty(self.length, np.complex64)
        _shift(self._waves[number], offsets.phase, offsets.frequency, gain, samples)
        return samples

    def detect(self, samples: np.ndarray, offsets: Offsets, dc: complex = 0j) -> Chord | None:
        """The flag in a slot of ``length`` samples less ``dc``, if there is one."""
        window = samples[self._prefix // 2 :]
        if len(window) < self._size:
            raise ValueError(f"a flag's slot has {self.length} samples, not {len(samples)}")
        number, power, second, rest = _loudest(window, dc, offsets.frequency, *self._tables)
        tones = self._tones
        noise = rest / (7 * tones)
        if power <= self._share * (power + rest) or second < _SECOND_TONE * noise:
            return None
        return Chord(number, (power - tones * noise) / self._energy)
