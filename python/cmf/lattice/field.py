"""The prime field F_p as the Gaussian integers modulo a prime π of norm p."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from .simd import kernel

Symbols = NDArray[np.int64]
#: An equation coefficient vector: a pair of Gaussian integers.
Ecv = tuple[complex, complex]


class Field:
    """Z[i]/(π), with each element sent as the smallest member of its coset.

    >>> Field(5).image(2 + 1j)
    0
    """

    def __init__(self, p: int) -> None:
        self.p = p
        #: Passing this tuple to a kernel makes p a constant of the compiled code.
        self.elements = tuple(range(p))
        self.prime = next(
            complex(re, im) for re in range(p) for im in range(re) if re * re + im * im == p
        )
        # π = re + im·i is zero in the field, which fixes the image of i.
        self.i = -int(self.prime.real) * pow(int(self.prime.imag), -1, p) % p
        elements = np.arange(p)
        smallest = elements - self.prime * np.round(elements / self.prime)
        #: The distance between neighbouring points at mean power 1.
        self.spacing = math.sqrt(6 * p / (p * p - 1))
        self.points = (self.spacing * smallest).astype(np.complex64)

    def image(self, z: complex) -> int:
        """Return the element that the Gaussian integer ``z`` stands for."""
        return (int(z.real) + self.i * int(z.imag)) % self.p

    def images(self, a: Ecv) -> tuple[int, int]:
        (a1, a2), i, p = a, self.i, self.p
        return (int(a1.real) + i * int(a1.imag)) % p, (int(a2.real) + i * int(a2.imag)) % p


@functools.cache
def field_of(p: int) -> Field:
    """Return the shared field of ``p`` elements."""
    return Field(p)


def combination(q1: int, w1: Symbols, q2: int, w2: Symbols, p: int) -> Symbols:
    """Return ``(q1 w1 + q2 w2) % p``. None of them is negative, or far above p."""
    w = np.empty(len(w1), np.int64)
    _combine(q1, w1, q2, w2, p, w)
    return w


@kernel
def _combine(q1: int, w1: Symbols, q2: int, w2: Symbols, p: int, w: Symbols) -> None:
    inverse = 1 / p  # Whole numbers cannot be divided many at a time.
    for t in range(w.size):
        total = q1 * w1[t] + q2 * w2[t]
        w[t] = total - p * int((total + 0.5) * inverse)
