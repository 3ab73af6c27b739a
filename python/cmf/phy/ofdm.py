"""Between grids of subcarriers and samples, with time and carrier offsets corrected."""

import functools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..lattice.memory import load_complex, load_rows, store
from ..lattice.simd import WIDTH, Complex, Rows, Vector, broadcast, unrolled
from .fourier import PARTS, places_for, transform, turned, twiddles_for
from .kernels import kernel, phasors
from .transposing import SQUARE, load_across, store_across

_AT_ONCE = WIDTH // 2  # Complex numbers of a symbol that are transposed together.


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
    symbol: int = field(init=False, repr=False)
    width: int = field(init=False, repr=False)
    margin: int = field(init=False, repr=False)
    """Samples by which a burst may come early. The rest of the prefix is left for echoes."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "symbol", self.size + self.prefix)
        object.__setattr__(self, "width", self.size * 13 // 16)
        object.__setattr__(self, "margin", max(8, self.prefix // 4))

    @functools.cached_property
    def carriers(self) -> np.ndarray:
        return np.array([k for k in range(-self.width // 2, self.width // 2 + 1) if k != 0])

    def modulate(self, grid: np.ndarray, offsets: Offsets, gain: float = 1.0) -> np.ndarray:
        """Samples for a grid of shape (symbols, carriers). The transform keeps energy."""
        samples = np.empty(len(grid) * self.symbol, np.complex64)
        self.modulate_into(samples, 0, grid, offsets, gain)
        return samples

    def modulate_into(
        self, samples: np.ndarray, first: int, grid: np.ndarray, offsets: Offsets, gain: float
    ) -> int:
        """Write them from ``samples[first]`` on, and return where they end."""
        grid, end = np.ascontiguousarray(grid, np.complex64), first + len(grid) * self.symbol
        if grid.shape[1:] != (self.width,) or end > len(samples):
            raise ValueError(f"a grid has {self.width} carriers, not the shape {grid.shape}")
        delay, drift, frequency, phase = offsets
        _synthesise(grid, delay, drift, frequency, phase, gain, *self._inverse, samples, first)
        return end

    def demodulate(self, samples: np.ndarray, offsets: Offsets, dc: complex = 0j) -> Spectrum:
        """What a whole number of symbols holds, less ``dc``. Noise keeps its variance."""
        samples, count = np.ascontiguousarray(samples, np.complex64), len(samples) // self.symbol
        grid, spill = np.empty((count, self.width), np.complex64), np.empty(count)
        _analyse(samples, dc, self.prefix, self.margin, *offsets, *self._forward, grid, spill)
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


@unrolled
def _turned_less(parts: Rows, dc: Complex, by: Complex) -> Rows:
    product = (Complex(*parts) - dc) * by
    return np.array([product.real, product.imag])


@unrolled
def _add_power(total: Vector, parts: Rows) -> Vector:
    return total + Complex(*parts).norm()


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
    start: int,
) -> None:
    (count, width), size, symbol = grid.shape, len(bins), len(places)
    lowest, steps = _ramps(grid.shape, size, delay, drift * symbol, phase, frequency * symbol)
    along, scale = phasors(0.0, frequency, symbol), np.float32(gain / size**0.5)
    cells, parts = grid.reshape(grid.size).view(np.float32), samples[start:].view(np.float32)
    room = np.empty((size + symbol, 2, WIDTH), np.float32)
    lanes, ordered = room[:size], room[size:]
    for first in range(0, count, WIDTH):
        for wanted in range(0, width, _AT_ONCE):
            column = min(wanted, width - _AT_ONCE)
            block = load_across(cells, 2 * (first * width + column), 2 * width, count - first)
            store(ordered, column, block)
        lanes.fill(0)
        turn, step = load_complex(lowest, first), load_complex(steps, first)
        for column in range(width):
            if column == width // 2:  # Nothing is sent at DC.
                turn = _product(turn, step)
            place = bins[column + (column >= width // 2)]
            store(lanes, place, turned(load_rows(ordered, column, PARTS), turn))
            turn = _product(turn, step)
        transform(lanes, twiddles)
        for index in range(symbol):
            value = load_rows(lanes, places[index], PARTS)
            store(ordered, index, turned(value, along[index] * scale))
        for index in range(0, symbol, _AT_ONCE):
            block = load_rows(ordered, index, SQUARE)
            store_across(parts, 2 * (first * symbol + index), 2 * symbol, count - first, block)


@kernel
def _analyse(
    samples: np.ndarray,
    dc: complex,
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
    cells, parts = grid.reshape(grid.size).view(np.float32), samples[skip:].view(np.float32)
    room = np.empty((size + width, 2, WIDTH), np.float32)
    lanes, ordered = room[:size], room[size:]
    for first in range(0, count, WIDTH):
        for index in range(0, size, _AT_ONCE):
            block = load_across(parts, 2 * (first * symbol + index), 2 * symbol, count - first)
            store(lanes, index, block)
        for index in range(size):
            value = load_rows(lanes, index, PARTS)
            store(lanes, index, _turned_less(value, dc, along[index] * scale))
        transform(lanes, twiddles)
        turn, step = load_complex(ramps[0], first), load_complex(ramps[1], first)
        for column in range(width):
            if column == width // 2:
                turn = _product(turn, step)
            place = bins[column + (column >= width // 2)]
            store(ordered, column, turned(load_rows(lanes, place, PARTS), turn))
            turn = _product(turn, step)
        for wanted in range(0, width, _AT_ONCE):
            column = min(wanted, width - _AT_ONCE)
            block = load_rows(ordered, column, SQUARE)
            store_across(cells, 2 * (first * width + column), 2 * width, count - first, block)
        power = broadcast(0)
        for unused in range(width + 1, size):
            power = _add_power(power, load_rows(lanes, bins[unused], PARTS))
        store(ordered, 0, power)
        for lane in range(min(WIDTH, count - first)):
            spill[first + lane] = ordered[0, 0, lane] / (size - width - 1)
