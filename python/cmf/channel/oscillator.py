"""The crystal of one simulated radio, which drives both its sample clock and its carrier."""

import math

import numba
import numpy as np

from .noise import fill_noise
from .propagation import HOLD

_JITTER = math.radians(1.0)  # RMS, from the synthesiser's loop.
_JITTER_BANDWIDTH = 20e3
_LINEWIDTH = 0.1  # Hz, from a free-running crystal.
_AHEAD = 2048  # Phases drawn before they are needed, so that short steps cost little.


@numba.njit(cache=True, nogil=True)
def _wander(state: np.ndarray, normals: np.ndarray, memory: float, walk: float) -> np.ndarray:
    """Jitter that decays plus a walk that does not. ``state`` holds the two."""
    phases, (jitter, walked) = np.empty(len(normals)), state
    kick = _JITTER * math.sqrt(1 - memory**2)
    for index in range(len(normals)):
        jitter = memory * jitter + kick * normals[index].real
        walked += walk * normals[index].imag
        phases[index] = jitter + walked
    state[0], state[1] = jitter, walked
    return phases


class Oscillator:
    """True time is counted in nominal samples; local time, in this radio's own."""

    def __init__(
        self, rng: np.random.Generator, samp_rate: float, ppm: float, shared_reference: bool
    ) -> None:
        self.error = 1e-6 * ppm * rng.uniform(-1, 1) * (not shared_reference)
        """Relative, of the carrier and the sample clock alike."""
        self.origin = int(rng.integers(1 << 30))
        """What the clock read when the air began."""
        self._sampling_phase = rng.random()
        self.tx_phasor, self.rx_phasor = map(complex, np.exp(2j * np.pi * rng.random(2)))
        self._key = int(rng.integers(1 << 62))
        seconds = HOLD / samp_rate
        self._memory = math.exp(-math.tau * _JITTER_BANDWIDTH * seconds)
        self._walk = 0.0 if shared_reference else math.sqrt(math.tau * _LINEWIDTH * seconds)
        self._state, self._end = np.zeros(2), 0
        self._phases: np.ndarray = np.zeros(0)

    def samples_at(self, true_time: float) -> float:
        """Local time, less the origin."""
        return (true_time + self._sampling_phase) * (1 + self.error)

    def true_time(self, samples: float) -> float:
        """The inverse of ``samples_at``."""
        return samples / (1 + self.error) - self._sampling_phase

    def phase_noise(self, first: int, end: int) -> np.ndarray:
        """Phases from ``first`` to ``end`` or beyond, in radians and HOLD samples apart.

        Each span must start within the last.
        """
        self._phases = self._phases[len(self._phases) - (self._end - first) :]
        if end > self._end:
            normals = np.empty(end - self._end + _AHEAD, np.complex64)
            fill_noise(normals, self._key, self._end, math.sqrt(2))
            new = _wander(self._state, normals, self._memory, self._walk)
            self._phases, self._end = np.concatenate([self._phases, new]), self._end + len(new)
        return self._phases
