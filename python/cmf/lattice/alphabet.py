"""The messages of a `NestedCode`: symbols of F_p, and residues modulo powers of 1 + i.

A coset of the coarse lattice π m (L + iL) in the fine one has two parts, since π is prime to 1 + i:
an LDPC message over F_p, and the entries of `Cosets`. A message lists two header symbols, the rest
of the first part, and the rest of the second. Each header symbol stands for one of each part, as
its remainders modulo p and modulo a power of 2, so that it can hold any coefficient.
"""

import numpy as np
from numpy.typing import NDArray

from .base import HEADER_SYMBOLS
from .cosets import Cosets
from .field import Symbols, combination
from .packing import packing_of
from .residues import INVERSES, PRODUCTS, SUMS, residue_of
from .simd import kernel

#: A coefficient, as its image in F_p and its residue.
Factor = tuple[int, int]


class Alphabet:
    """Splits, joins, combines and packs the messages of one code.

    Args:
        p: the size of the field.
        field_symbols: the length of an LDPC message.
        cosets: the map that gives the other part.
    """

    def __init__(self, p: int, field_symbols: int, cosets: Cosets) -> None:
        self._p, self._split, self._n = p, field_symbols, cosets.n
        self._residues = 2**cosets.levels
        self._headers = range(cosets.guards[0], cosets.guards[0] + HEADER_SYMBOLS)
        self._places = np.setdiff1d(np.flatnonzero(cosets.zeros < cosets.levels), self._headers)
        self._zeros = cosets.zeros[self._places]
        self._widths = cosets.levels - self._zeros
        #: Symbol t of a message runs from 0 to ``sizes[t] - 1``.
        self.sizes = np.concatenate([np.full(field_symbols, p), 2**self._widths])
        self.sizes[:HEADER_SYMBOLS] *= self._residues
        self.bits = float(np.log2(self.sizes).sum())
        self._packing = packing_of(p, field_symbols - HEADER_SYMBOLS)
        self.payload_bytes = self._packing.size + int(self._widths.sum()) // 8

    def split(self, w: Symbols) -> tuple[Symbols, Symbols]:
        """Return the LDPC message and the n entries."""
        symbols, entries = w[: self._split].copy(), np.zeros(self._n, np.int64)
        _scatter(w[self._split :], self._places, self._zeros, entries)
        for t, place in enumerate(self._headers):
            entries[place], symbols[t] = w.item(t) % self._residues, w.item(t) % self._p
        return symbols, entries

    def join(self, symbols: Symbols, entries: Symbols) -> Symbols:
        """Invert `split`."""
        w = np.empty(len(self.sizes), np.int64)
        w[: self._split] = symbols
        _collect(entries, self._places, self._zeros, w[self._split :])
        for t, place in enumerate(self._headers):
            w[t] = self._header(symbols.item(t), entries.item(place))
        return w

    def _header(self, symbol: int, residue: int) -> int:
        p, residues = self._p, self._residues
        return symbol + p * ((residue - symbol) * pow(p, -1, residues) % residues)

    def combine(self, a1: Factor, w1: Symbols, a2: Factor, w2: Symbols) -> Symbols:
        """Return ``a1 w1 + a2 w2``."""
        split, p, w = self._split, self._p, np.empty_like(w1)
        w[:split] = combination(a1[0] % p, w1[:split], a2[0] % p, w2[:split], p)
        _combine(a1[1], w1[split:], a2[1], w2[split:], self.sizes[split:], w[split:])
        for t in range(HEADER_SYMBOLS):
            first, second = w1.item(t) % self._residues, w2.item(t) % self._residues
            residue = SUMS.item(PRODUCTS.item(a1[1], first), PRODUCTS.item(a2[1], second))
            w[t] = self._header(w.item(t), residue)
        return w

    def undo(self, equation: Symbols, user: int, own: Symbols) -> Symbols | None:
        """Return the other user's message, or None if its coefficient has no inverse."""
        mine, theirs = int(equation[user]), int(equation[1 - user])
        if theirs % self._p == 0 or theirs % 2 == 0:
            return None
        inverse = pow(theirs, -1, self._p), int(INVERSES[theirs % self._residues])
        minus_mine = PRODUCTS[residue_of(-1), mine % self._residues]
        cancelling = -mine * inverse[0], int(PRODUCTS[inverse[1], minus_mine])
        return self.combine(inverse, equation, cancelling, own)

    def pack(self, data: bytes) -> Symbols:
        """Return a message without its header."""
        size, residues = self._packing.size, np.empty(self._widths.size, np.int64)
        _spread(np.frombuffer(data, np.uint8)[size:], self._widths, residues)
        return np.concatenate([self._packing.pack(data[:size]), residues])

    def unpack(self, symbols: Symbols) -> bytes | None:
        """Invert `pack`, or return None if no bytes give these symbols."""
        count, rest = (
            self._packing.count,
            np.empty(self.payload_bytes - self._packing.size, np.uint8),
        )
        first = self._packing.unpack(symbols[:count])
        if first is None or not _gather(symbols[count:], self._widths, rest):
            return None
        return first + rest.tobytes()


@kernel
def _scatter(residues: Symbols, places: Symbols, zeros: Symbols, entries: Symbols) -> None:
    for t in range(places.size):
        entries[np.uint64(places[t])] = residues[t] << zeros[t]


@kernel
def _collect(entries: Symbols, places: Symbols, zeros: Symbols, residues: Symbols) -> None:
    for t in range(places.size):
        residues[t] = entries[np.uint64(places[t])] >> zeros[t]


@kernel
def _combine(a1: int, w1: Symbols, a2: int, w2: Symbols, sizes: Symbols, w: Symbols) -> None:
    times_first, times_second = PRODUCTS[a1], PRODUCTS[a2]
    for t in range(w.size):
        first, second = times_first[np.uint64(w1[t])], times_second[np.uint64(w2[t])]
        w[t] = SUMS[np.uint64(first), np.uint64(second)] & sizes[t] - 1


@kernel
def _spread(data: NDArray[np.uint8], widths: Symbols, residues: Symbols) -> None:
    pool = pooled_bits = position = 0
    for t in range(widths.size):
        if pooled_bits < widths[t] and position < data.size:
            pool |= int(np.int64(data[position])) << pooled_bits
            position += 1
            pooled_bits += 8
        residues[t] = pool & (1 << widths[t]) - 1
        pool >>= widths[t]
        pooled_bits -= widths[t]


@kernel
def _gather(residues: Symbols, widths: Symbols, data: NDArray[np.uint8]) -> bool:
    pool = pooled_bits = position = 0
    for t in range(widths.size):
        pool |= residues[t] << pooled_bits
        pooled_bits += widths[t]
        if pooled_bits >= 8:
            data[position] = pool & 0xFF
            position += 1
            pool >>= 8
            pooled_bits -= 8
    return pool == 0  # The padding after the last byte is zero.
