"""Choosing a second equation whose decoder can help with the one that is wanted."""

import numpy as np
from numpy.typing import NDArray

from .field import Ecv, Field

_MOST_STEPS = 32


def partner_of(a: Ecv, g: NDArray[np.complex64], field: Field) -> Ecv:
    """Return the ECV of least mean effective noise that is no multiple of ``a`` in the field.

    ``g`` has shape (2, n). Gauss-Lagrange reduction finds the two shortest vectors under
    q(a) = |a|² - |gᴴa|² / (1 + |g|²), and ``a`` cannot be a multiple of both.
    """
    gains = g.astype(complex)
    gains /= np.sqrt(1 + np.sum(abs(gains) ** 2, axis=0))
    form = np.eye(2) - np.einsum("in,jn->ij", gains, gains.conj()) / gains.shape[1]
    form += 1e-12 * np.eye(2)  # Rounding must not make a noise zero or negative.
    short, long = np.eye(2, dtype=complex)
    for _ in range(_MOST_STEPS):
        noise = np.vdot(short, form @ short).real
        long = long - np.round(np.vdot(short, form @ long) / noise) * short
        if np.vdot(long, form @ long).real >= noise:
            break
        short, long = long, short
    (q1, q2), (r1, r2) = field.images(a), field.images(tuple(short))
    b1, b2 = (short if (q1 * r2 - q2 * r1) % field.p else long).tolist()
    return b1, b2
