"""A-CMF: the users' transmit weights for one relay."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, check_choice
from .arguments import LARGEST_GAIN, as_ecvs, as_pairs, as_powers, as_rows, field_modulus
from .iteration import iterated_weights, usable_ecv
from .optimum import Reals, optimal_weights
from .rates import capacity, effective_snr
from .reduction import canonical, kernel

LIMITS = ("user", "total")
METHODS = ("optimal", "iterative")


class Allocation(NamedTuple):
    """Transmit weights, and what the relay makes of the gains ``g = weights * h``.

    Args:
        weights: The amplitudes α, of shape (..., 2). On a complex channel they turn the phase too.
        ecv: The best ECV of g, of shape (..., 2). A zero in it calls for successive decoding.
        rate: The relay's rate in bits a complex symbol, of shape (...).
    """

    weights: np.ndarray
    ecv: np.ndarray
    rate: np.ndarray


def allocate_power(
    h: ArrayLike,
    power: ArrayLike,
    limit: str = "user",
    method: str = "optimal",
    *,
    p: int | None = None,
) -> Allocation:
    r"""Choose the users' weights α so as to raise one relay's rate, as A-CMF does.

    .. math:: \max_\alpha \; R(\alpha_1 h_1, \alpha_2 h_2), \qquad |\alpha_j|^2 \le P_j

    R is `relay_rate`. The manual's page on theory derives the optimum.

    Args:
        h: The gains from the two users to the relay, of shape (..., 2).
        power: P, or the pair (P1, P2), linear and over the noise.
        limit: ``user`` (default) keeps each user within its own power, as above. ``total`` keeps
            their sum within P1 + P2.
        method: ``optimal`` (default) is the global optimum, and ``iterative`` is the paper's
            Algorithm 1.
        p: A field's size. Only ECVs whose coefficients are non-zero in it then count, as in
            `ranked_ecvs`. By default all do.

    Returns:
        The weights, with the ECV and the rate that they give.

    >>> allocation = allocate_power([1.0, 1.5], power=100)
    >>> allocation.weights.round(2).tolist(), allocation.ecv.tolist()
    ([10.0, 6.73], [1, 1])
    >>> print(allocation.rate.round(3))  # log2(1 + 100), the bound of Theorem 1
    6.658
    """
    channel, powers = as_pairs("h", h), as_powers(power)
    shared = check_choice("limit", limit, LIMITS) == "total"
    optimal = check_choice("method", method, METHODS) == "optimal"
    field = (0, 0j) if p is None else _field(p, channel)
    if math.sqrt(max(powers)) * np.abs(channel.view(float)).max(initial=0.0) > LARGEST_GAIN:
        raise InputError(f"the gain √power · |h| must not exceed {LARGEST_GAIN:g}")

    rows = as_rows(channel)
    weights, ecvs, snrs = np.empty_like(rows), np.empty_like(rows), np.empty(len(rows))
    if optimal:
        _fill_optimal(rows, powers, shared, weights)
    else:
        _fill_iterated(rows, powers, shared, *field, weights)
    _fill_outcomes(weights, rows, *field, ecvs, snrs)
    return Allocation(
        (weights if channel.dtype.kind == "c" else weights.real.copy()).reshape(channel.shape),
        as_ecvs(ecvs, channel).reshape(channel.shape),
        capacity(snrs.reshape(channel.shape[:-1])),
    )


def _field(p: int, channel: np.ndarray) -> tuple[int, complex]:
    modulus = field_modulus(p, channel)
    return int(p), modulus


@kernel
def _fill_optimal(h: np.ndarray, powers: Reals, shared: bool, weights: np.ndarray) -> None:
    for row in range(len(h)):
        weights[row, 0], weights[row, 1] = optimal_weights((h[row, 0], h[row, 1]), powers, shared)


@kernel
def _fill_iterated(
    h: np.ndarray, powers: Reals, shared: bool, p: int, modulus: complex, weights: np.ndarray
) -> None:
    for row in range(len(h)):
        channel = (h[row, 0], h[row, 1])
        weights[row, 0], weights[row, 1] = iterated_weights(channel, powers, shared, p, modulus)


@kernel
def _fill_outcomes(
    weights: np.ndarray, h: np.ndarray, p: int, modulus: complex, ecvs: np.ndarray, snrs: np.ndarray
) -> None:
    for row in range(len(h)):
        g = (weights[row, 0] * h[row, 0], weights[row, 1] * h[row, 1])
        a = canonical(usable_ecv(g, p, modulus))
        ecvs[row, 0], ecvs[row, 1] = a
        snrs[row] = effective_snr(g, a)
