"""Checks on what callers pass in. The kernels check nothing, so everything comes through here."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from .field import Ecv, Symbols

_LARGEST_COEFFICIENT = 2**31


def numbers(name: str, value: ArrayLike, *shapes: tuple[int, ...]) -> NDArray:
    """Return ``value`` as an array of numbers with one of ``shapes``."""
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None
    if array.dtype.kind not in "iufc":
        raise InputError(f"{name} must hold numbers, not {array.dtype.name}")
    if array.shape not in shapes:
        raise InputError(
            f"{name} must have shape {' or '.join(map(str, shapes))}, not {array.shape}"
        )
    return array


def integers(name: str, value: ArrayLike, count: int) -> Symbols:
    """Return ``count`` integers, as a copy so that kernels always see one type of array."""
    array = numbers(name, value, (count,))
    if array.dtype.kind not in "iu":
        raise InputError(f"{name} must hold integers, not {array.dtype.name}")
    return array.astype(np.int64)


def in_field(array: Symbols, p: int) -> bool:
    return bool(array.view(np.uint64).max() < p)  # Seen as unsigned, a negative number is huge.


def symbols(name: str, value: ArrayLike, count: int, p: int) -> Symbols:
    """Return ``count`` symbols of F_p."""
    array = integers(name, value, count)
    if not in_field(array, p):
        raise InputError(f"{name} must hold symbols from 0 to {p - 1}")
    return array


def ecv(a: ArrayLike) -> Ecv:
    """Return a pair of Gaussian integers."""
    a1, a2 = map(complex, numbers("a", a, (2,)))
    for part in (a1.real, a1.imag, a2.real, a2.imag):
        if not (part.is_integer() and abs(part) < _LARGEST_COEFFICIENT):
            raise InputError(f"a must be a pair of Gaussian integers below 2³¹, not {a!r}")
    return a1, a2
