"""Which cells of a burst's grid hold data, and which hold whose pilots."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .estimation import NOISE_FLOOR, ChannelEstimate, Estimator
from .kernels import kernel
from .known import known_bits, known_order, qpsk
from .noise import NoiseLevel, find_excess, judge_errors
from .ofdm import Numerology, Spectrum

_MAX_TURN = 0.15  # Radians a symbol: what a node's estimate of the carrier may leave.
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(slots=True)
class Heard:
    """A received burst, each symbol scaled to unit noise variance."""

    received: np.ndarray
    """The grid before that scaling."""
    scales: np.ndarray
    samples: np.ndarray
    """The data cells."""
    estimates: list[ChannelEstimate]
    cells: np.ndarray
    """Where those lie in the grid."""

    @property
    def grid(self) -> np.ndarray:
        return self.received * self.scales[:, None]

    @property
    def gains(self) -> np.ndarray:
        """Shape (data cells, senders)."""
        return self.gains_of(self.estimates)

    def gains_of(self, estimates: list[ChannelEstimate]) -> np.ndarray:
        """The same for one or two of the `estimates`, in any order."""
        gains = np.empty((len(self.samples), len(estimates)), np.complex64)
        first, last = estimates[0], estimates[-1]
        channels = first.response, first.factors, last.response, last.factors
        _spread(*channels, self.scales, self.cells, gains)
        return gains


@kernel
def _fill(cells: np.ndarray, values: np.ndarray, grid: np.ndarray) -> None:
    # As one word each, complex numbers move in one step.
    source, target = values.view(np.int64), grid.reshape(grid.size).view(np.int64)
    for index in range(len(cells)):
        target[cells[index]] = source[index]


@kernel
def _pick(
    grid: np.ndarray,
    noise: float,
    excess: np.ndarray,
    places: np.ndarray,
    scales: np.ndarray,
    samples: np.ndarray,
) -> None:
    parts = grid.view(np.float32)
    scaled = np.empty(parts.shape, np.float32)
    for row in range(len(excess)):
        scale = scales[row] = np.float32(1 / math.sqrt(noise + excess[row]))
        for index in range(parts.shape[1]):
            scaled[row, index] = parts[row, index] * scale
    source, target = scaled.reshape(scaled.size).view(np.int64), samples.view(np.int64)
    for cell in range(len(target)):
        target[cell] = source[places[cell]]


@kernel
def _spread(
    first_response: np.ndarray,
    first_factors: np.ndarray,
    last_response: np.ndarray,
    last_factors: np.ndarray,
    scales: np.ndarray,
    places: np.ndarray,
    gains: np.ndarray,
) -> None:
    """Whole rows are multiplied many cells at a time, and only then put in the codeword's order."""
    symbols, width, senders = len(scales), len(first_response), gains.shape[1]
    grid = np.empty((symbols, width), np.complex64)
    source = grid.reshape(grid.size).view(np.int64)
    for sender in range(senders):
        response = last_response if sender else first_response
        factors = last_factors if sender else first_factors
        for row in range(symbols):
            factor = factors[row] * scales[row]
            for column in range(width):
                grid[row, column] = response[column] * factor
        target = gains.view(np.int64)[:, sender]
        for cell in range(len(places)):
            target[cell] = source[places[cell]]


