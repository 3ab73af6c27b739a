"""Rates of the conventional relaying schemes, for each user and relative to a two-slot round.

Below, w and s are the SNRs of the weaker and the stronger uplink, and C(x) = log2(1 + x). The
decode-and-forward rates are those of the uplink alone.
"""

import numpy as np
from numpy.typing import ArrayLike

from .arguments import as_pairs, check_broadcast
from .rates import capacity


def df2_rate(g: ArrayLike) -> np.ndarray:
    """Two-step decode-and-forward with successive cancellation: min(C(s / (1 + w)), C(w))."""
    weak, strong = _sorted_snrs(g)
    return capacity(np.minimum(strong / (1 + weak), weak))


def df2_joint_rate(g: ArrayLike) -> np.ndarray:
    """Two-step decode-and-forward with joint decoding: min(C(w), C(w + s) / 2)."""
    weak, strong = _sorted_snrs(g)
    return np.minimum(capacity(weak), capacity(weak + strong) / 2)


def df3_rate(g: ArrayLike) -> np.ndarray:
    """Three-step decode-and-forward, a slot for each user and one broadcast: ⅔ C(w)."""
    return 2 / 3 * capacity(_sorted_snrs(g)[0])


def df4_rate(g: ArrayLike) -> np.ndarray:
    """Plain routing in four slots: ½ C(w)."""
    return capacity(_sorted_snrs(g)[0]) / 2


def af_rates(g: ArrayLike, downlink: ArrayLike) -> np.ndarray:
    """Amplify-and-forward: the rate towards each user, of shape (..., 2).

    The relay scales what it heard to unit power and sends it through ``downlink``, which is √Pr h.
    Each user subtracts its own signal.

    >>> af_rates([3, 2], [3, 2]).round(3).tolist()  # C(36/23) and C(36/18)
    [1.359, 1.585]
    """
    up, down = _snrs("g", g), _snrs("downlink", downlink)
    check_broadcast(g=up, downlink=down)
    heard = 1 + up[..., :1] + up[..., 1:]
    return capacity(down * up[..., ::-1] / (down + heard))


def _snrs(name: str, gains: ArrayLike) -> np.ndarray:
    pairs = as_pairs(name, gains)
    return (pairs * pairs.conj()).real


def _sorted_snrs(g: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    snrs = _snrs("g", g)
    return np.minimum(snrs[..., 0], snrs[..., 1]), np.maximum(snrs[..., 0], snrs[..., 1])
