"""Random gains and noise."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, check_choice

KINDS = ("rayleigh", "complex", "awgn")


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
