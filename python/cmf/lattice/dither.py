"""Pseudo-random field symbols that are the same on every machine."""

import numpy as np

from .field import Symbols
from .simd import kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@kernel
def _mix(z: np.uint64) -> np.uint64:
    """The output function of the SplitMix64 generator."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def _fill(seed: np.uint64, p: np.uint64, symbols: Symbols) -> None:
    start = _mix(seed)
    for i in range(symbols.size):
        word = _mix(start + np.uint64(i + 1) * _GOLDEN)
        symbols[i] = ((word >> np.uint64(32)) * p) >> np.uint64(32)


def uniform_symbols(seed: int, p: int, count: int) -> Symbols:
    """Return ``count`` symbols of F_p that depend only on ``seed`` modulo 2⁶⁴."""
    symbols = np.empty(count, np.int64)
    _fill(np.uint64(seed % 2**64), np.uint64(p), symbols)
    return symbols
