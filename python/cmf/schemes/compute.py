"""M-CMF: both users send at full power, and the relay decodes a combination."""

import itertools

import numpy as np

from .. import theory
from ..lattice.equations import candidates, usable_places
from . import band
from .base import Forward, Reception, Scheme


class MaxCmf(Scheme):
    """The relay decodes the equation of the best rate over the whole band, or else both users."""

    name = "m-cmf"

    def uplink_rate(self, g: np.ndarray) -> np.ndarray:
        return theory.relay_rate(g)

    def band_uplink_rate(self, g: np.ndarray) -> float:
        ecvs, rates = candidates(g)
        return max(float(rates[0]), 0.0) if ecvs[0].all() else band.in_turn_rate(g)

    def forward(self, heard: Reception) -> Forward | None:
        ecvs = candidates(heard.band)[0]
        if not ecvs[0].all():
            return forward_sum(heard, heard.decode_in_turn()) or _compute(heard, ecvs)
        # Joint decoding starts with the best equation, so it is no use once that has failed.
        both = heard.decode_in_turn if heard.code.usable(ecvs[0]) else heard.decode_jointly
        return _compute(heard, ecvs) or forward_sum(heard, both())


def _compute(heard: Reception, ecvs: np.ndarray) -> Forward | None:
    """Try the best ECVs that both users can undo, until one passes the code's check."""
    for place in itertools.islice(usable_places(heard.code, ecvs), heard.attempts):
        equation = heard.decode_equation(ecvs[place])
        if equation is not None:
            return Forward(heard.encode(equation), ecvs[place])
    return None


def forward_sum(heard: Reception, total: np.ndarray | None) -> Forward | None:
    """Broadcast the sum of two messages that were decoded one by one, if they were."""
    return None if total is None else Forward(heard.encode(total), successive=True)
