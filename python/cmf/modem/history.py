"""The last samples received, by their time, with the receiver's DC offset removed."""

import numba
import numpy as np

_LOUDEST = 1e6
_STRETCH = 32
_JUMP = 30  # In variances of one measurement. Past it the offset has jumped, as with a new gain.


@numba.njit(cache=True, nogil=True)
def _copy_finite(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(source)):
        target[index] = source[index] if abs(source[index]) < _LOUDEST else 0


@numba.njit(cache=True, nogil=True, fastmath=True)
def _quiet_mean(samples: np.ndarray) -> tuple[complex, float]:
    """The mean and its weight. Quiet stretches count most, since they show the offset best."""
    total, weights = 0j, 0.0
    for start in range(0, len(samples) - _STRETCH + 1, _STRETCH):
        mean, power = 0j, 0.0
        for sample in samples[start : start + _STRETCH]:
            mean += sample / _STRETCH
            power += (float(sample.real) ** 2 + float(sample.imag) ** 2) / _STRETCH
        weight = 1 / (max(power - mean.real**2 - mean.imag**2, 0.0) + 1e-12)
        total += weight * mean
        weights += weight
    return total / weights, weights


class History:
    """Keeps at least ``depth`` samples, and takes at most that many at once."""

    def __init__(self, depth: int) -> None:
        self._depth = depth
        self._samples = np.zeros(4 * depth, np.complex64)
        self._start = self.end = 0
        self._offset = 0j
        self._offset_weight = 0.0

    def restart(self, time: int) -> None:
        """Samples were lost, and the next one is that of ``time``."""
        self._start = self.end = time

    def append(self, samples: np.ndarray) -> None:
        held = self.end - self._start
        if held + len(samples) > len(self._samples):
            self._samples[: self._depth] = self._samples[held - self._depth : held]
            self._start, held = self.end - self._depth, self._depth
        target = self._samples[held : held + len(samples)]
        _copy_finite(samples.view(np.float32), target.view(np.float32))
        self.end += len(samples)

    def get(self, time: int, count: int) -> np.ndarray | None:
        """A copy of some samples, or None if any of them was lost."""
        if time < self._start or time + count > self.end:
            return None
        return self._samples[time - self._start :][:count] - np.complex64(self._offset)

    def track_offset(self, time: int, count: int) -> None:
        samples = self.get(time, count)
        if samples is not None:
            error, weight = _quiet_mean(samples)
            if abs(error) ** 2 * weight * _STRETCH > _JUMP:
                self._offset_weight = 0.0
            # The cap lets go of a spell of zeros, which would otherwise outweigh all that follows.
            self._offset_weight = min(0.97 * self._offset_weight, 1000 * weight) + weight
            self._offset += error * weight / self._offset_weight
