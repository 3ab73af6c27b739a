"""Finding each symbol's multiple of π, once the LDPC decoder has found it modulo π.

Rounding is right wherever the gain is fair. In a fade or a burst it is not, but there the receiver
knows not to trust it. So level by level, from the lowest digit in base 1 + i, the guards are solved
for the least reliable symbols: ordered-statistics decoding of order 1 (Fossorier and Lin,
"Soft-Decision Decoding of Linear Block Codes Based on Ordered Statistics", 1995).
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .cosets import Cosets
from .field import Symbols
from .memory import Floats
from .shorts import Shorts
from .simd import kernel

#: The top digits of this many guards are never solved for, so a wrong word passes once in 2²⁰.
WITNESSES = 20
#: A correction less likely than this, in nats for each guard that it used, is noise being fitted.
_IMPLAUSIBLE = 1.5

Words = NDArray[np.uint64]


def _words(bits: NDArray[np.uint8]) -> Words:
    """Pack the last axis into 64-bit words."""
    padded = np.zeros((*bits.shape[:-1], -(-bits.shape[-1] // 64) * 64), np.uint8)
    padded[..., : bits.shape[-1]] = bits
    return np.packbits(padded, axis=-1, bitorder="little").view(np.uint64)


class Guard:
    """Corrects and verifies the cosets of one code.

    Args:
        cosets: the code's map from sequences to entries.
        prime: π.
    """

    def __init__(self, cosets: Cosets, prime: complex) -> None:
        self._cosets, self._prime = cosets, prime
        self._zero_digits = (1 << cosets.zeros[: cosets.guards[0]]) - 1

    @cached_property
    def _checks(self) -> Words:
        return _words(self._cosets.parity_checks())

    def prepare(self) -> None:
        """Compile what the first fade will need."""
        self._flips(np.ones(self._cosets.n, np.float32), np.ones(WITNESSES, np.uint8), 0)

    def entries(self, x: Shorts, errors: Floats, precision: Floats) -> Symbols | None:
        """Correct a sequence by multiples of π.

        Args:
            x: the nearest sequence that is right modulo π, of shape (2, n). It is changed.
            errors: what was received less ``x``, over π, likewise. It is changed too.
            precision: |π|² over each symbol's noise variance.

        Returns:
            The entries of the corrected sequence, or None unless every guard holds.
        """
        cosets = self._cosets
        entries = cosets.entries(x)
        for level, count in enumerate(cosets.guards):
            if not (entries[: cosets.guards[0]] & self._zero_digits).any():
                return entries
            spared = WITNESSES if level == cosets.levels - 1 else 0
            syndrome = (entries[:count] >> level & 1).astype(np.uint8)
            if not syndrome[spared:].any():
                continue
            step = (1 + 1j) ** level
            left = (errors[0] + 1j * errors[1]) * (1 / step)
            # The nearest point with the other digit is one step along the axis of the larger error.
            sideways, upwards = np.abs(left.real), np.abs(left.imag)
            costs = (1 - 2 * np.maximum(sideways, upwards)) * precision * 2**level
            flips = self._flips(costs.astype(np.float32), syndrome, spared)
            if flips is None:
                return None
            across, up = np.copysign(1, left.real[flips]), np.copysign(1, left.imag[flips])
            moves = step * np.where(sideways[flips] > upwards[flips], across, 1j * up)
            errors[:, flips] -= moves.real, moves.imag
            moves *= self._prime
            x[:, flips] += np.rint([moves.real, moves.imag]).astype(np.int16)
            entries = cosets.entries(x)
        return None if (entries[: cosets.guards[0]] & self._zero_digits).any() else entries

    def _flips(self, costs: Floats, syndrome: NDArray[np.uint8], spared: int) -> Symbols | None:
        """Return the cheapest symbols whose flips cancel ``syndrome[spared:]``, or None."""
        used = (np.arange(syndrome.size) >= spared).astype(np.uint8)
        count = min(3 * syndrome.size, costs.size - 1)
        suspects = np.argpartition(costs, count)[:count]
        suspects = suspects[costs[suspects].argsort()]
        mask = _words(used)
        # Each row is a symbol's checks, then the pivots that it is the sum of. The syndrome's last.
        rows = np.zeros((count + 1, 2 * mask.size), np.uint64)
        rows[:-1, : mask.size] = self._checks[suspects, : mask.size] & mask
        rows[-1, : mask.size] = _words(syndrome) & mask
        flipped, pivots = np.zeros(count, np.bool_), np.empty((2, syndrome.size), np.int64)
        cost = _solve(rows, costs[suspects], pivots, flipped)
        return suspects[flipped] if cost < _IMPLAUSIBLE * syndrome.size else None


@kernel
def _bit(words: Words, place: int) -> np.uint64:
    return words[place >> 6] >> np.uint64(place & 63) & np.uint64(1)


@kernel
def _solve(rows: Words, costs: Floats, pivots: Symbols, flipped: NDArray[np.bool_]) -> float:
    """Mark the cheapest set of rows, at most one of them no pivot, that sums to the last row.

    Returns its cost, which is infinite if there is none.
    """
    width, last, rank = rows.shape[1] // 2, len(rows) - 1, 0
    pivot_rows, pivot_bits = pivots[0], pivots[1]
    for r in range(len(rows)):
        row = rows[r]
        for i in range(rank):
            pivot, take = rows[pivot_rows[i]], np.uint64(0) - _bit(row, pivot_bits[i])
            for word in range(row.size):
                row[word] ^= pivot[word] & take
        for word in range(width):
            if row[word]:
                if r == last:
                    return np.inf
                place = 64 * word
                while not _bit(row, place):
                    place += 1
                pivot_rows[rank], pivot_bits[rank] = r, place
                row[width + (rank >> 6)] |= np.uint64(1) << np.uint64(rank & 63)
                rank += 1
                break

    solution, best, least, passed = rows[last, width:], last, np.inf, 0
    for r in range(len(rows)):
        if passed < rank and pivot_rows[passed] == r:
            passed += 1
            continue
        cost = 0.0 if r == last else float(costs[r])
        for i in range(rank):
            flip = _bit(solution, i) ^ (np.uint64(0) if r == last else _bit(rows[r, width:], i))
            cost += float(flip) * costs[pivot_rows[i]]
        if cost < least:
            best, least = r, cost
    for i in range(rank):
        other = np.uint64(0) if best == last else _bit(rows[best, width:], i)
        flipped[pivot_rows[i]] = _bit(solution, i) != other
    if best != last:
        flipped[best] = True
    return least
