"""Sixteen Fourier transforms at once, one in each lane of a vector, for use inside kernels.

A library's transform is as quick, but calling it from Python costs more than a short burst's work.
``lanes`` has the shape (size, 2, 16): real and imaginary parts.
"""

import functools

import numpy as np

from ..lattice.memory import load_rows, store
from ..lattice.simd import Complex, Rows, unrolled
from .kernels import kernel

PARTS = (0, 1)


@functools.cache
def twiddles_for(size: int, inverse: bool = False) -> np.ndarray:
    cycles = np.arange(size // 2) / size
    return np.exp(2j * np.pi * (cycles if inverse else -cycles)).astype(np.complex64)


@functools.cache
def places_for(size: int) -> np.ndarray:
    """Where the transform leaves each of its outputs: at the index with its bits reversed."""
    bits = size.bit_length() - 1
    return np.array([int(f"{index:0{bits}b}"[::-1], 2) for index in range(size)], np.uint32)


@unrolled
def turned(parts: Rows, by: Complex) -> Rows:
    product = Complex(*parts) * by
    return np.array([product.real, product.imag])


@unrolled
def _butterfly(first: Rows, second: Rows, twiddle: Complex) -> tuple[Rows, Rows]:
    product = Complex(*(first - second)) * twiddle
    return first + second, np.array([product.real, product.imag])


@kernel
def transform(lanes: np.ndarray, twiddles: np.ndarray) -> None:
    """In place and unscaled, by decimation in frequency."""
    half, stride = len(lanes) // 2, 1
    while half:
        for offset in range(half):
            twiddle = twiddles[offset * stride]
            for group in range(stride):
                index = offset + 2 * half * group
                first, second = (
                    load_rows(lanes, index, PARTS),
                    load_rows(lanes, index + half, PARTS),
                )
                first, second = _butterfly(first, second, twiddle)
                store(lanes, index, first)
                store(lanes, index + half, second)
        half, stride = half // 2, stride * 2
