"""The Gaussian integers modulo 8, each written as six binary digits in base 1 + i.

Bit d of a residue stands for (1 + i)^d. So its low d bits are its value modulo (1 + i)^d, and a
shift to the left multiplies it by 1 + i.

>>> residue_of(1j), residue_of(2j)
(63, 4)
"""

import numpy as np

DIGITS = 6
MODULUS = 8

_BITS = np.arange(2**DIGITS)[:, None] >> np.arange(DIGITS) & 1
#: The Gaussian integer that each residue stands for.
VALUES = (_BITS * np.cumprod([1] + [1 + 1j] * (DIGITS - 1))).sum(axis=1)
REAL, IMAG = (part.astype(np.int16) % MODULUS for part in (VALUES.real, VALUES.imag))
#: The residue of x + iy is at [x % 8, y % 8].
RESIDUES = np.zeros((MODULUS, MODULUS), np.int64)
RESIDUES[REAL, IMAG] = np.arange(2**DIGITS)


def _table(values: np.ndarray) -> np.ndarray:
    return RESIDUES[values.real.astype(int) % MODULUS, values.imag.astype(int) % MODULUS]


SUMS = _table(np.add.outer(VALUES, VALUES))
PRODUCTS = _table(np.multiply.outer(VALUES, VALUES))
#: Only the odd residues, which 1 + i does not divide, have inverses.
INVERSES = (PRODUCTS == 1).argmax(axis=1)


def residue_of(z: complex) -> int:
    """Return the digits of the Gaussian integer ``z``."""
    return int(RESIDUES[int(z.real) % MODULUS, int(z.imag) % MODULUS])
