"""What gains that vary over a frame allow, as they do from carrier to carrier.

A codeword spans the band, so it can carry the mean of its symbols' rates. Gains have shape (2,) or
(n, 2), and rates are in bits per complex symbol.
"""

import math

import numpy as np

from ..lattice.equations import mean_capacities, sample, stride_for
from ..theory.reduction import kernel, norm

#: On a flat band, the gains stray from one direction by less than this share of the noise power,
#: and their total power ripples by less than this share of itself.
_STRAY_POWER, _RIPPLE = 0.25, 0.15
_TYPICAL_STRIDE = 7


def typical_gains(gains: np.ndarray) -> np.ndarray:
    """One pair with the mean powers of ``gains``, to be logged or drawn.

    A turn common to both users does not change the ECV, so only their relative phase is kept.
    Gains without an imaginary part come back real, so that the ECV is sought over Z.
    """
    return summarise(gains)[0]


def summarise(gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`typical_gains`, and what to judge the frame by: those on a flat band, else a sample."""
    if gains.ndim == 1:
        typical = gains.astype(complex) if gains.imag.any() else gains.real.astype(float)
        return typical, typical
    rows = np.ascontiguousarray(gains, np.complex64)
    first, second, flat = _summary(rows, stride_for(len(rows)))
    typical = np.array((first, second if second.imag else second.real))
    return typical, typical if flat else sample(gains)


@kernel
def _moments(gains: np.ndarray, stride: int) -> tuple[float, float, complex, float]:
    """The means of |g1|², |g2|², g1* g2 and |g|⁴ over every ``stride``-th row."""
    first, second, cross, squares, count = 0.0, 0.0, 0j, 0.0, 0
    for row in range(0, len(gains), stride):
        g1, g2 = gains[row, 0] + 0j, gains[row, 1] + 0j
        first, second, cross = first + norm(g1), second + norm(g2), cross + g1.conjugate() * g2
        squares, count = squares + (norm(g1) + norm(g2)) ** 2, count + 1
    return first / count, second / count, cross / count, squares / count


@kernel
def _summary(gains: np.ndarray, stride: int) -> tuple[float, complex, bool]:
    first, second, cross, squares = _moments(gains, stride)
    power = first + second
    stray = (first * second - norm(cross)) / power
    flat = stray < _STRAY_POWER and squares < (1 + _RIPPLE**2) * power**2
    first, second, cross, _ = _moments(gains, _TYPICAL_STRIDE)
    turn = cross * (1 / abs(cross)) if cross != 0 else 1 + 0j
    return math.sqrt(first), math.sqrt(second) * turn, flat


def capacity(gains: np.ndarray) -> np.ndarray:
    """log2(1 + |g|²), the rate of a point-to-point link."""
    return np.log2(1 + np.abs(gains) ** 2)


@kernel
def judge_link(gains: np.ndarray, sender: int, stride: int) -> tuple[float, float, float]:
    """One sender's mean SNR, and its mean and least capacity on every ``stride``-th row."""
    link, power = gains[:, sender], 0.0
    for gain in link:
        power += norm(np.complex128(gain))
    bits, product, weakest = 0.0, 1.0, np.inf
    for gain in link[::stride]:
        snr = norm(np.complex128(gain))
        product, weakest = product * (1 + snr), min(weakest, snr)
        if product > 1e150:  # Only then is a logarithm needed.
            bits, product = bits + np.log2(product), 1.0
    return power / len(link), (bits + np.log2(product)) / len(link[::stride]), np.log2(1 + weakest)


def weaker_link_rate(gains: np.ndarray) -> float:
    """The capacity of the weaker user's link alone."""
    if gains.ndim > 1:
        return min(mean_capacities(sample(gains)))
    size = min(map(abs, gains.tolist()))
    return math.log2(1 + size * size)


def sum_rate(gains: np.ndarray) -> float:
    """The capacity of both users together."""
    return _sum_rate(sample(gains))


@kernel
def _sum_rate(rows: np.ndarray) -> float:
    bits = 0.0
    for row in range(len(rows)):
        bits += np.log2(1 + norm(rows[row, 0]) + norm(rows[row, 1]))
    return bits / len(rows)


def flat_gains(gains: np.ndarray) -> np.ndarray:
    """The pair of real gains whose links have the same capacities."""
    first, second = mean_capacities(sample(gains))
    return np.array((math.sqrt(2**first - 1), math.sqrt(2**second - 1)))


def in_turn_rate(gains: np.ndarray) -> float:
    """Each user's rate when the stronger is decoded through the weaker, and then the weaker."""
    rows = sample(gains)
    weak = min(mean_capacities(rows))
    return min(weak, _sum_rate(rows) - weak)
