"""What Theorem 1 allows on Rayleigh fading, with the best of M relays.

No relay's rate exceeds log2(1 + γ), where γ is the SNR of its weaker link. That SNR is exponential,
with the rate λ = 1/(P1 σ1²) + 1/(P2 σ2²).
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, check_number
from .arguments import LARGEST_GAIN, as_pairs, as_powers

_LARGEST_TARGET = 1000  # 2**target must fit a float.
_LOG_SNR_STEP = 0.05


def outage_bound(power: ArrayLike, variances: ArrayLike, target: float) -> float:
    r"""The least probability, on Rayleigh fading, that a round falls short of a rate, (54).

    .. math::

        \prod_{i=1}^M \left(1 - e^{-\lambda_i (2^R - 1)}\right), \qquad
        \lambda_i = \frac{1}{P_1 \sigma_{1i}^2} + \frac{1}{P_2 \sigma_{2i}^2}

    Args:
        power: P, or the pair (P1, P2), linear and over the noise.
        variances: E|h|² of each link, of shape (M, 2).
        target: The rate R that each user needs, in bits a complex symbol.

    Returns:
        The probability.

    >>> round(outage_bound(10, [[1, 1], [1, 1]], target=1), 5)  # (1 − exp(−0.2))²
    0.03286
    """
    return float(np.prod(-np.expm1(-_outage_exponents(power, variances, target))))


def outage_asymptote(power: ArrayLike, variances: ArrayLike, target: float) -> float:
    r"""The line that `outage_bound` approaches at high SNR, (55). It falls as P^−M.

    .. math:: \prod_{i=1}^M \lambda_i (2^R - 1)

    Args:
        power: P, or the pair (P1, P2), linear and over the noise.
        variances: E|h|² of each link, of shape (M, 2).
        target: The rate R that each user needs, in bits a complex symbol.

    Returns:
        The line's value, which exceeds 1 at low SNR.

    >>> round(outage_asymptote(10, [[1, 1], [1, 1]], target=1), 5)
    0.04
    """
    return math.prod(_outage_exponents(power, variances, target).tolist())


def sum_rate_bound(power: ArrayLike, variances: ArrayLike) -> float:
    r"""The highest mean, on Rayleigh fading, of the two users' rates added, (57).

    .. math:: 2 \, \mathrm{E} \log_2 \left(1 + \max_i \min_j P_j |h_{ji}|^2\right)

    Args:
        power: P, or the pair (P1, P2), linear and over the noise.
        variances: E|h|² of each link, of shape (M, 2).

    Returns:
        Bits a complex symbol, for a round of two slots.

    >>> round(sum_rate_bound(100, [[1, 1], [1, 1]]), 5)
    11.69814
    """
    decays = _decay_rates(power, variances)
    if math.isinf(decays.min()):
        return 0.0
    # E ln(1 + γ) = ∫ Pr(γ > x) / (1 + x) dx. Against ln x the integrand is smooth and dies away on
    # both sides, so the trapezoid rule is exact to rounding, where the series (58) cancels.
    log_mean = -math.log(decays.min())
    snr = np.exp(np.arange(min(log_mean, 0) - 40, log_mean + 5, _LOG_SNR_STEP))
    with np.errstate(over="ignore"):
        exceeds = 1 - np.prod(-np.expm1(-np.outer(snr, decays)), axis=1)
    return float(2 / math.log(2) * _LOG_SNR_STEP * np.sum(exceeds * snr / (1 + snr)))


def _decay_rates(power: ArrayLike, variances: ArrayLike) -> np.ndarray:
    """λ of each relay, which is infinite if one of its links is dead."""
    links = as_pairs("variances", variances)
    if links.ndim != 2 or len(links) == 0:
        raise InputError(f"variances must have shape (M, 2) with M ≥ 1, not {links.shape}")
    if links.dtype.kind == "c" or (links < 0).any():
        raise InputError("variances must be real and not negative")
    with np.errstate(divide="ignore", over="ignore"):
        mean_snrs = np.abs(links * as_powers(power))
        if mean_snrs.max() > LARGEST_GAIN**2:
            raise InputError(f"the mean SNR power · variance must not exceed {LARGEST_GAIN**2:g}")
        return (1 / mean_snrs).sum(axis=1)


def _outage_exponents(power: ArrayLike, variances: ArrayLike, target: float) -> np.ndarray:
    threshold = math.expm1(check_number("target", target, 0, _LARGEST_TARGET) * math.log(2))
    decays = _decay_rates(power, variances)
    with np.errstate(over="ignore"):
        return decays * threshold if threshold else np.zeros_like(decays)
