"""The paths between two radios: fading, a fractional delay and echoes."""

import functools

import numba
import numpy as np

from .fading import draw_gains

TAPS = 24
"""The length of the interpolator, which reaches half as many samples to either side."""
HOLD = 16
"""Samples for which one value of the phase noise stands."""

_PHASES = 1024
_RUN = 128  # Samples that share one fractional delay. It moves by 0.001 in them at 8 ppm.
_ECHOES = ((1.0, -15.0), (2.5, -20.0))  # Delay over the longest direct path's, and dB.
_SINUSOIDS = 32


def draw_filter(rng: np.random.Generator, longest_path: float, echoes: bool) -> np.ndarray:
    """One link's response at every fractional sample, of shape (phases, taps) and unit power."""
    direct = rng.uniform(0, longest_path)
    paths = [(direct, 1 + 0j)]
    for delay, level in _ECHOES if echoes else ():
        gain = 10 ** (level / 20) * np.exp(2j * np.pi * rng.random())
        paths.append((direct + delay * longest_path, gain))
    distance = np.arange(_PHASES)[:, None] / _PHASES + TAPS // 2 - 1 - np.arange(TAPS)
    band = np.linspace(-0.41, 0.41, 53)
    response = sum(gain * np.exp(-2j * np.pi * band * delay) for delay, gain in paths)
    taps = sum(gain * _windowed_sinc(distance - delay) for delay, gain in paths)
    return np.asarray(taps / np.sqrt(np.mean(np.abs(response) ** 2)), np.complex64)


def _windowed_sinc(x: np.ndarray) -> np.ndarray:
    window = np.interp(x, np.linspace(-TAPS / 2, TAPS / 2, 257), np.kaiser(257, 5), 0, 0)
    return np.sinc(x) * window


@numba.njit(cache=True, nogil=True, fastmath=True)
def add_signal(
    out: np.ndarray,
    signal: np.ndarray,
    taps: np.ndarray,
    position: float,
    step: float,
    gain: complex,
    turn: float,
    phase_noise: np.ndarray,
) -> None:
    """Add ``signal``, which has TAPS zeros at each end, read at ``position + i * step``."""
    first = max(0, int(np.ceil((TAPS // 2 + 1 - position) / step)))
    last = min(len(out), int((len(signal) - TAPS // 2 - 2 - position) / step))
    parts, rotation = signal.view(np.float32), np.exp(1j * turn)
    by_real, by_imaginary = np.empty(_RUN, np.complex64), np.empty(_RUN, np.complex64)
    for start in range(first, last, _RUN):
        count = min(_RUN, last - start)
        middle = position + start * step + (step - 1) * count / 2
        whole, phase = divmod(int(middle * _PHASES + 0.5), _PHASES)
        near = parts[2 * (whole - TAPS // 2 + 1) :]
        _filter(near, taps[phase].real.copy(), by_real[:count].view(np.float32))
        _filter(near, taps[phase].imag.copy(), by_imaginary[:count].view(np.float32))
        phasor = 0j
        for index in range(start, start + count):
            if index == start or index % HOLD == 0:
                phasor = gain * np.exp(1j * (turn * index + phase_noise[index // HOLD]))
            out[index] += (by_real[index - start] + 1j * by_imaginary[index - start]) * phasor
            phasor *= rotation


@numba.njit(cache=True, nogil=True, fastmath=True)
def _filter(parts: np.ndarray, taps: np.ndarray, out: np.ndarray) -> None:
    """Real taps on interleaved I and Q. With an unsigned index, this loop vectorises."""
    for index in range(len(out)):
        total = np.float32(0)
        for tap in range(TAPS):
            total += taps[tap] * parts[np.uint64(index + 2 * tap)]
        out[index] = total


class Fading:
    """Reciprocal gains of unit variance between all the nodes, each constant over a burst.

    With no Doppler shift, each round gets a fresh draw, as in the paper. With one, gains follow
    Clarke's model in time.
    """

    def __init__(self, kind: str, nodes: int, doppler: float, seed: int) -> None:
        self._kind, self._nodes, self._seed = kind, nodes, seed
        self._by_time = doppler > 0 and kind != "awgn"
        rng = np.random.default_rng([seed, 1])
        shape = nodes, nodes, _SINUSOIDS
        self._frequencies = doppler * np.cos(rng.uniform(0, 2 * np.pi, shape))
        self._phases = rng.random(shape)
        self._of_round = functools.lru_cache(maxsize=256)(self._draw)

    def gains(self, round: int | None, time: float) -> np.ndarray:
        """Shape (nodes, nodes). A burst that names no round finds the gains of round 0."""
        if not self._by_time:
            return self._of_round(round or 0)
        gains = np.exp(2j * np.pi * (self._frequencies * time + self._phases)).sum(axis=-1)
        gains = _reciprocal(gains / np.sqrt(_SINUSOIDS))
        return gains if self._kind == "complex" else np.abs(gains)

    def _draw(self, round: int) -> np.ndarray:
        rng = np.random.default_rng([self._seed, 2, round])
        return _reciprocal(draw_gains(rng, self._kind, np.ones((self._nodes,) * 2), 1)[0])


def _reciprocal(gains: np.ndarray) -> np.ndarray:
    return np.triu(gains, 1) + np.triu(gains, 1).T
