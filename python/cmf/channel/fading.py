"""Block fading: one gain for a whole burst, as in the paper."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, check_choice

KINDS = ["rayleigh", "complex", "awgn"]
"""The channels that hold still for a round. Plugins add to them."""
LAWS: dict[str, Callable[[np.random.Generator, tuple[int, ...]], np.ndarray]] = {}
"""Those that plugins added, each with what draws its gains."""
SINUSOIDS = 32
"""Waves that add up to one fading gain in Clarke's model."""


def complex_noise(rng: np.random.Generator, count: int) -> np.ndarray:
    """Circular Gaussian noise of variance 1 per complex sample."""
    parts = rng.standard_normal(2 * count, dtype=np.float32)
    parts *= np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)


def draw_gains(
    rng: np.random.Generator, kind: str, variances: np.ndarray, count: int
) -> np.ndarray:
    """``count`` draws of every link's h, with E|h|² = ``variances``. Real unless ``complex``."""
    shape = (count, *np.shape(variances))
    if check_choice("channel", kind, KINDS) == "awgn":
        return np.ones(shape) * np.sqrt(variances)
    if kind in LAWS:
        return LAWS[kind](rng, shape) * np.sqrt(variances)
    gains = rng.standard_normal((*shape, 2)).view(complex)[..., 0] * np.sqrt(variances / 2)
    return gains if kind == "complex" else np.abs(gains)


def per_link(name: str, values: ArrayLike | Sequence, relays: int, dtype: type) -> np.ndarray:
    """Shape (relays, 2) from one number, a pair for the two users, or a pair for each relay."""
    try:
        table: np.ndarray = np.broadcast_to(np.asarray(values, dtype), (relays, 2))
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be a number, a pair, or a pair for each of {relays} relays, "
            f"not {values!r}"
        ) from None
    if not np.all(np.abs(table) <= 1e6):
        raise InputError(f"{name} must be finite and at most 1e6, not {values!r}")
    return table


def check_variances(variances: ArrayLike | Sequence, relays: int) -> np.ndarray:
    table = per_link("variances", variances, relays, float)
    if np.any(table < 0):
        raise InputError(f"variances must not be negative: {variances!r}")
    return table


class BlockFading:
    """Gains of unit variance between all the nodes, each constant over a burst.

    With no Doppler shift, each round gets a fresh draw, as in the paper. With one, in cycles a
    sample, gains follow Clarke's model in time. A steady part has ``rician`` times the power of
    the rest.
    """

    def __init__(
        self,
        kind: str,
        nodes: int,
        doppler: float,
        seed: int,
        rician: float = 0.0,
        reciprocal: bool = True,
    ) -> None:
        self._kind, self._nodes, self._seed = kind, nodes, seed
        self._rician, self._reciprocal = rician, reciprocal
        rng = np.random.default_rng([seed, 1])
        shape = nodes, nodes, SINUSOIDS
        self._doppler = doppler
        self._frequencies = doppler * np.cos(rng.uniform(0, 2 * np.pi, shape))
        self._phases = rng.random(shape)
        self._of_round = functools.lru_cache(maxsize=256)(self._draw)

    def gains(self, round: int | None, time: float) -> np.ndarray:
        """By sender and receiver. A burst that names no round finds the gains of round 0."""
        if not self._doppler:
            return self._of_round(round or 0)
        if self._kind in LAWS:  # A plugin's law says nothing of time, so its gains change in steps.
            return self._of_round(int(2 * self._doppler * max(time, 0)))
        waves = np.exp(2j * np.pi * (self._frequencies * time + self._phases))
        return self._shape(waves.sum(axis=-1) / np.sqrt(SINUSOIDS))

    def _draw(self, round: int) -> np.ndarray:
        rng = np.random.default_rng([self._seed, 2, round])
        law = self._kind if self._kind in LAWS else "complex"
        return self._shape(draw_gains(rng, law, np.ones((self._nodes,) * 2), 1)[0])

    def _shape(self, scatter: np.ndarray) -> np.ndarray:
        gains = (math.sqrt(self._rician) + scatter) / math.sqrt(1 + self._rician)
        if self._reciprocal:
            gains = np.triu(gains, 1) + np.triu(gains, 1).T
        return np.abs(gains) if self._kind == "rayleigh" else gains
