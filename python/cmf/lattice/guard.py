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
from .memory import Floats, vectors
from .shorts import Shorts, xor_if
from .simd import kernel

#: The top digits of this many guards are never solved for, so a wrong word passes once in 2²⁰.
WITNESSES = 20
#: A correction less likely than this, in nats for each guard that it used, is noise being fitted.
_IMPLAUSIBLE = 1.5
#: The most symbols beyond the pivots that are each tried as a lone error.
_MOST_SINGLES = 400
#: So many checks that hold without having been solved for confirm a correction.
_NO_ACCIDENT = 24
_BATCH = 16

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
            if _all_hold(entries, self._zero_digits):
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
        return entries if _all_hold(entries, self._zero_digits) else None

    def _flips(self, costs: Floats, syndrome: NDArray[np.uint8], spared: int) -> Symbols | None:
        """Return the cheapest symbols whose flips cancel ``syndrome[spared:]``, or None."""
        used = (np.arange(syndrome.size) >= spared).astype(np.uint8)
        count = min(syndrome.size + min(2 * syndrome.size, _MOST_SINGLES), costs.size - 1)
        suspects = np.argpartition(costs, count)[:count]
        suspects = suspects[costs[suspects].argsort()]
        mask = _words(used)
        # Each row is a symbol's checks, then the pivots that it is the sum of. The syndrome's last.
        rows = vectors(count + 1, -(-mask.size // 4)).view(np.uint64).reshape(count + 1, -1)
        rows[:-1, : mask.size] = self._checks[suspects, : mask.size] & mask
        rows[-1, : mask.size] = _words(syndrome) & mask
        flipped, pivots = np.zeros(count, np.bool_), np.empty((2, syndrome.size - spared), np.int64)
        cost = _solve(rows, costs[suspects], pivots, flipped)
        return suspects[flipped] if cost < _IMPLAUSIBLE * syndrome.size else None


@kernel
def _all_hold(entries: Symbols, zero_digits: Symbols) -> bool:
    wrong = 0
    for guard in range(zero_digits.size):
        wrong |= entries[guard] & zero_digits[guard]
    return wrong == 0


@kernel
def _bit(words: Words, place: int) -> np.uint64:
    return words[place >> 6] >> np.uint64(place & 63) & np.uint64(1)


@kernel
def _lowest_bit(words: Words) -> int:
    """Return the place of the first bit that is set, or -1."""
    for word in range(words.size):
        if words[word]:
            place = 64 * word
            while not _bit(words, place):
                place += 1
            return place
    return -1


@kernel
def _clear(rows: Words, pivot: int, place: int, begin: int, end: int) -> None:
    """Add row ``pivot`` to each row from ``begin`` to ``end`` that has a bit at ``place``."""
    for r in range(begin, end):
        xor_if(rows[r], rows[pivot], _bit(rows[r], place), rows.shape[1] // 8)


@kernel
def _eliminate(rows: Words, pivots: Symbols) -> tuple[int, int]:
    """Make pivots of the first independent rows. Return the rank, and the rows that were reduced.

    It stops once the last row is a sum of so few pivots that it can be no accident.
    """
    width, last, rank = rows.shape[1] // 2, len(rows) - 1, 0
    for begin in range(0, last, _BATCH):
        end = min(begin + _BATCH, last)
        for i in range(rank):
            _clear(rows, pivots[0, i], pivots[1, i], begin, end)
        for r in range(begin, end):
            place = _lowest_bit(rows[r, :width])
            if place >= 0:
                pivots[0, rank], pivots[1, rank] = r, place
                rows[r, width + (rank >> 6)] |= np.uint64(1) << np.uint64(rank & 63)
                _clear(rows, r, place, r + 1, end)
                _clear(rows, r, place, last, last + 1)
                rank += 1
        if rank + _NO_ACCIDENT <= pivots.shape[1] and _lowest_bit(rows[last, :width]) < 0:
            return rank, end
    return rank, last


@kernel
def _solve(rows: Words, costs: Floats, pivots: Symbols, flipped: NDArray[np.bool_]) -> float:
    """Mark the cheapest set of rows, at most one of them no pivot, that sums to the last row.

    Returns its cost, which is infinite if there is none.
    """
    rank, reduced = _eliminate(rows, pivots)
    width, last, passed = rows.shape[1] // 2, len(rows) - 1, 0
    if _lowest_bit(rows[last, :width]) >= 0:
        return np.inf
    best, least = last, _cost(rows[last, width:], costs, pivots[0, :rank], 0.0, np.inf)
    for r in range(reduced):
        if passed < rank and pivots[0, passed] == r:
            passed += 1
            continue
        xor_if(rows[r], rows[last], 1, width // 4)
        cost = _cost(rows[r, width:], costs, pivots[0, :rank], float(costs[r]), least)
        if cost < least:
            best, least = r, cost
    for i in range(rank):
        flipped[pivots[0, i]] = _bit(rows[best, width:], i)
    if best != last:
        flipped[best] = True
    return least


@kernel
def _cost(chosen: Words, costs: Floats, pivot_rows: Symbols, start: float, enough: float) -> float:
    """Add to ``start`` the costs of the chosen pivots, dearest first, until there is enough."""
    for i in range(pivot_rows.size - 1, -1, -1):
        start += float(_bit(chosen, i)) * costs[pivot_rows[i]]
        if start >= enough:
            break
    return start
