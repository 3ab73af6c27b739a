"""Encoding by accumulation, and layered sum-product decoding."""

import numpy as np
from numba import njit

from .field import Symbols


@njit(cache=True, nogil=True)
def accumulate(word: Symbols, p: int, starts: Symbols, columns: Symbols, weights: Symbols) -> None:
    for row in range(starts.size - 1):
        last = starts[row + 1] - 1
        total = 0
        for e in range(starts[row], last):
            total += weights[e] * word[columns[e]]
        word[columns[last]] = total % p


@njit(cache=True, nogil=True, fastmath=True)
def propagate(
    belief: np.ndarray, starts: Symbols, columns: Symbols, weights: Symbols, word: Symbols
) -> bool:
    n, p = belief.shape
    messages = np.ones((columns.size, p))
    incoming, before, after = np.empty((64, p)), np.empty((65, p)), np.empty((65, p))
    times = np.outer(np.arange(p), np.arange(p)) % p
    for _ in range(40):
        for v in range(n):
            word[v] = np.argmax(belief[v])
        unsatisfied = 0
        for row in range(starts.size - 1):
            total = 0
            for e in range(starts[row], starts[row + 1]):
                total += weights[e] * word[columns[e]]
            unsatisfied += total % p != 0
        if unsatisfied == 0:
            return True
        for row in range(starts.size - 1):
            first, degree = starts[row], starts[row + 1] - starts[row]
            before[: degree + 1] = 0
            after[: degree + 1] = 0
            before[0, 0] = after[degree, 0] = 1
            for j in range(degree):
                e = first + j
                mass = 0.0
                for s in range(p):
                    belief[columns[e], s] /= messages[e, s]
                    mass += belief[columns[e], s]
                for s in range(p):
                    belief[columns[e], s] /= mass
                    incoming[j, times[weights[e], s]] = belief[columns[e], s]
            for j in range(degree):
                b = degree - 1 - j
                for s in range(p):
                    for t in range(p):
                        before[j + 1, s] += before[j, t] * incoming[j, s - t]
                        after[b, s] += after[b + 1, t] * incoming[b, s - t]
            for j in range(degree):
                e = first + j
                for s in range(p):
                    mass = 1e-9
                    for t in range(p):
                        mass += before[j, t] * after[j + 1, times[p - weights[e], s] - t]
                    messages[e, s] = mass
                    belief[columns[e], s] *= mass
    return False
