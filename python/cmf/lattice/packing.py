"""Bytes to field symbols and back: each group of bits is written as digits in base p."""

import functools

import numpy as np
from numpy.typing import NDArray

from .field import Symbols
from .simd import kernel

_MAX_GROUP_BITS = 56  # A group and one more byte must fit in 64 bits.


def _bits_in(p: int, digits: int) -> int:
    return (p**digits).bit_length() - 1


class Packing:
    """Fills ``count`` symbols of F_p with ``size`` bytes."""

    def __init__(self, p: int, count: int) -> None:
        def capacity(digits: int) -> int:
            return count // digits * _bits_in(p, digits) + _bits_in(p, count % digits)

        fitting = [d for d in range(1, 64) if _bits_in(p, d) <= _MAX_GROUP_BITS]
        digits = max(fitting, key=capacity)
        self.p, self.count, self.size = p, count, capacity(digits) // 8
        self._group_bits = np.array([_bits_in(p, d) for d in range(digits + 1)])

    def pack(self, data: bytes) -> Symbols:
        symbols = np.empty(self.count, np.int64)
        _pack(np.frombuffer(data, np.uint8), self.p, self._group_bits, symbols)
        return symbols

    def unpack(self, symbols: Symbols) -> bytes | None:
        data = np.empty(self.size, np.uint8)
        return data.tobytes() if _unpack(symbols, self.p, self._group_bits, data) else None


@functools.cache
def packing_of(p: int, count: int) -> Packing:
    return Packing(p, count)


@kernel
def _pack(data: NDArray[np.uint8], p: int, group_bits: Symbols, symbols: Symbols) -> None:
    digits = group_bits.size - 1
    pool = pooled_bits = position = 0
    for first in range(0, symbols.size, digits):
        last = min(first + digits, symbols.size)
        bits = group_bits[last - first]
        while pooled_bits < bits:
            if position < data.size:
                pool |= int(np.int64(data[position])) << pooled_bits
            position += 1
            pooled_bits += 8
        value = np.uint64(pool & ((1 << bits) - 1))
        pool >>= bits
        pooled_bits -= bits
        for i in range(first, last):
            symbols[i] = value % np.uint64(p)
            value //= np.uint64(p)


@kernel
def _unpack(symbols: Symbols, p: int, group_bits: Symbols, data: NDArray[np.uint8]) -> bool:
    digits = group_bits.size - 1
    pool = pooled_bits = position = 0
    for first in range(0, symbols.size, digits):
        last = min(first + digits, symbols.size)
        bits = group_bits[last - first]
        value = 0
        for i in range(last - 1, first - 1, -1):
            value = value * p + symbols[i]
        if value >> bits:
            return False
        pool |= value << pooled_bits
        pooled_bits += bits
        while pooled_bits >= 8 and position < data.size:
            data[position] = pool & 0xFF
            position += 1
            pool >>= 8
            pooled_bits -= 8
    return pool == 0  # The padding after the last byte is zero.
