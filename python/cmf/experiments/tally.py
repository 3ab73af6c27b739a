"""Running sums of a point's trials, and the 95% intervals that follow from them."""

import math
from typing import NamedTuple

import numpy as np

_TAIL = 0.025


class Estimate(NamedTuple):
    """A mean, between the ends of its 95% interval."""

    value: float
    low: float
    high: float


class Tally(NamedTuple):
    """All that is kept of any number of trials."""

    trials: int = 0
    errors: int = 0
    total: float = 0.0
    squares: float = 0.0

    @classmethod
    def of(cls, values: np.ndarray, errors: int = 0) -> "Tally":
        values = values.astype(float)
        return cls(len(values), int(errors), float(values.sum()), float(np.square(values).sum()))

    def merged(self, other: "Tally") -> "Tally":
        return Tally(
            self.trials + other.trials,
            self.errors + other.errors,
            self.total + other.total,
            self.squares + other.squares,
        )

    def proportion(self) -> Estimate:
        """The Clopper–Pearson interval. It errs wide if trials may score between 0 and 1."""
        return _clopper_pearson(self.total, self.trials - self.total)

    def proportion_of_batches(self, batches: int, independent: int) -> Estimate:
        """For trials that fail together within a batch, each scored as its batch's mean.

        This is Korn and Graubard's interval: Clopper and Pearson's, for as many independent trials
        as would scatter as the batches did. With no scatter to go by, ``independent`` is that many.
        """
        from scipy.special import ndtri, stdtrit

        value, worth = self.total / self.trials, float(independent)
        scatter = self.squares / self.trials - value**2
        if batches > 1 and scatter > 1e-12:
            caution = float(ndtri(_TAIL) / stdtrit(batches - 1, _TAIL)) ** 2
            worth = min(caution * value * (1 - value) * (batches - 1) / scatter, self.trials)
        return _clopper_pearson(value * worth, (1 - value) * worth)._replace(value=value)

    def mean(self) -> Estimate:
        """Student's interval, for a quantity that cannot be negative."""
        from scipy.special import stdtrit

        value = self.total / self.trials
        if self.trials == 1:
            return Estimate(value, 0.0, math.inf)
        variance = max(self.squares - self.total * value, 0) / (self.trials - 1)
        margin = float(stdtrit(self.trials - 1, 1 - _TAIL)) * math.sqrt(variance / self.trials)
        return Estimate(value, max(value - margin, 0.0), value + margin)


def _clopper_pearson(hits: float, misses: float) -> Estimate:
    from scipy.special import betaincinv

    low = betaincinv(hits, misses + 1, _TAIL) if hits else 0
    high = betaincinv(hits + 1, misses, 1 - _TAIL) if misses else 1
    return Estimate(hits / (hits + misses), float(low), float(high))
