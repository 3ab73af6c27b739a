"""Which cells of a burst's grid hold data, and which hold whose pilots."""

import functools
import hashlib
import math
from dataclasses import dataclass

import numpy as np

from .estimation import ChannelEstimate, Estimator, noise_variance
from .ofdm import SYMBOL, WIDTH

_PILOTS_PER_SYMBOL = 4
_PILOT_STRIDE = 5  # Carriers by which the pilots move each symbol, so that they visit them all.
_MAX_TURN = 0.4  # Radians a symbol: what a node's first estimate of the carrier may leave.


def qpsk(bits: np.ndarray) -> np.ndarray:
    """Pairs of bits as I and Q; a 0 is positive."""
    return ((1 - 2 * bits.astype(np.float32)) * np.float32(math.sqrt(0.5))).view(np.complex64)


def known_bits(label: str, count: int) -> np.ndarray:
    """Bits that look random, and are the same on every machine."""
    digest = hashlib.shake_128(label.encode()).digest((count + 7) // 8)
    return np.unpackbits(np.frombuffer(digest, np.uint8))[:count]


@dataclass
class Heard:
    """A received burst, scaled to unit noise variance."""

    grid: np.ndarray
    samples: np.ndarray
    """The data cells."""
    gains: np.ndarray
    """Shape (data cells, senders)."""
    estimates: list[ChannelEstimate]


class Layout:
    """A kind of burst. Two senders share the data cells, and take every other pilot."""

    def __init__(self, label: str, is_data: np.ndarray, senders: int = 1) -> None:
        self.symbols = len(is_data)
        self.length = self.symbols * SYMBOL
        self.data_cells = np.flatnonzero(is_data)
        cells = np.flatnonzero(~is_data)
        # A sender is silent on the other's pilots, and puts that power into its own.
        values = qpsk(known_bits(label, 2 * len(cells))) * np.float32(math.sqrt(senders))
        self._cells = [cells[sender::senders] for sender in range(senders)]
        self._pilots = [values[sender::senders] for sender in range(senders)]
        self._estimators = [Estimator(own, self.symbols) for own in self._cells]

    def grid(self, data: np.ndarray, sender: int = 0) -> np.ndarray:
        """What ``sender`` transmits."""
        grid = np.zeros(self.symbols * WIDTH, np.complex64)
        grid[self._cells[sender]] = self._pilots[sender]
        grid[self.data_cells] = data
        return grid.reshape(-1, WIDTH)

    def estimate(self, grid: np.ndarray, max_turn: float = _MAX_TURN) -> list[ChannelEstimate]:
        """Each sender's channel."""
        return [
            estimator(grid, pilots, max_turn)
            for estimator, pilots in zip(self._estimators, self._pilots, strict=True)
        ]

    def read(self, grid: np.ndarray, max_turn: float = _MAX_TURN) -> Heard:
        estimates = self.estimate(grid, max_turn)
        scale = np.float32(noise_variance(estimates) ** -0.5)
        gains = np.empty((len(self.data_cells), len(estimates)), np.complex64)
        for sender, estimate in enumerate(estimates):
            gains[:, sender] = estimate.gains.take(self.data_cells)
        gains *= scale
        grid = grid * scale
        return Heard(grid, grid.take(self.data_cells), gains, estimates)


@functools.cache
def data_layout(n: int, senders: int) -> Layout:
    """A training symbol, then a codeword of ``n`` symbols among scattered pilots."""
    rows = math.ceil(n / (WIDTH - _PILOTS_PER_SYMBOL))
    row, column = np.mgrid[: 1 + rows, :WIDTH]
    is_data = (row > 0) & ((column - _PILOT_STRIDE * row) % (WIDTH // _PILOTS_PER_SYMBOL) != 0)
    is_data.flat[np.flatnonzero(is_data)[n:]] = False
    return Layout(f"data {senders}", is_data, senders)


@functools.cache
def sounding_layout() -> Layout:
    return Layout("sounding", np.zeros((1, WIDTH), bool), senders=2)
