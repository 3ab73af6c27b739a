"""What a receiver hears besides signals: thermal noise, and bursts of interference."""

import collections
import math
from dataclasses import dataclass

import numba
import numpy as np

from ..errors import check_number
from ..units import from_db

DURATIONS = (1e-6, 10)
LEVELS_DB = (-30, 80)
SHARES = (1e-6, 1)

_SLICES = 4096
_OUTER = 16
_ANGLES = 1024
_PHASORS = np.exp(2j * np.pi * (np.arange(_ANGLES) + 0.5) / _ANGLES).astype(np.complex64)


def _radii(top: float) -> np.ndarray:
    """RMS magnitudes of unit noise, in equally likely slices of its ``top`` share."""
    shares = top * np.arange(1, _SLICES + 1) / _SLICES
    power_above = np.concatenate([[0], shares * (1 - np.log(shares))])
    return np.sqrt(np.diff(power_above) * _SLICES / top).astype(np.float32)


# The outermost slices are sliced again, so the tail is true down to one sample in a million.
_RADII = np.concatenate([_radii(1), _radii(_OUTER / _SLICES)])


@numba.njit(cache=True, nogil=True, fastmath=True)
def fill_noise(out: np.ndarray, key: int, first: int, deviation: float) -> None:
    """Write samples ``first`` onward of the circular Gaussian noise that ``key`` names.

    A sample is a hash of its own index (Steele, Lea and Flood's SplitMix64), so the noise is the
    same however a run is cut into steps. Tables turn the hash into a magnitude and an angle.
    """
    golden, scale = np.uint64(0x9E3779B97F4A7C15), np.float32(deviation)
    state, parts = np.uint64(key) + np.uint64(first) * golden, out.view(np.float32)
    for index in range(len(out)):
        state += golden
        bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
        level = bits & np.uint64(_SLICES - 1)
        outer = np.uint64(_SLICES) + ((bits >> np.uint64(32)) & np.uint64(_SLICES - 1))
        radius = _RADII[level if level >= np.uint64(_OUTER) else outer]
        phasor = _PHASORS[(bits >> np.uint64(16)) & np.uint64(_ANGLES - 1)]
        parts[2 * index] = scale * radius * phasor.real
        parts[2 * index + 1] = scale * radius * phasor.imag


@dataclass(frozen=True)
class Interference:
    """Bursts of white noise, which every node hears at the same times and equally loud.

    Args:
        duration: Of each burst, in seconds. Default 300 µs.
        level_db: Its power over the receivers' own noise, in dB. Default 20.
        share: Of all time that the bursts fill. Default 0.1. The gaps are exponential.
    """

    duration: float = 300e-6
    level_db: float = 20.0
    share: float = 0.1

    def __post_init__(self) -> None:
        check_number("duration", self.duration, *DURATIONS)
        check_number("level_db", self.level_db, *LEVELS_DB)
        check_number("share", self.share, *SHARES)


class Interferer:
    """Says when the bursts of an ``Interference`` are on the air, in nominal samples."""

    def __init__(
        self, interference: Interference, samp_rate: float, rng: np.random.Generator
    ) -> None:
        self.boost = math.sqrt(1 + from_db(interference.level_db))
        """By how much a burst raises the amplitude of the noise."""
        self._length = max(interference.duration * samp_rate, 1.0)
        self._mean_gap = self._length * (1 / interference.share - 1)
        self._rng = rng
        self._starts = collections.deque([rng.exponential(self._mean_gap)])

    def bursts(self, begin: float, end: float) -> list[tuple[float, float]]:
        """The start and end of each burst that reaches into a span. Spans must only move on."""
        starts = self._starts
        while starts[-1] < end:
            starts.append(starts[-1] + self._length + self._rng.exponential(self._mean_gap))
        while starts[0] + self._length < begin:
            starts.popleft()
        return [(start, start + self._length) for start in starts if start < end]
