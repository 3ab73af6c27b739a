"""Between grids of subcarriers and samples, with time and carrier offsets corrected."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numba
import numpy as np
import scipy.fft


class Offsets(NamedTuple):
    """Where a burst lies against a node's own sample clock and oscillator."""

    delay: float = 0.0
    """Samples by which the burst starts after the first sample; a fraction."""
    drift: float = 0.0
    """How much that delay grows with each sample."""
    frequency: float = 0.0
    """Cycles a sample."""
    phase: float = 0.0
    """Cycles, at the first sample."""


class Spectrum(NamedTuple):
    """Received symbols, by carrier."""

    grid: np.ndarray
    """Shape (symbols, carriers)."""
    spill: np.ndarray
    """Each symbol's mean power on the unused carriers, where only noise and interference are."""


@dataclass(frozen=True)
class Numerology:
    """An FFT size and a cyclic prefix, in samples. 13/16 of the carriers are used, but not DC."""

    size: int
    prefix: int

    @functools.cached_property
    def symbol(self) -> int:
        return self.size + self.prefix

    @functools.cached_property
    def width(self) -> int:
        return self.size * 13 // 16

    @functools.cached_property
    def carriers(self) -> np.ndarray:
        return np.array([k for k in range(-self.width // 2, self.width // 2 + 1) if k != 0])

    @functools.cached_property
    def margin(self) -> int:
        """Samples by which a burst may come early. The rest of the prefix is left for echoes."""
        return max(8, self.prefix // 4)

    def modulate(self, grid: np.ndarray, offsets: Offsets, gain: float = 1.0) -> np.ndarray:
        """Samples for a grid of shape (symbols, carriers). The transform keeps energy."""
        grid = np.ascontiguousarray(grid, np.complex64)
        bins = _place(grid, self.size, offsets.delay, offsets.drift * self.symbol)
        bodies = scipy.fft.ifft(bins, norm="ortho", overwrite_x=True)
        return _add_prefixes(bodies, self.prefix, offsets.frequency, offsets.phase, gain)

    def demodulate(self, samples: np.ndarray, offsets: Offsets) -> Spectrum:
        """What a whole number of symbols holds. Noise keeps its variance."""
        windows = _cut_windows(
            np.ascontiguousarray(samples, np.complex64),
            self.size,
            self.prefix,
            self.prefix - self.margin,
            offsets.frequency,
            offsets.phase,
        )
        bins = scipy.fft.fft(windows, norm="ortho", overwrite_x=True)
        delay, growth = offsets.delay + self.margin, offsets.drift * self.symbol
        return Spectrum(*_gather(bins, self.width, -delay, -growth))


BASIC = Numerology(64, 16)
"""That of beacons, probes and feedback at any sample rate, and of data at the low ones."""


@numba.njit(cache=True, nogil=True, fastmath=True)
def phasors(first: float, step: float, count: int) -> np.ndarray:
    """exp(2πi (first + n step)) for n below ``count``."""
    values = np.empty(count, np.complex64)
    phasor, turn = np.exp(2j * np.pi * first), np.exp(2j * np.pi * step)
    for index in range(count):
        values[index] = phasor
        phasor *= turn
    return values


@numba.njit(cache=True, nogil=True, fastmath=True)
def _slopes(width: int, size: int, delay: float) -> np.ndarray:
    """What a delay does to each used carrier."""
    edge = width // 2
    values = phasors(edge * delay / size, -delay / size, width + 1)
    for index in range(edge, width):
        values[index] = values[index + 1]
    return values[:width]


@numba.njit(cache=True, nogil=True, fastmath=True)
def _multiply(first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    for index in range(len(out)):
        out[index] = first[index] * second[index]


@numba.njit(cache=True, nogil=True, fastmath=True)
def _place(grid: np.ndarray, size: int, delay: float, growth: float) -> np.ndarray:
    """The transform's bins, with row t delayed by ``delay + t * growth`` samples."""
    width, edge = grid.shape[1], grid.shape[1] // 2
    turn, step = _slopes(width, size, delay), _slopes(width, size, growth)
    bins = np.zeros((len(grid), size), np.complex64)
    for row in range(len(grid)):
        _multiply(grid[row, :edge], turn[:edge], bins[row, size - edge :])
        _multiply(grid[row, edge:], turn[edge:], bins[row, 1 : edge + 1])
        for column in range(width):
            turn[column] *= step[column]
    return bins


@numba.njit(cache=True, nogil=True, fastmath=True)
def _gather(
    bins: np.ndarray, width: int, delay: float, growth: float
) -> tuple[np.ndarray, np.ndarray]:
    size, edge = bins.shape[1], width // 2
    turn, step = _slopes(width, size, delay), _slopes(width, size, growth)
    grid, spill = np.empty((len(bins), width), np.complex64), np.empty(len(bins))
    for row in range(len(bins)):
        _multiply(bins[row, size - edge :], turn[:edge], grid[row, :edge])
        _multiply(bins[row, 1 : edge + 1], turn[edge:], grid[row, edge:])
        for column in range(width):
            turn[column] *= step[column]
        total = 0.0
        for value in bins[row, edge + 1 : size - edge]:
            total += value.real**2 + value.imag**2
        spill[row] = total / (size - width - 1)
    return grid, spill


@numba.njit(cache=True, nogil=True, fastmath=True)
def _rotate(source: np.ndarray, along: np.ndarray, start: complex, out: np.ndarray) -> None:
    for index in range(len(out)):
        out[index] = source[index] * (start * along[index])


@numba.njit(cache=True, nogil=True, fastmath=True)
def _add_prefixes(
    bodies: np.ndarray, prefix: int, frequency: float, phase: float, gain: float
) -> np.ndarray:
    count, size = bodies.shape
    along = phasors(0.0, frequency, prefix + size) * np.float32(gain)
    starts = phasors(phase, frequency * (prefix + size), count)
    symbols = np.empty((count, prefix + size), np.complex64)
    for row in range(count):
        _rotate(bodies[row, size - prefix :], along, starts[row], symbols[row, :prefix])
        _rotate(bodies[row], along[prefix:], starts[row], symbols[row, prefix:])
    return symbols.ravel()


@numba.njit(cache=True, nogil=True, fastmath=True)
def _cut_windows(
    samples: np.ndarray, size: int, prefix: int, skip: int, frequency: float, phase: float
) -> np.ndarray:
    symbol = prefix + size
    windows = np.empty((len(samples) // symbol, size), np.complex64)
    along = phasors(-frequency * skip, -frequency, size)
    starts = phasors(-phase, -frequency * symbol, len(windows))
    for row in range(len(windows)):
        _rotate(samples[row * symbol + skip :], along, starts[row], windows[row])
    return windows
