"""Checks on what callers pass in. The kernels check nothing, so everything comes through here."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from .field import Ecv, Field, Symbols
from .simd import kernel

_LARGEST_COEFFICIENT = 2**31
_LARGEST_GAIN = 1e15
_LARGEST_FLOAT = float(np.finfo(np.float32).max)
_INTEGER, _COMPLEX = np.dtype(np.int64), np.dtype(np.complex64)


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


def complexes(name: str, value: ArrayLike, *shapes: tuple[int, ...]) -> NDArray[np.complex64]:
    """Return `numbers`, as the one type of array that kernels are compiled for."""
    plain = type(value) is np.ndarray and value.dtype is _COMPLEX and value.flags.carray
    array: Any = value
    if plain and array.shape in shapes:
        return array
    return numbers(name, value, *shapes).astype(_COMPLEX, order="C")


def integers(name: str, value: ArrayLike, count: int) -> Symbols:
    """Return ``count`` integers, likewise."""
    plain = type(value) is np.ndarray and value.dtype is _INTEGER and value.flags.carray
    array: Any = value
    if plain and array.shape == (count,):
        return array
    array = numbers(name, value, (count,))
    if array.dtype.kind not in "iu":
        raise InputError(f"{name} must hold integers, not {array.dtype.name}")
    return array.astype(_INTEGER)


@kernel
def in_field(array: Symbols, p: int) -> bool:
    signs = 0
    for index in range(len(array)):
        signs |= array[index] | p - 1 - array[index]
    return signs >= 0


@kernel
def below(array: Symbols, sizes: Symbols) -> bool:
    signs = 0
    for index in range(len(array)):
        signs |= array[index] | sizes[index] - 1 - array[index]
    return signs >= 0


@kernel
def within(values: NDArray[np.complex64], limit: float) -> bool:
    """Return whether no real or imaginary part is beyond ±limit, or is NaN."""
    parts, inside = values.view(np.float32), True
    for index in range(len(parts)):
        inside &= abs(parts[index]) <= np.float32(limit)
    return inside


def symbols(name: str, value: ArrayLike, count: int, p: int) -> Symbols:
    """Return ``count`` symbols of F_p."""
    array = integers(name, value, count)
    if not in_field(array, p):
        raise InputError(f"{name} must hold symbols from 0 to {p - 1}")
    return array


def ecv(a: ArrayLike) -> Ecv:
    """Return a pair of Gaussian integers."""
    if type(a) is tuple and len(a) == 2 and type(a[0]) is type(a[1]) is complex:
        a1, a2 = a
    else:
        a1, a2 = map(complex, numbers("a", a, (2,)))
    whole = not (a1.real % 1 or a1.imag % 1 or a2.real % 1 or a2.imag % 1)
    largest = max(abs(a1.real), abs(a1.imag), abs(a2.real), abs(a2.imag))
    if not (whole and largest < _LARGEST_COEFFICIENT):
        raise InputError(f"a must be a pair of Gaussian integers below 2³¹, not {a!r}")
    return a1, a2


def equation(a: ArrayLike, field: Field) -> Ecv:
    """Return a pair of Gaussian integers that are not both zero in ``field``."""
    coefficients = ecv(a)
    if field.images(coefficients) == (0, 0):
        raise InputError(f"a = {a!r} is zero in the field of {field.p} elements")
    return coefficients


def pair(dithers: Any) -> tuple[ArrayLike | None, ArrayLike | None]:
    """Return a dither, or None, for each user."""
    try:
        first, second = (None, None) if dithers is None else dithers
    except (TypeError, ValueError):
        raise InputError("dithers must be a pair, one for each user") from None
    return first, second


def gains(g: ArrayLike, n: int) -> NDArray:
    """Return a pair of gains, or a pair for each of ``n`` symbols."""
    array = numbers("g", g, (2,), (n, 2))
    if array.dtype is _COMPLEX and array.flags.carray:
        bounded = within(array.ravel(), _LARGEST_GAIN)
    else:
        bounded = np.abs(array).max() < _LARGEST_GAIN
    if not bounded:
        raise InputError("g must be finite, and smaller than 1e15")
    return array


def codeword(x: ArrayLike, n: int) -> NDArray[np.complex64]:
    """Return ``n`` finite samples."""
    samples = complexes("x", x, (n,))
    if not within(samples, _LARGEST_FLOAT):
        raise InputError("x must be finite")
    return samples


def data(value: bytes, size: int) -> bytes:
    """Return exactly ``size`` bytes."""
    if not isinstance(value, bytes | bytearray | memoryview):
        raise InputError(f"data must be bytes, not {type(value).__name__}")
    value = bytes(value)
    if len(value) != size:
        raise InputError(f"data must be {size} bytes long, not {len(value)}")
    return value
