"""A linear map between Gaussian-integer sequences and their cosets of m (L + iL), m = (1 + i)^j.

With x = (u, v) and the syndrome s = ``TAPS[0] * u + TAPS[1] * v``, the sequence is in m (L + iL)
just when u is a multiple of m and s of 2m. So z = (s, 2i u), modulo 2m = (1 + i)^(j + 2), names the
coset, and has j + 2 binary digits a symbol: its *levels*.

A few places of s are then *guards*. Each has a pseudo-random combination of all that follows it
added, and a codeword is a sequence whose guards have zeros in their lowest digits. The digits that
are left make the message's entries.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .dither import uniform_symbols
from .field import Symbols
from .memory import vectors
from .residues import IMAG, MODULUS, REAL, RESIDUES
from .shaping import MEMORY, TAPS
from .shorts import LANES, TOP, Shorts, top_sums
from .simd import kernel

_WEIGHT_SEED = 11  # No dither has this seed.
_MASK = MODULUS - 1
_TAPS = np.array([[taps >> delay & 1 for delay in range(MEMORY + 1)] for taps in TAPS], np.int16)
#: The taps again, one in each 6 bits of a word, which is room for a sum of three residues.
_FIRST_TAPS, _SECOND_TAPS = (sum(int(tap) << 6 * d for d, tap in enumerate(row)) for row in _TAPS)
_RESIDUE_BITS = sum(_MASK << 6 * delay for delay in range(MEMORY + 1))


class Cosets:
    """The map for one length and one coarse lattice. Sequences have shape (2, n): I, then Q.

    Args:
        n: complex symbols in a sequence.
        guards: for each level from the lowest, how many guards are zero there. It never rises.
    """

    def __init__(self, n: int, guards: Sequence[int]) -> None:
        self.n, self.guards, self.levels = n, tuple(guards), len(guards)
        # Spread out, so that a wrong symbol reaches many ordinary places and seldom two guards.
        guarded = np.arange(guards[0]) * (n // 2) // guards[0]
        #: The places of z in the order of the entries: guards, the rest of s, then u.
        self._order = np.concatenate([guarded, np.setdiff1d(np.arange(n), guarded)])
        #: How many of each entry's lowest digits are always zero.
        self.zeros = np.repeat([0, 2], n // 2)
        for count in guards:
            self.zeros[:count] += 1
        #: Guard c has added to it the sum over t > c of ``weights[t - c] z[t]``.
        self._weights = uniform_symbols(_WEIGHT_SEED, MODULUS, 2 * n).reshape(2, n)
        self._weights[:, 0] = 1, 0
        real, imag = self._weights
        self._factors = vectors(2, n // LANES).view(np.int16).reshape(2, n)
        self._factors[:] = (real << TOP) + -imag % MODULUS, (imag << TOP) + real

    def sequence(self, entries: Symbols) -> Shorts:
        """Return a sequence, modulo 8, whose n entries are these residues."""
        x, z = np.empty((2, self.n), np.int16), np.zeros(self.n + LANES, np.int16)
        _sequence(entries, self._order, self._factors, self.guards[0], x, z)
        return x

    def entries(self, x: Shorts) -> Symbols:
        """Return the n residues, modulo 2m, that name the coset of ``x``."""
        entries, scratch = np.empty(self.n, np.int64), np.zeros((2, self.n + LANES), np.int16)
        _entries(x, self._order, self._factors, self.guards[0], self.levels, scratch, entries)
        return entries

    def parity_checks(self) -> NDArray[np.uint8]:
        """Return, at [t, c], whether adding 1 to symbol t flips the lowest digit of guard c."""
        n, count = self.n, self.guards[0]
        odd = np.concatenate([np.zeros(count), self._weights.sum(axis=0) % 2]).astype(np.uint8)
        # Of z, only s has a lowest digit.
        by_entry = odd[count + np.arange(n // 2)[:, None] - np.arange(count)]
        by_place = np.zeros((n // 2 + MEMORY, count), np.uint8)
        by_place[self._order[: n // 2]] = by_entry
        checks = np.zeros((2, n // 2, count), np.uint8)
        for half, delay in np.argwhere(_TAPS):
            checks[half] ^= by_place[delay:][: n // 2]
        return checks.reshape(n, count)


@kernel
def _packed(real: int, imag: int) -> int:
    """Put both parts, modulo 8, in one short, which halves the products in a guard's sum.

    With T = 2¹³, the top of (a + bT)(c + dT) is ad + bc. The terms ac add up to less than T in a
    lane of `top_sums`, for n up to 5,344.
    """
    return (real & _MASK) + ((imag & _MASK) << TOP)


@kernel
def _parts(packed: int) -> tuple[int, int]:
    return packed & _MASK, packed >> TOP & _MASK


@kernel
def _guard_sum(factors: Shorts, z: Shorts, first: int) -> tuple[int, int]:
    """Return the sum over t ≥ first of ``weights[t - first] z[t]``, modulo 8. Zeros follow z."""
    count = (factors.shape[1] - first + LANES - 1) // LANES
    real, imag = top_sums(factors[0], factors[1], z[first:], count)
    return real & _MASK, imag & _MASK


@kernel
def _sequence(
    entries: Symbols, order: Symbols, factors: Shorts, guards: int, x: Shorts, z: Shorts
) -> None:
    half = entries.size // 2
    for t in range(half):
        s, u = np.uint64(entries[t]), np.uint64(entries[half + t])
        z[t], z[half + t] = _packed(REAL[s], IMAG[s]), _packed(REAL[u], IMAG[u])
        x[0, t], x[1, t] = REAL[u >> np.uint64(2)], IMAG[u >> np.uint64(2)]
    for c in range(guards - 1, -1, -1):
        own, guarded = _parts(z[c]), _guard_sum(factors, z, c)
        z[c] = _packed(2 * own[0] - guarded[0], 2 * own[1] - guarded[1])
    for t in range(half):
        place = np.uint64(half + order[t])
        x[0, place], x[1, place] = _parts(z[t])
    for part in range(2):
        first, second = x[part, :half], x[part, half:]
        pending = 0  # What the symbols so far add to the next places of s, 6 bits for each.
        for t in range(half):
            pending += first[t] * _FIRST_TAPS
            value = (second[t] - pending) & _MASK
            second[t] = value
            pending = (pending + value * _SECOND_TAPS) >> 6 & _RESIDUE_BITS


@kernel
def _entries(
    x: Shorts,
    order: Symbols,
    factors: Shorts,
    guards: int,
    levels: int,
    scratch: Shorts,
    entries: Symbols,
) -> None:
    half, mask = entries.size // 2, (1 << levels) - 1
    s, z = scratch[0], scratch[1]
    for part in range(2):
        first, second, pending = x[part, :half], x[part, half:], 0
        for t in range(half):
            pending += (first[t] & _MASK) * _FIRST_TAPS + (second[t] & _MASK) * _SECOND_TAPS
            s[part * half + t] = pending & _MASK
            pending = pending >> 6 & _RESIDUE_BITS
    for t in range(half):
        place = np.uint64(order[t])
        z[t] = _packed(s[place], s[np.uint64(half) + place])
        z[half + t] = _packed(-2 * x[1, t], 2 * x[0, t])
    for t in range(entries.size):
        entries[t] = RESIDUES[_parts(z[t])] & mask
    for c in range(guards):
        entries[c] = RESIDUES[_guard_sum(factors, z, c)] & mask
