"""Between grids of subcarriers and samples, with time and carrier offsets corrected."""

from dataclasses import dataclass

import numba
import numpy as np
import scipy.fft

FFT_SIZE = 64
PREFIX = 16
SYMBOL = PREFIX + FFT_SIZE
EDGE = 26
CARRIERS = np.array([k for k in range(-EDGE, EDGE + 1) if k != 0])
WIDTH = len(CARRIERS)

_BINS = CARRIERS % FFT_SIZE


@dataclass(frozen=True)
class Offsets:
    """Where a burst lies against a node's own sample clock and oscillator."""

    delay: float = 0.0
    """Samples by which the burst starts after the first sample; a fraction."""
    drift: float = 0.0
    """How much that delay grows with each sample."""
    frequency: float = 0.0
    """Cycles a sample."""
    phase: float = 0.0
    """Cycles, at the first sample."""


@numba.njit(cache=True, nogil=True, fastmath=True)
def _delay(grid: np.ndarray, first: float, growth: float) -> None:
    """Delay row t by ``first + t * growth`` samples, which is a phase slope across it."""
    slope = -2j * np.pi * CARRIERS / FFT_SIZE
    turn = np.exp(slope * first).astype(np.complex64)
    step = np.exp(slope * growth).astype(np.complex64)
    for row in range(len(grid)):
        for column in range(WIDTH):
            grid[row, column] *= turn[column]
            turn[column] *= step[column]


@numba.njit(cache=True, nogil=True, fastmath=True)
def shift(rows: np.ndarray, frequency: float, phase: float, stride: int) -> None:
    """Shift in frequency, in place, rows of samples that start ``stride`` samples apart."""
    along = np.exp(2j * np.pi * frequency * np.arange(rows.shape[1])).astype(np.complex64)
    for row in range(len(rows)):
        start = np.complex64(np.exp(2j * np.pi * (phase + frequency * stride * row)))
        for column in range(rows.shape[1]):
            rows[row, column] *= start * along[column]


def modulate(grid: np.ndarray, offsets: Offsets) -> np.ndarray:
    """Samples for a grid of shape (symbols, 52). The transform keeps energy."""
    grid = grid.astype(np.complex64)
    _delay(grid, offsets.delay, offsets.drift * SYMBOL)
    bins = np.zeros((len(grid), FFT_SIZE), np.complex64)
    bins[:, -EDGE:], bins[:, 1 : EDGE + 1] = grid[:, :EDGE], grid[:, EDGE:]
    body = scipy.fft.ifft(bins, norm="ortho", overwrite_x=True)
    symbols = np.concatenate([body[:, -PREFIX:], body], axis=1)
    shift(symbols, offsets.frequency, offsets.phase, SYMBOL)
    return symbols.ravel()


def demodulate(samples: np.ndarray, offsets: Offsets) -> np.ndarray:
    """The grid in a whole number of symbols. Noise keeps its variance."""
    # A window in the middle of the prefix forgives a timing error of either sign.
    early = PREFIX // 2
    windows = samples.reshape(-1, SYMBOL)[:, early : early + FFT_SIZE].astype(np.complex64)
    shift(windows, -offsets.frequency, 0.0, SYMBOL)
    grid = scipy.fft.fft(windows, norm="ortho", overwrite_x=True).take(_BINS, axis=1)
    _delay(grid, -offsets.delay - early, -offsets.drift * SYMBOL)
    return grid
