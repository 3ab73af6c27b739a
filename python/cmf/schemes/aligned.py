"""A-CMF: the users scale and turn their codewords to suit the best relay."""

import numpy as np

from .. import theory
from .base import Powers
from .compute import MaxCmf


class AlignedCmf(MaxCmf):
    """Every round as the paper has it: sound, race, feed back, and only then send."""

    sounds = True

    def __init__(self, limit: str = "user", method: str = "optimal") -> None:
        self.name = "a-cmf-paper" if limit == "user" else f"a-cmf-{limit}"
        self._limit = limit
        self._method = method

    def rates(self, h: np.ndarray, powers: Powers) -> np.ndarray:
        best = theory.allocate_power(h, powers[:2], self._limit, self._method)
        return self.limit_by_downlink(best.rate, h, powers)

    def plan(self, h: np.ndarray, powers: Powers, p: int) -> tuple[np.ndarray, float]:
        best = theory.allocate_power(h, powers[:2], self._limit, self._method, p=p)
        return best.weights, float(self.limit_by_downlink(best.rate, h, powers).min())


class SteeredCmf(AlignedCmf):
    """The same in theory and on the symbol link. On samples it also follows echoes and motion."""

    steers = True

    def __init__(self) -> None:
        super().__init__()
        self.name = "a-cmf"