class Layout:
    """A kind of burst. Two senders share the data cells, and each has pilots of its own.

    Cells are counted along the carriers, from the lowest, and then along time. ``data_cells`` are
    in the codeword's order, and ``pilot_cells`` has an array for each sender.
    """

    def __init__(
        self,
        label: str,
        numerology: Numerology,
        data_cells: np.ndarray,
        pilot_cells: Sequence[np.ndarray],
    ) -> None:
        self.numerology, self.data_cells, self._cells = numerology, data_cells, pilot_cells
        self.senders = senders = len(pilot_cells)
        pilots = sum(map(len, pilot_cells))
        self.symbols = (len(data_cells) + pilots) // numerology.width
        self.length = self.symbols * numerology.symbol
        self._places = data_cells.astype(np.uint16)  # Small tables stay in the processor's cache.
        # A sender is silent on the other's pilots, and puts that power into its own.
        values = qpsk(known_bits(label, 2 * pilots)) * np.float32(math.sqrt(senders))
        self._pilots = [values[sender::senders].copy() for sender in range(senders)]
        self._pilot_rows = np.concatenate(pilot_cells) // numerology.width
        ends = itertools.accumulate(map(len, pilot_cells), initial=0)
        self._shares = [slice(*pair) for pair in itertools.pairwise(ends)]

    @functools.cached_property
    def _estimators(self) -> list[Estimator]:
        return [Estimator(self.numerology, cells, self.symbols) for cells in self._cells]

    @functools.cached_property
    def _pilot_grids(self) -> list[np.ndarray]:
        grids = np.zeros((self.senders, self.symbols * self.numerology.width), np.complex64)
        for grid, cells, pilots in zip(grids, self._cells, self._pilots, strict=True):
            grid[cells] = pilots
        return list(grids.reshape(self.senders, self.symbols, -1))

    def grid(self, data: np.ndarray, sender: int = 0) -> np.ndarray:
        """What ``sender`` transmits."""
        if data.shape != self._places.shape:
            raise ValueError(f"a burst holds {len(self._places)} symbols, not {data.shape}")
        grid = self._pilot_grids[sender].copy()
        _fill(self._places, np.ascontiguousarray(data, np.complex64), grid)
        return grid

    def estimate(
        self, spectrum: Spectrum, max_turn: float = _MAX_TURN, memory: NoiseLevel | None = None
    ) -> tuple[list[ChannelEstimate], np.ndarray]:
        """Each sender's channel, and the noise variance in each symbol."""
        estimates, noise, excess = self._estimate(spectrum, max_turn, memory)
        return estimates, noise + excess

    def read(
        self, spectrum: Spectrum, max_turn: float = _MAX_TURN, memory: NoiseLevel | None = None
    ) -> Heard:
        estimates, noise, excess = self._estimate(spectrum, max_turn, memory)
        scales, places = np.empty(self.symbols, np.float32), self._places
        samples = np.empty(len(places), np.complex64)
        _pick(spectrum.grid, noise, excess, places, scales, samples)
        return Heard(spectrum.grid, scales, samples, estimates, places)

    def _estimate(
        self, spectrum: Spectrum, max_turn: float, memory: NoiseLevel | None
    ) -> tuple[list[ChannelEstimate], float, np.ndarray]:
        grid, spill = spectrum
        excess, errors = np.empty(len(spill)), np.empty(len(self._pilot_rows))
        find_excess(spill, excess)
        for _ in range(2):
            estimates, freedom, energy = [], 0.0, 0.0
            for sender, estimator in enumerate(self._estimators):
                own = errors[self._shares[sender]]
                estimates.append(
                    found := estimator(grid, self._pilots[sender], excess, max_turn, own)
                )
                freedom, energy = freedom + found.freedom, energy + found.energy
            residual, more_is_hit = judge_errors(errors, self._pilot_rows, excess)
            if not more_is_hit:
                break
        noise = (residual + NOISE_FLOOR * energy + 1e-24) / freedom
        if memory is not None:
            noise = memory.steady(noise, freedom)
        for estimate in estimates:
            estimate.noise = noise
        return estimates, noise, excess


@functools.cache
def data_layout(numerology: Numerology, n: int, senders: int) -> Layout:
    """A codeword of ``n`` symbols, shuffled among pilots that are even in time and frequency."""
    width = numerology.width
    symbols = math.ceil((n + max(n / 24, 3.5 * numerology.prefix)) / width)
    count = symbols * width - n
    free = np.ones(symbols * width, bool)
    pilots = np.empty(count, int)
    for index in range(count):
        # Steps of the golden ratio fill the band evenly, however many of them are taken.
        turn, sender = divmod(index, senders)
        column = int((turn * _GOLDEN + sender / 2) % 1 * width)
        first = index * symbols // count * width
        while not free[first + column]:
            column = (column + 1) % width
        pilots[index], free[first + column] = first + column, False
    data = np.flatnonzero(free)[known_order("interleaver", n)]
    return Layout(f"data {senders}", numerology, data, [pilots[s::senders] for s in range(senders)])
