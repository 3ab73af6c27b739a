"""Checks on what callers pass, and the array layout that the compiled kernels take."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, check_integer

# 240 dB. Beyond it, double precision cannot tell a good ECV from a bad one.
LARGEST_GAIN = 1e12
LARGEST_FIELD = 1000


def as_numbers(name: str, values: ArrayLike) -> np.ndarray:
    """``values`` as an array of float64 or complex128."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be a rectangular array of numbers") from None
    if array.dtype.kind not in "iufc":
        raise InputError(f"{name} must be an array of numbers, not of {array.dtype.name}")
    return array.astype(complex if array.dtype.kind == "c" else float, order="C", copy=False)


def as_pairs(name: str, values: ArrayLike) -> np.ndarray:
    """``values`` as a finite array of shape (..., 2)."""
    pairs = as_numbers(name, values)
    if pairs.shape[-1:] != (2,):
        raise InputError(
            f"{name} must have the two users on its last axis, but its shape is {pairs.shape}"
        )
    largest = np.abs(pairs.view(float)).max(initial=0.0)
    if not math.isfinite(largest):
        raise InputError(f"{name} must be finite, but it holds NaN or infinity")
    if largest > LARGEST_GAIN:
        raise InputError(f"{name} must not exceed {LARGEST_GAIN:g}, but it holds {largest:g}")
    return pairs


def check_broadcast(**arrays: np.ndarray) -> None:
    """Refuse arrays whose batch axes do not go together."""
    try:
        np.broadcast(*arrays.values())
    except ValueError:
        shapes = " and ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"the shapes of {shapes} do not broadcast") from None


def as_powers(power: ArrayLike) -> tuple[float, float]:
    """(P1, P2) from a scalar or a pair."""
    powers = as_numbers("power", power)
    if powers.shape not in ((), (2,)) or powers.dtype.kind == "c":
        raise InputError("power must be a real number P or a pair (P1, P2)")
    first, second = powers.tolist() if powers.ndim else (float(powers),) * 2
    if not (0 <= first < math.inf and 0 <= second < math.inf):
        raise InputError(f"power must be finite and not negative (it is not in dB), not {power!r}")
    return first, second


def field_modulus(p: int, gains: np.ndarray) -> complex:
    """The coefficient whose multiples are zero in F_p: π for complex gains, p for real ones."""
    prime = _gaussian_prime(check_integer("p", p, 5, LARGEST_FIELD))
    return prime if gains.dtype.kind == "c" else complex(p)


@functools.cache
def _gaussian_prime(p: int) -> complex:
    """π = a + bi with a > b > 0 and a² + b² = p."""
    if p % 4 != 1 or any(p % divisor == 0 for divisor in range(2, p)):
        raise InputError(f"p must be a prime of the form 4k + 1, such as 5, 13 or 17, not {p}")
    b = next(b for b in range(1, p) if math.sqrt(p - b * b).is_integer())
    return complex(math.isqrt(p - b * b), b)


def as_rows(pairs: np.ndarray) -> np.ndarray:
    """Complex rows of shape (count, 2), so that one kernel serves real and complex gains."""
    return np.require(pairs.reshape(-1, 2), complex, "W")


def as_ecvs(rows: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """A kernel's complex coefficients, as integers if the gains were real."""
    return rows if gains.dtype.kind == "c" else rows.real.astype(np.int64)
