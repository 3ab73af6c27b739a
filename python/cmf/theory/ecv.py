"""The search for equation coefficient vectors (ECVs)."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, check_integer
from .arguments import as_ecvs, as_pairs, as_rows, field_modulus
from .reduction import canonical, cost, kernel, shortest, shortest_with_ratio


def best_ecv(g: ArrayLike) -> np.ndarray:
    """The ECV with the highest computation rate, (4), found exactly.

    The result has the shape of ``g``: integers for real gains, Gaussian integers for complex ones.
    Of its unit multiples, it is the one whose first non-zero coefficient has Re > 0 and Im ≥ 0.

    >>> best_ecv([[10, 21], [1, 9]]).tolist()
    [[1, 2], [0, 1]]
    >>> best_ecv([10, 10 + 10j]).tolist()
    [(1+0j), (1+1j)]
    """
    gains = as_pairs("g", g)
    rows = as_rows(gains)
    ecvs = np.empty_like(rows)
    _fill_best(rows, ecvs)
    return as_ecvs(ecvs, gains).reshape(gains.shape)


def ranked_ecvs(g: ArrayLike, p: int, count: int) -> np.ndarray:
    """The best equations over F_p that both users can solve, for one channel, best first.

    F_p is Z[i]/(π), where π = a + bi has norm ``p`` and a > b > 0. Both coefficients of each ECV
    are non-zero in it, and no two ECVs have the same ratio a2/a1. There are p − 1 such ratios, so
    the result has shape (min(count, p − 1), 2).

    >>> best_ecv([10, 50]).tolist()  # 5 is zero in F_5.
    [1, 5]
    >>> ranked_ecvs([10, 50], p=5, count=2).tolist()
    [[1, 4], [1, 6]]
    """
    gains = as_pairs("g", g)
    if gains.ndim != 1:
        raise InputError(f"g must be one channel, of shape (2,), but its shape is {gains.shape}")
    modulus = field_modulus(p, gains)
    count = check_integer("count", count, 1)
    ecvs, costs = np.empty((p - 1, 2), complex), np.empty(p - 1)
    _fill_each_ratio(complex(gains[0]), complex(gains[1]), modulus, ecvs, costs)
    return as_ecvs(ecvs[costs.argsort(kind="stable")[:count]], gains)


@kernel
def _fill_best(gains: np.ndarray, ecvs: np.ndarray) -> None:
    for row in range(len(gains)):
        ecvs[row, 0], ecvs[row, 1] = canonical(shortest((gains[row, 0], gains[row, 1])))


@kernel
def _fill_each_ratio(
    g1: complex, g2: complex, modulus: complex, ecvs: np.ndarray, costs: np.ndarray
) -> None:
    for row in range(len(ecvs)):
        a = canonical(shortest_with_ratio((g1, g2), modulus, row + 1))
        ecvs[row, 0], ecvs[row, 1] = a
        costs[row] = cost((g1, g2), a)
