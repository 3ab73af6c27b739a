"""The last samples received, by their time, with the receiver's DC offset removed."""

import numba
import numpy as np

from ..lattice.memory import load_complex, total
from ..lattice.simd import WIDTH, Complex, Vector, unrolled
from ..phy.kernels import kernel

_LOUDEST = 1e6
_STRETCH = 2 * WIDTH
_JUMP = 30  # In variances of one measurement. Past it the offset has jumped, as with a new gain.


@numba.njit(cache=True, nogil=True)  # Fast mathematics would assume that there is no NaN.
def _copy_finite(samples: np.ndarray, store: np.ndarray, first: int) -> None:
    source, target = samples.view(np.float32), store[first:].view(np.float32)
    for index in range(len(source)):
        target[index] = source[index] if abs(source[index]) < np.float32(_LOUDEST) else 0


@unrolled
def _sums(first: Complex, second: Complex, offset: Complex) -> tuple[Vector, Vector, Vector]:
    first, second = first - offset, second - offset
    return first.real + second.real, first.imag + second.imag, first.norm() + second.norm()


@kernel
def _quiet_mean(
    store: np.ndarray, first: int, count: int, offset: complex
) -> tuple[complex, float]:
    """The mean less ``offset``, and its weight. Quiet stretches count most."""
    weighted, weights = 0j, 0.0
    for start in range(first, first + count - _STRETCH + 1, _STRETCH):
        sums = _sums(load_complex(store, start), load_complex(store, start + WIDTH), offset)
        real, imag = total(sums[0]) / _STRETCH, total(sums[1]) / _STRETCH
        weight = 1 / (max(total(sums[2]) / _STRETCH - real * real - imag * imag, 0.0) + 1e-12)
        weighted += weight * complex(real, imag)
        weights += weight
    return weighted / weights, weights


class History:
    """Keeps at least ``depth`` samples, and takes at most that many at once."""

    def __init__(self, depth: int) -> None:
        self._depth = depth
        self._samples = np.zeros(4 * depth, np.complex64)
        self._start = self.end = 0
        self.dc = 0j
        self._offset_weight = 0.0

    def restart(self, time: int) -> None:
        """Samples were lost, and the next one is that of ``time``."""
        self._start = self.end = time

    def append(self, samples: np.ndarray) -> None:
        if len(samples) > self._depth:
            raise ValueError(f"{len(samples)} samples are more than the depth of {self._depth}")
        held = self.end - self._start
        if held + len(samples) > len(self._samples):
            self._samples[: self._depth] = self._samples[held - self._depth : held]
            self._start, held = self.end - self._depth, self._depth
        _copy_finite(samples, self._samples, held)
        self.end += len(samples)

    def view(self, time: int, count: int) -> np.ndarray | None:
        """Some samples with `dc` still in them, good until the next are appended; None if lost."""
        first = time - self._start
        return (
            None if first < 0 or time + count > self.end else self._samples[first : first + count]
        )

    def get(self, time: int, count: int) -> np.ndarray | None:
        """A copy of those, less `dc`."""
        samples = self.view(time, count)
        return None if samples is None else samples - np.complex64(self.dc)

    def track_offset(self, time: int, count: int) -> None:
        if self._start <= time <= self.end - count:
            error, weight = _quiet_mean(self._samples, time - self._start, count, self.dc)
            if abs(error) ** 2 * weight * _STRETCH > _JUMP:
                self._offset_weight = 0.0
            # The cap lets go of a spell of zeros, which would otherwise outweigh all that follows.
            self._offset_weight = min(0.97 * self._offset_weight, 1000 * weight) + weight
            self.dc += error * weight / self._offset_weight
