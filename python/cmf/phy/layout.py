"""Which cells of a burst's grid hold data, and which hold whose pilots."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .estimation import ChannelEstimate, Estimator
from .fitting import kernel
from .known import known_bits, known_order, qpsk
from .noise import NoiseLevel, excess_spill, judge_errors
from .ofdm import Numerology, Spectrum

_MAX_TURN = 0.15  # Radians a symbol: what a node's estimate of the carrier may leave.
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass
class Heard:
    """A received burst, each symbol scaled to unit noise variance."""

    grid: np.ndarray
    samples: np.ndarray
    """The data cells."""
    gains: np.ndarray
    """Shape (data cells, senders)."""
    estimates: list[ChannelEstimate]


@kernel
def _spread(
    response: np.ndarray,
    factors: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    out: np.ndarray,
) -> None:
    for cell in range(len(out)):
        out[cell] = response[columns[cell]] * factors[rows[cell]]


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
        self._rows, self._columns = np.divmod(data_cells.astype(np.uint32), numerology.width)
        # A sender is silent on the other's pilots, and puts that power into its own.
        values = qpsk(known_bits(label, 2 * pilots)) * np.float32(math.sqrt(senders))
        self._pilots = [values[sender::senders].copy() for sender in range(senders)]
        self._pilot_rows = np.concatenate(pilot_cells) // numerology.width

    @functools.cached_property
    def _estimators(self) -> list[Estimator]:
        return [Estimator(self.numerology, cells, self.symbols) for cells in self._cells]

    def grid(self, data: np.ndarray, sender: int = 0) -> np.ndarray:
        """What ``sender`` transmits."""
        grid = np.zeros(self.symbols * self.numerology.width, np.complex64)
        grid[self._cells[sender]] = self._pilots[sender]
        grid[self.data_cells] = data
        return grid.reshape(self.symbols, -1)

    def estimate(
        self, spectrum: Spectrum, max_turn: float = _MAX_TURN, memory: NoiseLevel | None = None
    ) -> tuple[list[ChannelEstimate], np.ndarray]:
        """Each sender's channel, and the noise variance in each symbol."""
        excess = excess_spill(spectrum.spill)
        for _ in range(2):
            clean = excess == 0
            estimates = [
                estimator(spectrum.grid, pilots, clean, max_turn)
                for estimator, pilots in zip(self._estimators, self._pilots, strict=True)
            ]
            errors = np.concatenate([estimate.errors for estimate in estimates])
            residual, more_is_hit = judge_errors(errors, self._pilot_rows, excess)
            if not more_is_hit:
                break
        freedom = sum(estimate.freedom for estimate in estimates)
        # The floor keeps a perfect signal's SNR finite.
        noise = (residual + 1e-6 * sum(e.energy for e in estimates) + 1e-24) / freedom
        if memory is not None:
            noise = memory.steady(noise, freedom)
        for estimate in estimates:
            estimate.noise = noise
        return estimates, noise + excess

    def read(
        self, spectrum: Spectrum, max_turn: float = _MAX_TURN, memory: NoiseLevel | None = None
    ) -> Heard:
        estimates, noises = self.estimate(spectrum, max_turn, memory)
        scales = (noises**-0.5).astype(np.float32)
        gains = np.empty((len(self.data_cells), len(estimates)), np.complex64)
        for estimate, out in zip(estimates, gains.T, strict=True):
            _spread(estimate.response, estimate.factors * scales, self._rows, self._columns, out)
        grid = spectrum.grid * scales[:, None]
        return Heard(grid, grid.take(self.data_cells), gains, estimates)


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
