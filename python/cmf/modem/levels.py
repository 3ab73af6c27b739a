"""What a node can tell an experimenter who is setting gains."""

from dataclasses import dataclass, field

import numpy as np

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

    def note_peak(self, samples: np.ndarray) -> None:
        parts = samples.view(np.float32)
        self.peak = max(float(max(parts.max(), -parts.min())), self.peak * (1 - 1 / _MEMORY))
