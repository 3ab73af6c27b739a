"""Uncoded BPSK through one relay, as in the paper's Fig. 4, which does not give its detectors.

Each trial carries one symbol each way. Arrays have shape (trials, 2), a column for each user.
"""

import numpy as np

from .. import theory
from ..errors import InputError
from ..schemes.base import Powers


def symbol_errors(
    scheme: str, h: np.ndarray, powers: Powers, method: str, rng: np.random.Generator
) -> np.ndarray:
    """Whether each user got the other's symbol wrong. Schemes draw the same symbols and noise."""
    sent = rng.choice([-1.0, 1.0], h.shape)
    relay_noise, user_noise = rng.normal(0, 0.5**0.5, (2, *h.shape, 2)).view(complex)[..., 0]
    g, downlink = _weights(scheme, h, powers, method) * h, np.sqrt(powers[2]) * h
    wanted = sent[:, ::-1]

    if scheme == "af":
        # What is left of the broadcast once a user has taken out its own signal.
        path = downlink / np.sqrt(1 + np.sum(np.abs(g) ** 2, axis=1, keepdims=True))
        heard = path * (g[:, ::-1] * wanted + relay_noise[:, :1]) + user_noise
        return _decide(heard, path * g[:, ::-1]) != wanted

    if scheme in ("df3", "df4"):
        decided = _decide(g * sent + relay_noise, g)
        if scheme == "df4":
            return _decide(downlink * decided[:, ::-1] + user_noise, downlink) != wanted
        product = decided[:, 0] * decided[:, 1]
    elif scheme not in _PRODUCT_DETECTORS:
        raise InputError(f"{scheme} has no detector of uncoded BPSK; measure its fer instead")
    else:
        heard = g[:, 0] * sent[:, 0] + g[:, 1] * sent[:, 1] + relay_noise[:, 0]
        product = _PRODUCT_DETECTORS[scheme](heard, g)
    return _decide(downlink * product[:, None] + user_noise, downlink) * sent != wanted


def _weights(scheme: str, h: np.ndarray, powers: Powers, method: str) -> np.ndarray:
    if scheme not in POWER_LIMITS:
        return np.sqrt(powers[:2])
    return theory.allocate_power(h, powers[:2], POWER_LIMITS[scheme], method).weights


def _decide(heard: np.ndarray, gain: np.ndarray) -> np.ndarray:
    return np.where((heard * gain.conj()).real < 0, -1.0, 1.0)


def _log_likelihoods(heard: np.ndarray, g: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those of the two pairs of equal symbols, and those of the two pairs of opposite ones."""
    signs = np.array([[1], [-1]])
    equal, opposite = g[:, 0] + g[:, 1], g[:, 0] - g[:, 1]
    return -(np.abs(heard - signs * equal) ** 2), -(np.abs(heard - signs * opposite) ** 2)


def _likeliest_product(heard: np.ndarray, g: np.ndarray) -> np.ndarray:
    """Compute-and-forward: decide x1 x2, the sum modulo 2, without deciding either symbol."""
    equal, opposite = _log_likelihoods(heard, g)
    return np.where(np.logaddexp(*equal) < np.logaddexp(*opposite), -1.0, 1.0)


def _product_of_likeliest_pair(heard: np.ndarray, g: np.ndarray) -> np.ndarray:
    equal, opposite = _log_likelihoods(heard, g)
    return np.where(np.maximum(*equal) < np.maximum(*opposite), -1.0, 1.0)


def _product_in_turn(heard: np.ndarray, g: np.ndarray) -> np.ndarray:
    """Decide the stronger user, cancel it, and decide the weaker."""
    strong, weak = np.where(np.abs(g[:, 0]) >= np.abs(g[:, 1]), g.T, g.T[::-1])
    first = _decide(heard, strong)
    return first * _decide(heard - strong * first, weak)


POWER_LIMITS = {"a-cmf": "user", "a-cmf-paper": "user", "a-cmf-total": "total"}

_PRODUCT_DETECTORS = {
    "m-cmf": _likeliest_product,
    "a-cmf": _likeliest_product,
    "a-cmf-paper": _likeliest_product,
    "a-cmf-total": _likeliest_product,
    "df2": _product_in_turn,
    "df2-joint": _product_of_likeliest_pair,
}
