"""Between grids of subcarriers and samples, with time and carrier offsets corrected."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..lattice.memory import load_complex, load_rows, store
from ..lattice.simd import WIDTH, Complex, unrolled
from .fourier import PARTS, places_for, transform, turned, twiddles_for
from .kernels import kernel, phasors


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
        if grid.shape[1:] != (self.width,):
            raise ValueError(f"a grid has {self.width} carriers, not the shape {grid.shape}")
        samples = np.empty(len(grid) * self.symbol, np.complex64)
        delay, drift, frequency, phase = map(float, offsets)
        _synthesise(grid, delay, drift, frequency, phase, float(gain), *self._inverse, samples)
        return samples

    def demodulate(self, samples: np.ndarray, offsets: Offsets) -> Spectrum:
        """What a whole number of symbols holds. Noise keeps its variance."""
        samples, count = np.ascontiguousarray(samples, np.complex64), len(samples) // self.symbol
        grid, spill = np.empty((count, self.width), np.complex64), np.empty(count)
        offsets_and_tables = *map(float, offsets), *self._forward
        _analyse(samples, self.prefix, self.margin, *offsets_and_tables, grid, spill)
        return Spectrum(grid, spill)

    @functools.cached_property
    def _forward(self) -> tuple[np.ndarray, np.ndarray]:
        """The twiddles, and where each bin ends up, from the lowest used carrier's on."""
        return twiddles_for(self.size), np.roll(places_for(self.size), self.width // 2)

    @functools.cached_property
    def _inverse(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The twiddles, each bin's index in that order, and where each sample ends up."""
        bins = np.roll(np.arange(self.size, dtype=np.uint32), self.width // 2)
        places = places_for(self.size)
        return twiddles_for(self.size, True), bins, np.concatenate([places[-self.prefix :], places])


BASIC = Numerology(64, 16)
"""That of beacons, probes and feedback at any sample rate, and of data at the low ones."""


@unrolled
def _product(first: Complex, second: Complex) -> Complex:
    return first * second


@kernel
def _ramps(
    shape: tuple[int, int], size: int, delay: float, growth: float, phase: float, advance: float
) -> tuple[np.ndarray, np.ndarray]:
    """For each symbol, the phasor of its lowest carrier, and the step to the next carrier's.

    Symbol t is delayed by ``delay + t * growth`` samples, and turned by ``phase + t * advance``.
    """
    count, edge = shape[0] + WIDTH, shape[1] // 2
    lowest = phasors(phase + edge * delay / size, advance + edge * growth / size, count)
    return lowest, phasors(-delay / size, -growth / size, count)


@kernel
def _tilt(
    lanes: np.ndarray, bins: np.ndarray, ramps: tuple[np.ndarray, np.ndarray], first: int
) -> None:
    """Apply the ramps of 16 symbols, from the ``first`` on."""
    turn, step = load_complex(ramps[0], first), load_complex(ramps[1], first)
    for place in bins:
        store(lanes, place, turned(load_rows(lanes, place, PARTS), turn))
        turn = _product(turn, step)


@kernel
def _synthesise(
    grid: np.ndarray,
    delay: float,
    drift: float,
    frequency: float,
    phase: float,
    gain: float,
    twiddles: np.ndarray,
    bins: np.ndarray,
    places: np.ndarray,
    samples: np.ndarray,
) -> None:
    (count, width), size, symbol = grid.shape, len(bins), len(places)
    ramps = _ramps(grid.shape, size, delay, drift * symbol, phase, frequency * symbol)
    along, scale = phasors(0.0, frequency, symbol), np.float32(gain / size**0.5)
    lanes = np.empty((size, 2, WIDTH), np.float32)
    for first in range(0, count, WIDTH):
        rows = min(WIDTH, count - first)
        lanes.fill(0)
        for column in range(width):
            place = bins[column + (column >= width // 2)]
            for lane in range(rows):
                value = grid[first + lane, column]
                lanes[place, 0, lane], lanes[place, 1, lane] = value.real, value.imag
        _tilt(lanes, bins[: width + 1], ramps, first)
        transform(lanes, twiddles)
        for lane in range(rows):
            out = samples[(first + lane) * symbol :]
            for index in range(symbol):
                place = places[index]
                out[index] = complex(lanes[place, 0, lane], lanes[place, 1, lane])
            for index in range(symbol):
                out[index] *= along[index] * scale


@kernel
def _analyse(
    samples: np.ndarray,
    prefix: int,
    margin: int,
    delay: float,
    drift: float,
    frequency: float,
    phase: float,
    twiddles: np.ndarray,
    bins: np.ndarray,
    grid: np.ndarray,
    spill: np.ndarray,
) -> None:
    (count, width), size = grid.shape, len(bins)
    symbol, skip = prefix + size, prefix - margin
    ramps = _ramps(grid.shape, size, -delay - margin, -drift * symbol, -phase, -frequency * symbol)
    along, scale = phasors(-frequency * skip, -frequency, size), np.float32(size**-0.5)
    lanes = np.zeros((size, 2, WIDTH), np.float32)
    for first in range(0, count, WIDTH):
        rows = min(WIDTH, count - first)
        for lane in range(rows):
            window = samples[(first + lane) * symbol + skip :]
            for index in range(size):
                lanes[index, 0, lane], lanes[index, 1, lane] = (
                    window[index].real,
                    window[index].imag,
                )
        for index in range(size):
            store(lanes, index, turned(load_rows(lanes, index, PARTS), along[index] * scale))
        transform(lanes, twiddles)
        _tilt(lanes, bins[: width + 1], ramps, first)
        for lane in range(rows):
            row, total = grid[first + lane], 0.0
            for column in range(width):
                place = bins[column + (column >= width // 2)]
                row[column] = complex(lanes[place, 0, lane], lanes[place, 1, lane])
            for place in bins[width + 1 :]:
                total += lanes[place, 0, lane] ** 2 + lanes[place, 1, lane] ** 2
            spill[first + lane] = total / (size - width - 1)
