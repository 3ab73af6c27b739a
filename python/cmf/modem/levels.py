"""What a node can tell an experimenter who is setting gains."""

from dataclasses import dataclass, field

import numpy as np

from ..phy.kernels import kernel
from ..units import to_db

_MEMORY = 16  # Bursts.


@dataclass
class Levels:
    snrs_db: dict[int, float] = field(default_factory=dict)
    """Of each node that is heard here, lately. 0 and 1 are the users, and relay i is 2 + i."""
    peak: float = 0.0
    """The largest I or Q in others' bursts, lately. The converter clips at 1."""
    power_cuts_db: tuple[int, int] = (0, 0)
    """How far the leader has told each user to lower its power."""

    def note_snr(self, node: int, snr: float) -> None:
        known = self.snrs_db.get(node, snr_db := to_db(snr))
        self.snrs_db[node] = known + (snr_db - known) / _MEMORY

    def note_peak(self, samples: np.ndarray, dc: complex = 0j) -> None:
        self.peak = max(_peak(samples, dc), self.peak * (1 - 1 / _MEMORY))


@kernel
def _peak(samples: np.ndarray, dc: complex) -> float:
    # The bits of positive floats have their order, and whole numbers are compared many at a time.
    single, peak = np.complex64(dc), np.int32(0)
    for index in range(len(samples)):
        value = samples[index] - single
        real, imag = np.float32(abs(value.real)), np.float32(abs(value.imag))
        peak = max(peak, max(real.view(np.int32), imag.view(np.int32)))
    return float(np.int32(peak).view(np.float32))
