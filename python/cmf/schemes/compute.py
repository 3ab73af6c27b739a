"""M-CMF: both users send at full power, and the relay decodes a combination."""

import itertools
import math

import numpy as np

from .. import theory
from ..lattice.equations import best_equation, candidates, usable_places
from ..lattice.field import Ecv
from ..theory.rates import effective_snr
from ..theory.reduction import kernel, shortest
from . import band
from .base import Forward, Reception, Scheme

_ORDINARY = 1e6  # Theory is left to check larger gains, and those that are no numbers.


class MaxCmf(Scheme):
    """The relay decodes the equation of the best rate over the whole band, or else both users."""

    name = "m-cmf"

    def uplink_rate(self, g: np.ndarray) -> np.ndarray:
        if type(g) is np.ndarray and g.shape == (2,):  # A relay asks this in every round.
            g1, g2 = g.tolist()
            if abs(g1) + abs(g2) < _ORDINARY:
                return np.float64(_relay_rate(complex(g1), complex(g2)))  # type: ignore[return-value]
        return theory.relay_rate(g)

    def band_uplink_rate(self, g: np.ndarray) -> float:
        best, rate = best_equation(g)
        return max(rate, 0.0) if all(best) else band.in_turn_rate(g)

    def forward(self, heard: Reception) -> Forward | None:
        best = best_equation(heard.band)[0]
        if not all(best):
            return forward_sum(heard, heard.decode_in_turn()) or _compute(heard, best)
        if forward := _compute(heard, best):
            return forward
        # Joint decoding starts with the best equation, so it is no use once that has failed.
        both = heard.decode_in_turn if heard.code.usable(best) else heard.decode_jointly
        return forward_sum(heard, both())


@kernel
def _relay_rate(g1: complex, g2: complex) -> float:
    return math.log1p(effective_snr((g1, g2), shortest((g1, g2)))) / math.log(2)


def _compute(heard: Reception, best: Ecv) -> Forward | None:
    """Try the best ECVs that both users can undo, until one passes the code's check."""
    usable = heard.code.usable(best)
    if usable and (forward := _try(heard, best)):
        return forward
    # Most frames decode at the first try, so the other ECVs are ranked only after it.
    ecvs = itertools.chain([best], candidates(heard.band)[0])
    for _, ecv in itertools.islice(usable_places(heard.code, ecvs), int(usable), heard.attempts):
        if forward := _try(heard, ecv):
            return forward
    return None


def _try(heard: Reception, ecv: Ecv) -> Forward | None:
    equation = heard.decode_equation(ecv)
    return None if equation is None else Forward(heard.encode(equation), np.array(ecv))


def forward_sum(heard: Reception, total: np.ndarray | None) -> Forward | None:
    """Broadcast the sum of two messages that were decoded one by one, if they were."""
    return None if total is None else Forward(heard.encode(total), successive=True)
