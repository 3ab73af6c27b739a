"""The two users' superposed symbols at a relay, arranged to be looked at."""

from dataclasses import dataclass

import numpy as np

from ..lattice import NestedCode, ranked_equations
from ..lattice.field import field_of
from ..protocol.messages import RelayRecord, Uplink
from ..protocol.shapes import code_for, shaped_gains
from ..rounds import round_dither
from ..schemes.band import typical_gains

_CELL_SIDE = 3.2  # The view spans 4.


@dataclass
class Constellation:
    """At about unit power, and turned so that user A's gain is real.

    A nested code's samples look like noise, so they are shown as its decoder sees them: scaled by
    β, less the dithers, and modulo π.
    """

    samples: np.ndarray
    points: np.ndarray
    """Where the samples would lie without noise; empty if unshaped users took turns."""
    values: np.ndarray
    """For each sample, the value in F_p of the equation at its nearest point; empty without one."""
    p: int


def arrange(uplink: Uplink, record: RelayRecord, slots: int = 1) -> Constellation:
    """Arrange one round.

    Args:
        uplink: what the relay heard.
        record: what it made of it.
        slots: 2 if the users took turns, and then user A's turn is shown. The default is 1.

    Returns:
        What to draw.
    """
    code = code_for(uplink.rate, uplink.samples.size, slots, uplink.kind)
    gains = shaped_gains(uplink.gains, 2, code.n)
    ecv = record.ecv if record.decoded and record.ecv.size == 2 else None
    if isinstance(code, NestedCode):
        return _folded(code, uplink, gains, None if record.successive else ecv, slots)
    pair = typical_gains(gains)
    pair = pair * np.exp(-1j * np.angle(pair[0]))
    scale = (1 + np.sum(np.abs(pair[: 2 // slots]) ** 2)) ** -0.5
    samples = scale * uplink.samples[: code.n] * np.exp(-1j * np.angle(gains[..., 0]))
    nothing = np.zeros(0, int)
    if slots > 1 or code.name != "lattice":
        return Constellation(samples, nothing, nothing, code.p)
    field = field_of(code.p)
    points = scale * np.add.outer(pair[0] * field.points, pair[1] * field.points).ravel()
    if ecv is None:
        return Constellation(samples, points, nothing, code.p)
    first, second = np.divmod(np.abs(np.subtract.outer(samples, points)).argmin(axis=1), code.p)
    values = (field.image(ecv[0]) * first + field.image(ecv[1]) * second) % code.p
    return Constellation(samples, points, values, code.p)


def _folded(
    code: NestedCode, uplink: Uplink, gains: np.ndarray, ecv: np.ndarray | None, slots: int
) -> Constellation:
    field = field_of(code.p)
    if slots > 1:
        gains, shown = gains * [1, 0], np.array([1, 0])
    else:
        shown = ranked_equations(code, gains)[0][0] if ecv is None else ecv
    dithers = [round_dither(code, user, uplink.round) for user in range(2)]
    samples = code.fold(uplink.samples[: code.n], gains, shown, dithers)
    points = field.points / (field.spacing * field.prime)
    errors = np.subtract.outer(samples, points)
    errors -= errors.round()
    values = np.abs(errors).argmin(axis=1)
    # Drawn beside its nearest point, so that no cloud is cut in two by the cell's edge.
    samples = points[values] + errors[np.arange(code.n), values]
    if ecv is None:
        values = values[:0]
    return Constellation(_CELL_SIDE * samples, _CELL_SIDE * points, values, code.p)
