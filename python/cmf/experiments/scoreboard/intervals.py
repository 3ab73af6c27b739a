"""Means and ratios over stratified draws, with their 95% intervals."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from ..tally import Estimate

_UPPER = 0.975


def standard_error(values: np.ndarray, strata: int, unseen: float) -> tuple[float, int]:
    """Of the mean of values that go through the strata in turn, and its degrees of freedom.

    ``unseen`` is how far one more failure would move the mean. It stands for those that are too
    rare to have shown, and keeps an interval open when all the draws agree.
    """
    table = values.reshape(-1, strata if len(values) > strata else 1)
    variance = float(table.var(axis=0, ddof=1).mean()) / len(values)
    return math.sqrt(variance + unseen**2), table.size - table.shape[1]


def _margin(values: np.ndarray, strata: int, unseen: float) -> float:
    error, freedom = standard_error(values, strata, unseen)
    return float(stdtrit(freedom, _UPPER)) * error


def mean_of(values: np.ndarray, strata: int, looks: float, ceiling: float) -> Estimate:
    """For values from 0 to ``ceiling``, of which each had so many chances to fail."""
    value, margin = float(values.mean()), _margin(values, strata, ceiling / looks / len(values))
    return Estimate(value, max(value - margin, 0.0), max(min(value + margin, ceiling), value))


def ratio_of(top: np.ndarray, bottom: np.ndarray, strata: int, looks: float) -> Estimate:
    """The ratio of two means over the same draws, by the delta method on its logarithm."""
    if not (top.any() and bottom.any()):
        value = math.inf if top.any() else 0.0 if bottom.any() else math.nan
        return Estimate(value, 0.0, math.inf)
    value = float(top.mean() / bottom.mean())
    top, bottom = top / top.mean(), bottom / bottom.mean()
    margin = _margin(top - bottom, strata, max(top.max(), bottom.max()) / looks / len(top))
    return Estimate(value, value * math.exp(-margin), value * math.exp(margin))


def geometric_mean(ratios: Sequence[Estimate]) -> Estimate:
    """Of ratios that were measured on independent draws."""
    value = math.prod(ratio.value for ratio in ratios) ** (1 / len(ratios))
    if not 0 < value < math.inf:
        return Estimate(value, 0.0, math.inf)
    margin = math.hypot(*(math.log(ratio.high / ratio.value) for ratio in ratios)) / len(ratios)
    return Estimate(value, value * math.exp(-margin), value * math.exp(margin))
