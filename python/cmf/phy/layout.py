"""Which cells of a burst's grid hold data, and which hold whose pilots."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .estimation import ChannelEstimate, Estimator
from .kernels import kernel
from .known import known_bits, known_order, qpsk
from .noise import NoiseLevel, find_excess, judge_errors
from .ofdm import Numerology, Spectrum

_MAX_TURN = 0.15  # Radians a symbol: what a node's estimate of the carrier may leave.
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass
class Heard:
    """A received burst, each symbol scaled to unit noise variance."""

    received: np.ndarray
    """The grid before that scaling."""
    scales: np.ndarray
    samples: np.ndarray
    """The data cells."""
    gains: np.ndarray
    """Shape (data cells, senders)."""
    estimates: list[ChannelEstimate]

    @property
    def grid(self) -> np.ndarray:
        return self.received * self.scales[:, None]


@kernel
def _fill(cells: np.ndarray, values: np.ndarray, grid: np.ndarray) -> None:
    for index in range(len(cells)):
        grid[cells[index]] = values[index]


@kernel
def _pick(
    grid: np.ndarray,
    noises: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    scales: np.ndarray,
    samples: np.ndarray,
) -> None:
    for row in range(len(noises)):
        scales[row] = 1 / math.sqrt(noises[row])
    for cell in range(len(samples)):
        value, scale = grid[rows[cell], columns[cell]], scales[rows[cell]]
        samples[cell] = complex(value.real * scale, value.imag * scale)


@kernel
def _spread(
    response: np.ndarray,
    factors: np.ndarray,
    scales: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    gains: np.ndarray,
    sender: int,
) -> None:
    scaled, out = np.empty_like(factors), gains[:, sender]
    for row in range(len(factors)):
        scaled[row] = factors[row] * scales[row]
    for cell in range(len(out)):
        out[cell] = response[columns[cell]] * scaled[rows[cell]]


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
        self._rows, self._columns = np.divmod(self._places, np.uint16(numerology.width))
        # A sender is silent on the other's pilots, and puts that power into its own.
        values = qpsk(known_bits(label, 2 * pilots)) * np.float32(math.sqrt(senders))
        self._pilots = [values[sender::senders].copy() for sender in range(senders)]
        self._pilot_rows = np.concatenate(pilot_cells) // numerology.width

    @functools.cached_property
    def _estimators(self) -> list[Estimator]:
        return [Estimator(self.numerology, cells, self.symbols) for cells in self._cells]

    @functools.cached_property
    def _pilot_grids(self) -> np.ndarray:
        grids = np.zeros((self.senders, self.symbols * self.numerology.width), np.complex64)
        for grid, cells, pilots in zip(grids, self._cells, self._pilots, strict=True):
            grid[cells] = pilots
        return grids

    def grid(self, data: np.ndarray, sender: int = 0) -> np.ndarray:
        """What ``sender`` transmits."""
        if data.shape != self._places.shape:
            raise ValueError(f"a burst holds {len(self._places)} symbols, not {data.shape}")
        grid = self._pilot_grids[sender].copy()
        _fill(self._places, np.ascontiguousarray(data, np.complex64), grid)
        return grid.reshape(self.symbols, -1)

    def estimate(
        self, spectrum: Spectrum, max_turn: float = _MAX_TURN, memory: NoiseLevel | None = None
    ) -> tuple[list[ChannelEstimate], np.ndarray]:
        """Each sender's channel, and the noise variance in each symbol."""
        excess = np.empty(len(spectrum.spill))
        find_excess(spectrum.spill, excess)
        for _ in range(2):
            estimates = [
                estimator(spectrum.grid, pilots, excess, max_turn)
                for estimator, pilots in zip(self._estimators, self._pilots, strict=True)
            ]
            errors = np.concatenate([estimate.errors for estimate in estimates])
            residual, more_is_hit = judge_errors(errors, self._pilot_rows, excess)
            if not more_is_hit:
                break
        freedom = energy = 0.0
        for estimate in estimates:
            freedom, energy = freedom + estimate.freedom, energy + estimate.energy
        # The floor keeps a perfect signal's SNR finite.
        noise = (residual + 1e-6 * energy + 1e-24) / freedom
        if memory is not None:
            noise = memory.steady(noise, freedom)
        for estimate in estimates:
            estimate.noise = noise
        return estimates, noise + excess

    def read(
        self, spectrum: Spectrum, max_turn: float = _MAX_TURN, memory: NoiseLevel | None = None
    ) -> Heard:
        estimates, noises = self.estimate(spectrum, max_turn, memory)
        scales, cells = np.empty(len(noises), np.float32), (self._rows, self._columns)
        samples = np.empty(len(self._rows), np.complex64)
        gains = np.empty((len(samples), len(estimates)), np.complex64)
        _pick(spectrum.grid, noises, *cells, scales, samples)
        for sender, estimate in enumerate(estimates):
            _spread(estimate.response, estimate.factors, scales, *cells, gains, sender)
        return Heard(spectrum.grid, scales, samples, gains, estimates)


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
