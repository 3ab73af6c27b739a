"""The search for equation coefficient vectors (ECVs)."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, check_integer
from .arguments import as_ecvs, as_pairs, as_rows, field_modulus
from .reduction import canonical, cost, kernel, shortest, shortest_with_ratio


def best_ecv(g: ArrayLike) -> np.ndarray:
    r"""The ECV with the highest computation rate, (4), found exactly by Gauss–Lagrange reduction.

    .. math:: \arg\min_{a \ne 0} \; \|a\|^2 + |g_1 a_2 - g_2 a_1|^2

    Args:
        g: The gains that the relay sees, of shape (..., 2). Noise has variance 1.

    Returns:
        Integers for real gains and Gaussian integers for complex ones, in the shape of ``g``. Of an
        ECV's unit multiples, it is the one whose first non-zero coefficient has Re > 0 and Im ≥ 0.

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

    Both coefficients of each ECV are non-zero in the field, and no two ECVs have the same ratio
    a2/a1 there. Each has the highest rate (7) that its ratio allows.

    Args:
        g: The gains that the relay sees, of shape (2,). Noise has variance 1.
        p: The size of the field Z[i]/(π): a prime of the form 4k + 1, below 1000. π is the a + bi
            of norm ``p`` with a > b > 0.
        count: How many are wanted. There are only p − 1 ratios.

    Returns:
        ECVs, of shape (min(count, p − 1), 2).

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
