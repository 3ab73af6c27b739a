"""The transmit weights that maximise a relay's rate, in closed form.

Only two points can be best. The effective noise of an ECV is the least, over β, of
|β|² + |β g1 − a1|² + |β g2 − a2|². If neither coefficient is zero, dividing each user's weight by
its coefficient takes no more power, turns the ECV into (1, 1), and shrinks the last two terms. So
(1, 1) is the best equation, and its only rival is the best point for successive decoding.
"""

import math

from .rates import effective_snr
from .reduction import Pair, kernel, norm

Reals = tuple[float, float]

# Both points often reach Theorem 1. Rounding should not decide between them.
_TIE = 1 + 1e-12
_FAINTEST = 1e-150  # Below this a gain's square underflows, and its phase is of no use.


@kernel
def optimal_weights(h: Pair, powers: Reals, shared: bool) -> Pair:
    """The best weights. They also undo the channel's phases, so that g is real and positive."""
    total = powers[0] + powers[1]
    limits = (total, total) if shared else powers
    first, second = limits[0] * norm(h[0]), limits[1] * norm(h[1])
    if first <= second:
        share1, share2 = _best_shares(first, second, shared)
    else:
        share2, share1 = _best_shares(second, first, shared)
    return (
        math.sqrt(share1 * limits[0]) * _opposite_phase(h[0]),
        math.sqrt(share2 * limits[1]) * _opposite_phase(h[1]),
    )


@kernel
def _opposite_phase(z: complex) -> complex:
    size = math.sqrt(norm(z))
    return complex(z.real / size, -z.imag / size) if size > _FAINTEST else 1 + 0j


@kernel
def _best_shares(weak: float, strong: float, shared: bool) -> Reals:
    """The shares of the power limit for users whose SNRs at that limit are weak ≤ strong."""
    if weak == 0:
        return (0.5, 0.5) if shared else (1.0, 1.0)
    if shared:
        aligned, in_turn = _aligned_shared(weak, strong), _in_turn_shared(weak, strong)
    else:
        aligned, in_turn = _aligned_apart(weak, strong), _in_turn_apart(weak, strong)
    aligned_snr = _snr(weak, strong, aligned, (1 + 0j, 1 + 0j))
    return in_turn if _snr(weak, strong, in_turn, (0j, 1 + 0j)) > aligned_snr * _TIE else aligned


@kernel
def _snr(weak: float, strong: float, shares: Reals, a: Pair) -> float:
    return effective_snr((math.sqrt(weak * shares[0]) + 0j, math.sqrt(strong * shares[1]) + 0j), a)


@kernel
def _aligned_apart(weak: float, strong: float) -> Reals:
    """Beside a gain x, the gain x + 1/x makes (1, 1) reach Theorem 1 exactly."""
    return 1.0, min((weak + 2 + 1 / weak) / strong, 1.0)


@kernel
def _in_turn_apart(weak: float, strong: float) -> Reals:
    """Both steps of (12) have the same rate when the weak SNR t has t (1 + t) = strong."""
    balanced = 2 * strong / (1 + math.sqrt(1 + 4 * strong))
    return min(balanced / weak, 1.0), 1.0


@kernel
def _aligned_shared(weak: float, strong: float) -> Reals:
    """With all the power spent, the noise of (1, 1) is a Rayleigh quotient in the amplitudes.

    Its least eigenvector, in coordinates scaled by √(1 + SNR), lies at ``angle``.
    """
    coupling = math.sqrt(weak / (1 + weak)) * math.sqrt(strong / (1 + strong))
    angle = math.atan2(2 * coupling, 1 / (1 + strong) - 1 / (1 + weak)) / 2
    first, second = math.cos(angle) ** 2 / (1 + weak), math.sin(angle) ** 2 / (1 + strong)
    return first / (first + second), second / (first + second)


@kernel
def _in_turn_shared(weak: float, strong: float) -> Reals:
    """The SNRs t and t (1 + t) that spend all the power: a quadratic in t."""
    ratio = weak / strong
    share = 2 / (1 + ratio + math.sqrt((1 + ratio) ** 2 + 4 * weak * ratio))
    return share, share * ratio * (1 + share * weak)
