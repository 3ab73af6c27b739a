"""What the kernels of this package share.

They spell their loops out. NumPy's sorting and array expressions take Numba seconds to compile, and
allocate on every call. Numba's cache watches only the file that holds a kernel, so after editing
this one, delete ``__pycache__``.
"""

import math

import numba
import numpy as np

from ..lattice.simd import Complex, unrolled

kernel = numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")


@unrolled
def in_every_lane(value: Complex) -> Complex:
    return value


@kernel
def power_of(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@kernel
def phasor(cycles: float) -> complex:
    return complex(math.cos(math.tau * cycles), math.sin(math.tau * cycles))


@kernel
def phasors(first: float, step: float, count: int) -> np.ndarray:
    """exp(2πi (first + n step)) for n below ``count``."""
    values = np.empty(count, np.complex64)
    value, turn = phasor(first), phasor(step)
    for index in range(count):
        values[index] = value
        value *= turn
    return values


@kernel
def nth_least(values: np.ndarray, count: int, rank: int) -> float:
    """Of the first ``count`` values, by Hoare's selection, which reorders them."""
    low, high = 0, count - 1
    while low < high:
        pivot, left, right = values[rank], low, high
        while left <= right:
            while left < high and values[left] < pivot:
                left += 1
            while right > low and values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = (left if right < rank else low), (right if rank < left else high)
    return values[rank]
