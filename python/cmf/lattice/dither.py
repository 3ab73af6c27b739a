"""Pseudo-random dithers that are the same on every machine."""

import numpy as np
from numpy.typing import NDArray

from ..errors import check_integer
from .field import Symbols
from .simd import kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_HALF_WORD = 2**32 - 1  # A seed reaches a kernel in halves, as a NumPy scalar is slow to make.
#: Round 0 of a fourth sender, so its dither is nobody's own.
DEFAULT_SEED = 3


def seed_of(sender: int, round: int) -> int:
    """Return the seed of a node's dither in a round."""
    if type(round) is type(sender) is int and round >= 0 and 0 <= sender <= 2:
        return 4 * round + sender
    return 4 * check_integer("round", round, 0) + check_integer("sender", sender, 0, 2)


@kernel
def _mix(z: np.uint64) -> np.uint64:
    """The output function of the SplitMix64 generator."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def _fill(high: int, low: int, p: int, symbols: Symbols) -> None:
    start = _mix(np.uint64(high << 32 | low))
    for i in range(symbols.size):
        word = _mix(start + np.uint64(i + 1) * _GOLDEN)
        symbols[i] = ((word >> np.uint64(32)) * np.uint64(np.uint32(p))) >> np.uint64(32)


def uniform_symbols(seed: int, p: int, count: int) -> Symbols:
    """Return ``count`` symbols of F_p that depend only on ``seed`` modulo 2⁶⁴."""
    symbols = np.empty(count, np.int64)
    _fill(seed >> 32 & _HALF_WORD, seed & _HALF_WORD, p, symbols)
    return symbols


@kernel
def _fill_square(high: int, low: int, values: NDArray[np.complex64]) -> None:
    start, parts = _mix(np.uint64(high << 32 | low)), values.view(np.float32)
    for i in range(parts.size // 2):
        word = _mix(start + np.uint64(i + 1) * _GOLDEN)
        parts[2 * i] = np.float32(np.int16(word >> np.uint64(48))) * np.float32(2**-15)
        parts[2 * i + 1] = np.float32(np.int16(word >> np.uint64(32))) * np.float32(2**-15)


def uniform_square(seed: int, count: int) -> NDArray[np.complex64]:
    """Return ``count`` numbers with parts from -1 to 1 that depend only on ``seed`` modulo 2⁶⁴."""
    values = np.empty(count, np.complex64)
    _fill_square(seed >> 32 & _HALF_WORD, seed & _HALF_WORD, values)
    return values
