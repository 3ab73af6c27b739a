"""Notes: words of a single symbol, which need no pilots.

Each carrier's phase is its neighbour's, turned by two bits. Once a note is decoded all of it is
known, so the users' notes also sound their channels.
"""

import functools
import math

import numpy as np

from .estimation import ChannelEstimate, Estimator
from .golay import WordCode, gather_words
from .kernels import kernel, power_of
from .ofdm import BASIC, Numerology

_NO_EXCESS = np.zeros(1)
_REMEMBERED = 256  # Words. A user says much the same from one round to the next.
_LEAST_AGREEMENT = 0.62  # Noise that happens to pass the CRC seldom agrees this well.


@kernel
def _chain(signs: np.ndarray, size: float) -> np.ndarray:
    """Bits 00 keep the phase, 10 turn it a quarter, 11 a half, and 01 three quarters."""
    cells = np.empty(len(signs) // 2 + 1, np.complex64)
    cells[0] = size
    for step in range(len(cells) - 1):
        cells[step + 1] = cells[step] * complex(signs[2 * step], signs[2 * step + 1]) * (0.5 - 0.5j)
    return cells


@kernel
def _steps(row: np.ndarray, first: int, stride: int, soft: np.ndarray) -> None:
    """Soft bits from every ``stride``-th carrier, scaled so that without noise their size is 1."""
    count, total = len(soft) // 2, 1e-60
    for step in range(count):
        cell = first + step * stride
        total += (
            power_of(np.complex128(row[cell])) + power_of(np.complex128(row[cell + stride]))
        ) / 2
    for step in range(count):
        cell = first + step * stride
        turn = row[cell + stride] * (1 + 1j) * row[cell].conjugate() * (count / total)
        soft[2 * step], soft[2 * step + 1] = turn.real, turn.imag


@kernel
def _decode(
    grid: np.ndarray, first: int, stride: int, source: np.ndarray, scrambler: np.ndarray, words: int
) -> tuple[int, int, float]:
    soft = np.empty(len(source), np.float32)
    _steps(grid[0], first, stride, soft)
    return gather_words(soft, source, scrambler, words)


class Note:
    """A word on every ``senders``-th carrier of one symbol, from the ``sender``-th on."""

    def __init__(
        self,
        label: str,
        numerology: Numerology,
        bits: int,
        crc_bits: int,
        sender: int = 0,
        senders: int = 1,
    ) -> None:
        self._numerology = numerology
        self._columns = slice(sender, None, senders)
        self._size = math.sqrt(senders)
        self._code = WordCode(label, bits, crc_bits, 2 * (numerology.width // senders - 1))
        self._shape, self._tables = (1, numerology.width), (sender, senders, *self._code.tables)
        self._cells = functools.lru_cache(_REMEMBERED)(self._cells_of)
        self._grids = functools.lru_cache(_REMEMBERED)(self._grid_of)
        self._checked = functools.lru_cache(_REMEMBERED)(self._code.checked)

    @functools.cached_property
    def _estimator(self) -> Estimator:
        return Estimator(self._numerology, np.arange(self._numerology.width)[self._columns], 1)

    def _cells_of(self, value: int) -> np.ndarray:
        return _chain(self._code.signs(value), self._size)

    def grid(self, value: int) -> np.ndarray:
        """It may be shared, so it must not be changed."""
        return self._grids(value)

    def _grid_of(self, value: int) -> np.ndarray:
        grid = np.zeros(self._shape, np.complex64)
        grid[0, self._columns] = self._cells(value)
        return grid

    def decode(self, grid: np.ndarray) -> int | None:
        if grid.shape != self._shape:
            raise ValueError(f"a note has the shape {self._shape}, not {grid.shape}")
        low, high, agreement = _decode(grid, *self._tables)
        return None if agreement < _LEAST_AGREEMENT else self._checked(low, high)

    def measure(self, grid: np.ndarray, value: int) -> ChannelEstimate:
        """The channel, given what was decoded. One symbol says little about the noise."""
        return self._estimator(grid, self._cells(value), _NO_EXCESS, 0.0)

    def power(self, grid: np.ndarray) -> float:
        """The sender's power and the noise's, which is all that an undecoded note shows."""
        cells = grid[0, self._columns].ravel()  # OpenBLAS reads past a strided array's end.
        return float(np.vdot(cells, cells).real) / len(cells) / self._size**2


FEEDBACK = Note("feedback", BASIC, bits=37, crc_bits=11)


@functools.cache
def sounding(numerology: Numerology, user: int) -> Note:
    return Note(f"sounding {user}", numerology, bits=15, crc_bits=9, sender=user, senders=2)
