"""Chooses the code rate from which rounds got through."""

import math

from ..errors import check_choice
from ..lattice import RATES, LatticeCode
from . import frame
from .frame import Header
from .recent import Recent

AUTO = "auto"
FIRST_RATE = 2

_HOLD_ROUNDS = 6  # A choice stands this long, so that a node that missed a beacon catches up.
_FORGETTING = 0.999
_OPTIMISM = 1.5  # In nats: how unlikely a success rate may be and still get a trial.
_SURPRISE = 1e-4  # A streak less likely than this means that the link has changed.


def check_rate(rate: float | str) -> float | str:
    """Return ``rate`` if it is one of the code's rates or ``auto``."""
    return check_choice("rate", rate, (*RATES, AUTO))


class RateControl:
    """Climbs towards the best goodput, giving neighbouring rates the benefit of the doubt.

    This is a bandit with a Kullback-Leibler confidence bound. It needs no model of the scheme,
    the fading or the number of relays.
    """

    def __init__(self, length: str) -> None:
        self._payloads = [frame.capacity(LatticeCode(rate, length)) for rate in RATES]
        self._best = RATES.index(FIRST_RATE)
        self._held = 0
        self._unconfirmed: Recent[float] = Recent()
        self.rate: float = FIRST_RATE
        self._forget()

    def _forget(self) -> None:
        self._trials = [0.0] * len(RATES)
        self._successes = [0.0] * len(RATES)
        self._streak_odds = 1.0
        self._last_outcome = False

    def hear(self, round: int, rate: float, header: Header | None) -> None:
        """A round succeeds if the other's frame came, and a later one says that ours did too."""
        if header is None:
            self.observe(rate, False)
            return
        self._unconfirmed[round] = rate
        for earlier in list(self._unconfirmed):
            age = round - header.lag - earlier
            if age >= frame.HISTORY_ROUNDS:
                del self._unconfirmed[earlier]
            elif age >= 0:
                self.observe(self._unconfirmed.pop(earlier), bool(header.history >> age & 1))

    def observe(self, rate: float, success: bool) -> None:
        """Count the outcome of one round."""
        index = RATES.index(check_choice("rate", rate, RATES))
        if index == self._best:
            self._watch_for_change(success)
        self._trials = [count * _FORGETTING for count in self._trials]
        self._successes = [count * _FORGETTING for count in self._successes]
        self._trials[index] += 1
        self._successes[index] += success
        self._held += 1
        if self._held >= _HOLD_ROUNDS:
            self._held = 0
            self._choose()

    def _watch_for_change(self, success: bool) -> None:
        if success != self._last_outcome:
            self._streak_odds, self._last_outcome = 1.0, success
        chance = (self._successes[self._best] + 1) / (self._trials[self._best] + 2)
        self._streak_odds *= chance if success else 1 - chance
        if self._streak_odds < _SURPRISE:
            self._forget()

    def _choose(self) -> None:
        goodputs = [
            payload * successes / (trials + 1)
            for payload, successes, trials in zip(
                self._payloads, self._successes, self._trials, strict=True
            )
        ]
        if max(goodputs) > 0:
            self._best = goodputs.index(max(goodputs))
        elif self._trials[self._best] > 0:
            self._best = max(self._best - 1, 0)
        near = range(max(self._best - 1, 0), min(self._best + 2, len(RATES)))
        self.rate = RATES[max(near, key=self._hope)]

    def _hope(self, index: int) -> float:
        """The best goodput that this rate might plausibly have. It fails if a lower one does."""
        return self._payloads[index] * min(
            _upper_bound(self._successes[i], self._trials[i]) for i in range(index + 1)
        )


def _upper_bound(successes: float, trials: float) -> float:
    """The highest success probability under which the count is still plausible."""
    mean = (successes + 1e-6) / (trials + 2e-6)
    low, high = mean, 1.0
    for _ in range(10):
        guess = min((low + high) / 2, 1 - 1e-12)
        distance = mean * math.log(mean / guess) + (1 - mean) * math.log((1 - mean) / (1 - guess))
        low, high = (guess, high) if trials * distance < _OPTIMISM else (low, guess)
    return high
