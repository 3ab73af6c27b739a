"""The flaws of one simulated radio: its clock, its oscillators and its converters."""

import math

import numba
import numpy as np

from .propagation import HOLD

_JITTER = math.radians(1.0)  # RMS, from the synthesiser's loop.
_JITTER_BANDWIDTH = 20e3
_LINEWIDTH = 0.1  # Hz, from a free-running crystal.
_RECEIVE_DC = 0.01
_CARRIER_LEAKAGE = 0.002


@numba.njit(cache=True, nogil=True)
def _wander(state: np.ndarray, normals: np.ndarray, memory: float, walk: float) -> np.ndarray:
    """Jitter that decays plus a walk that does not. ``state`` holds the two."""
    phases = np.empty(len(normals))
    for index in range(len(normals)):
        state[0] = memory * state[0] + _JITTER * math.sqrt(1 - memory**2) * normals[index, 0]
        state[1] += walk * normals[index, 1]
        phases[index] = state[0] + state[1]
    return phases


@numba.njit(cache=True, nogil=True)
def clip(samples: np.ndarray) -> np.ndarray:
    """Saturate I and Q at ±1, in place, as a converter does. NaN becomes zero."""
    parts = samples.view(np.float32)
    for index in range(len(parts)):
        part = parts[index] if parts[index] == parts[index] else np.float32(0)
        parts[index] = min(max(part, np.float32(-1)), np.float32(1))
    return samples


class SimulatedRadio:
    """True time is counted in nominal samples; local time, in this radio's own."""

    def __init__(
        self, rng: np.random.Generator, samp_rate: float, ppm: float, shared_reference: bool
    ) -> None:
        self.error = 1e-6 * ppm * rng.uniform(-1, 1) * (not shared_reference)
        """Of the one crystal behind the carrier and the sample clock."""
        self.origin = int(rng.integers(1 << 30))
        self._sampling_phase = rng.random()
        tx_phase, rx_phase, tx_dc, rx_dc = np.exp(2j * np.pi * rng.random(4))
        self.tx_phasor, self.rx_phasor = complex(tx_phase), complex(rx_phase)
        self.tx_dc = np.complex64(_CARRIER_LEAKAGE * tx_dc)
        self.rx_dc = np.complex64(_RECEIVE_DC * rx_dc)
        self.rng = rng
        seconds = HOLD / samp_rate
        self._memory = math.exp(-math.tau * _JITTER_BANDWIDTH * seconds)
        self._walk = 0.0 if shared_reference else math.sqrt(math.tau * _LINEWIDTH * seconds)
        self._phase_state = np.zeros(2)

    def samples_at(self, true_time: float) -> float:
        """Local time, less the origin."""
        return (true_time + self._sampling_phase) * (1 + self.error)

    def true_time(self, samples: float) -> float:
        return samples / (1 + self.error) - self._sampling_phase

    def phase_noise(self, count: int) -> np.ndarray:
        """The oscillator's next ``count`` phases, HOLD samples apart."""
        normals = self.rng.standard_normal((count, 2))
        return _wander(self._phase_state, normals, self._memory, self._walk)
