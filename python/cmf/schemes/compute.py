"""M-CMF: both users send at full power, and the relay decodes a combination."""

import numpy as np

from .. import theory
from .base import Forward, Reception, Scheme


class MaxCmf(Scheme):
    name = "m-cmf"

    def uplink_rate(self, g: np.ndarray) -> np.ndarray:
        return theory.relay_rate(g)

    def forward(self, heard: Reception) -> Forward | None:
        if theory.best_ecv(heard.typical_gains).all():
            return _compute(heard) or decode_both(heard)
        return decode_both(heard) or _compute(heard)


def _compute(heard: Reception) -> Forward | None:
    """Try the best ECVs that both users can undo, until one passes the code's check."""
    for ecv in theory.ranked_ecvs(heard.typical_gains, heard.code.p, heard.attempts):
        equation = heard.decode_equation(ecv)
        if equation is not None:
            return Forward(heard.encode(equation), ecv)
    return None


def decode_both(heard: Reception) -> Forward | None:
    """Decode the users in turn, and forward their sum."""
    total = heard.decode_in_turn()
    return None if total is None else Forward(heard.encode(total), successive=True)
