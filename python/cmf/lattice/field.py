"""The prime field F_p as the Gaussian integers modulo a prime π of norm p."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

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
        return self.image(a[0]), self.image(a[1])


@functools.cache
def field_of(p: int) -> Field:
    """Return the shared field of ``p`` elements."""
    return Field(p)
