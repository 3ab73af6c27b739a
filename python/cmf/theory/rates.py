"""The rate at which a relay can compute an equation."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .arguments import as_pairs, as_rows, check_broadcast
from .reduction import Pair, cost, kernel, norm, shortest


def computation_rate(g: ArrayLike, a: ArrayLike) -> np.ndarray:
    r"""The Nazer–Gastpar rate of one equation, (7).

    .. math:: R = \log_2^+ \frac{1 + \|g\|^2}{\|a\|^2 + |g_1 a_2 - g_2 a_1|^2}

    Args:
        g: The gains that the relay sees, of shape (..., 2). Noise has variance 1.
        a: The equation's coefficients, of shape (..., 2): integers or Gaussian integers, not both
            zero. It broadcasts with ``g``.

    Returns:
        Bits a complex symbol, of shape (...).

    >>> print(computation_rate([3, 3], [1, 1]).round(3))  # log2(1/2 + 9)
    3.248
    """
    gains, ecvs = _gains_and_ecvs(g, a)
    misfit = gains[..., 0] * ecvs[..., 1] - gains[..., 1] * ecvs[..., 0]
    ratio = (1 + _energy(gains)) / (_energy(ecvs) + np.abs(misfit) ** 2)
    return np.log2(np.maximum(ratio, 1))


def scaling_factor(g: ArrayLike, a: ArrayLike) -> np.ndarray:
    r"""The β that brings βy closest to a1 x1 + a2 x2 in mean square, (5).

    .. math:: \beta = \frac{g_1^* a_1 + g_2^* a_2}{1 + \|g\|^2}

    Args:
        g: The gains that the relay sees, of shape (..., 2). Noise has variance 1.
        a: The equation's coefficients, of shape (..., 2): integers or Gaussian integers, not both
            zero. It broadcasts with ``g``.

    Returns:
        β, of shape (...).

    >>> print(scaling_factor([1, 2], [1, 1]))
    0.5
    """
    gains, ecvs = _gains_and_ecvs(g, a)
    return (gains.conj() * ecvs).sum(axis=-1) / (1 + _energy(gains))


def relay_rate(g: ArrayLike) -> np.ndarray:
    r"""The rate at which a relay obtains an equation that both users can solve.

    That is (7) for the best ECV. If that ECV has a zero, the relay decodes both users in turn and
    adds their messages. With link SNRs w ≤ s, the rate is then (12):

    .. math:: R = \log_2 \left(1 + \min\left(w, \frac{s}{1 + w}\right)\right)

    Args:
        g: The gains that the relay sees, of shape (..., 2). Noise has variance 1.

    Returns:
        Bits a complex symbol, of shape (...).

    >>> relay_rate([[3, 3], [1, 9]]).round(3).tolist()
    [3.248, 1.0]
    """
    gains = as_pairs("g", g)
    snrs = np.empty(gains.shape[:-1])
    _fill_effective_snrs(as_rows(gains), snrs.reshape(-1))
    return capacity(snrs)


def _gains_and_ecvs(g: ArrayLike, a: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    gains, ecvs = as_pairs("g", g), as_pairs("a", a)
    check_broadcast(g=gains, a=ecvs)
    if (np.rint(ecvs) != ecvs).any():
        raise InputError("a must hold integers or Gaussian integers")
    if not ecvs.any(axis=-1).all():
        raise InputError("a must not be (0, 0), which is no equation")
    return gains, ecvs


def _energy(pairs: np.ndarray) -> np.ndarray:
    return np.abs(pairs[..., 0]) ** 2 + np.abs(pairs[..., 1]) ** 2


@kernel
def effective_snr(g: Pair, a: Pair) -> float:
    """2^R − 1 for the relay's rate R on one channel: (7), or (12) if ``a`` has a zero."""
    first, second = norm(g[0]), norm(g[1])
    if a[0] == 0 or a[1] == 0:
        weak, strong = min(first, second), max(first, second)
        return min(weak, strong / (1 + weak))
    return max((1 + first + second) / cost(g, a) - 1, 0.0)


def capacity(snr: np.ndarray) -> np.ndarray:
    """log2(1 + snr), in bits per complex symbol."""
    return np.log1p(snr) / math.log(2)


@kernel
def _fill_effective_snrs(gains: np.ndarray, snrs: np.ndarray) -> None:
    for row in range(len(gains)):
        g = (gains[row, 0], gains[row, 1])
        snrs[row] = effective_snr(g, shortest(g))
