"""The two users' superposed symbols at a relay, arranged to be looked at."""

from dataclasses import dataclass

import numpy as np

from ..lattice.field import field_of
from ..protocol.messages import RelayRecord, Uplink
from ..protocol.shapes import code_for, shaped_gains
from ..schemes.base import typical_gains


@dataclass
class Constellation:
    """At about unit power, and turned so that user A's gain is real."""

    samples: np.ndarray
    points: np.ndarray
    """Where the samples would lie without noise; empty if the users took turns."""
    values: np.ndarray
    """For each sample, the value in F_p of the equation at its nearest point; empty without one."""
    p: int


def arrange(uplink: Uplink, record: RelayRecord, slots: int = 1) -> Constellation:
    """``slots`` is 2 if the users took turns, and then user A's turn is shown."""
    code = code_for(uplink.rate, uplink.samples.size, slots)
    gains = shaped_gains(uplink.gains, 2, code.n)
    pair = typical_gains(gains)
    pair = pair * np.exp(-1j * np.angle(pair[0]))
    scale = (1 + np.sum(np.abs(pair[: 2 // slots]) ** 2)) ** -0.5
    samples = scale * uplink.samples[: code.n] * np.exp(-1j * np.angle(gains[..., 0]))
    nothing = np.zeros(0, int)
    if slots > 1:
        return Constellation(samples, nothing, nothing, code.p)
    field = field_of(code.p)
    points = scale * np.add.outer(pair[0] * field.points, pair[1] * field.points).ravel()
    if not record.decoded or record.ecv.size != 2:
        return Constellation(samples, points, nothing, code.p)
    first, second = np.divmod(np.abs(np.subtract.outer(samples, points)).argmin(axis=1), code.p)
    values = (field.image(record.ecv[0]) * first + field.image(record.ecv[1]) * second) % code.p
    return Constellation(samples, points, values, code.p)
