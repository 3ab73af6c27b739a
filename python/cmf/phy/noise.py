"""The noise along a burst: its usual level, and the symbols that interference has hit."""

import math

import numpy as np

from .kernels import kernel, nth_least

_SPILL_LIMIT = 3.2  # Times the usual. Noise on 11 carriers gets there once in a million symbols.
_THIRD = 0.85  # Of the usual. A third of the symbols have less.
_MEMORY = 6  # Bursts.
_DOUBTFUL, _CHANGED = 2.5, 4.0  # Deviations. A doubtful estimate is met half way.


@kernel
def _count_below(values: np.ndarray, limit: float) -> int:
    """Far quicker than finding a quantile, and mostly enough to show that a burst is clean."""
    count = 0
    for index in range(len(values)):
        count += values[index] < limit
    return count


@kernel
def find_excess(spill: np.ndarray, excess: np.ndarray) -> None:
    """The power of interference in each symbol, as the unused carriers show it; mostly zero."""
    loudest = 0.0
    for row in range(len(spill)):
        excess[row], loudest = spill[row], max(loudest, spill[row])
    # The lowest third is noise even in a burst that is half hit.
    third = len(spill) // 3
    if _count_below(spill, _THIRD * loudest / _SPILL_LIMIT) <= third:
        excess.fill(0)
        return
    usual = nth_least(excess, len(spill), third) / _THIRD
    for row in range(len(spill)):
        excess[row] = spill[row] - usual if spill[row] > _SPILL_LIMIT * usual else 0.0


@kernel
def _allowance(count: float) -> float:
    """The most that so many errors of mean power 1 may add up to."""
    return 1.5 * count + 4 * math.sqrt(count) + 9


@kernel
def judge_errors(errors: np.ndarray, rows: np.ndarray, excess: np.ndarray) -> tuple[float, bool]:
    """The errors' total in clean symbols, and whether they show more interference.

    Interference inside the band leaves the unused carriers alone. It is added to ``excess``.
    """
    usable, count, residual = np.empty(len(errors)), 0, 0.0
    totals, counts = np.zeros(len(excess)), np.zeros(len(excess))
    for pilot, row in enumerate(rows):
        totals[row] += errors[pilot]
        counts[row] += 1
        if excess[row] == 0:
            usable[count], count, residual = errors[pilot], count + 1, residual + errors[pilot]
    if not count:
        for error in errors:
            residual += error
        return residual, False
    worst = 0.0
    for row in range(len(excess)):
        worst = max(worst, totals[row] / _allowance(counts[row]) * (excess[row] == 0))
    if _count_below(usable[:count], worst * math.log(2)) <= (count - 1) // 2:
        return residual, False
    middles = nth_least(usable, count, count // 2) + nth_least(usable, count, (count - 1) // 2)
    usual = middles / 2 / math.log(2)
    found = False
    for row in range(len(excess)):
        limit = usual * _allowance(counts[row])
        if excess[row] == 0 and totals[row] > limit + 1e-30:
            excess[row], found = totals[row] / counts[row], True
    return residual, found


class NoiseLevel:
    """Steadies the noise estimates of a row of bursts. One burst's is only good to half a dB."""

    def __init__(self) -> None:
        self._count = self.level = 0.0

    def steady(self, measured: float, freedom: float) -> float:
        """``measured`` came from ``freedom`` samples. A real change is followed at once."""
        count, level = self._count, self.level
        surprise = abs(math.log(measured / level)) * math.sqrt(freedom) if count else 0.0
        if surprise > _DOUBTFUL:
            count = 0 if surprise > _CHANGED else 1
        self._count = count = count + 1 if count < _MEMORY else _MEMORY
        self.level = (level * (count - 1) + measured) / count
        return self.level
