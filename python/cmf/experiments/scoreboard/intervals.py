"""Means and ratios over stratified draws, with their 95% intervals."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from ..tally import Estimate

_UPPER = 0.975

Strata = tuple[int, ...]
"""How many rooms each stratum stands for. Draws go through the strata in turn."""


def _weighted(values: np.ndarray, strata: Strata) -> np.ndarray:
    return values.reshape(-1, len(strata)) * (np.array(strata) * len(strata) / sum(strata))


def mean(values: np.ndarray, strata: Strata) -> float:
    """Over all rooms, from whole blocks of draws."""
    return float(_weighted(values, strata).mean())


def standard_error(values: np.ndarray, strata: Strata, unseen: float) -> tuple[float, int]:
    """Of their `mean`, and its degrees of freedom.

    ``unseen`` is how far one failure would move the mean. It stands for those that are too rare to
    have shown, and keeps an interval open when all the draws agree.
    """
    if len(values) > len(strata):
        table = _weighted(values, strata)
    else:  # One block cannot show the scatter within a stratum, so take that of all.
        table = _weighted(values - mean(values, strata), strata).T
    variance = float(table.var(axis=0, ddof=1).mean()) / len(values)
    return max(math.sqrt(variance), unseen), table.size - table.shape[1]


def _margin(values: np.ndarray, strata: Strata, unseen: float) -> float:
    error, freedom = standard_error(values, strata, unseen)
    return float(stdtrit(freedom, _UPPER)) * error


def mean_of(values: np.ndarray, strata: Strata, looks: float, ceiling: float) -> Estimate:
    """For values from 0 to ``ceiling``, of which each had so many chances to fail."""
    value, margin = mean(values, strata), _margin(values, strata, ceiling / looks / len(values))
    return Estimate(value, max(value - margin, 0.0), max(min(value + margin, ceiling), value))


def ratio_of(top: np.ndarray, bottom: np.ndarray, strata: Strata, looks: float) -> Estimate:
    """The ratio of two means over the same draws, by the delta method on its logarithm."""
    if not (top.any() and bottom.any()):
        value = math.inf if top.any() else 0.0 if bottom.any() else math.nan
        return Estimate(value, 0.0, math.inf)
    above, below = mean(top, strata), mean(bottom, strata)
    value, top, bottom = above / below, top / above, bottom / below
    margin = _margin(top - bottom, strata, max(top.max(), bottom.max()) / looks / len(top))
    return Estimate(value, value * math.exp(-margin), value * math.exp(margin))


def geometric_mean(ratios: Sequence[Estimate]) -> Estimate:
    """Of ratios that were measured on independent draws."""
    value = math.prod(ratio.value for ratio in ratios) ** (1 / len(ratios))
    if not 0 < value < math.inf:
        return Estimate(value, 0.0, math.inf)
    margin = math.hypot(*(math.log(ratio.high / ratio.value) for ratio in ratios)) / len(ratios)
    return Estimate(value, value * math.exp(-margin), value * math.exp(margin))
