"""A repeat-accumulate parity-check matrix for each rate and length."""

import functools
import math

import numpy as np

from .dither import uniform_symbols
from .field import Symbols

RATES = (0.5, 1, 2, 3, 4)
LENGTHS = ("short", "long")
_DESIGNS = {
    0.5: (5, (3, 3, 6)),
    1: (5, (3, 3, 3, 6)),
    2: (13, (2, 3, 3)),
    3: (17, (2, 3, 3)),
    4: (37, (2, 3, 3)),
}


@functools.cache
def load(rate: float, length: str) -> tuple[int, int, int, Symbols, Symbols, Symbols, Symbols]:
    p, degrees = _DESIGNS[rate]
    n = 1024 if length == "short" else 4096
    k = round(rate * n / math.log2(p))
    checks = math.ceil(6 / math.log10(p))
    rows = n - k - checks
    sockets = np.repeat(np.arange(k + checks), np.resize(degrees, k + checks))
    sockets = sockets[np.argsort(uniform_symbols(1, 2**31, sockets.size), kind="stable")]
    groups = [
        [*np.unique(group), *range(n - rows + max(row - 1, 0), n - rows + row + 1)]
        for row, group in enumerate(np.array_split(sockets, rows))
    ]
    starts = np.cumsum([0, *map(len, groups)])
    weights = 1 + uniform_symbols(2, p - 1, starts[-1])
    weights[starts[1:] - 1] = p - 1
    check = uniform_symbols(3, p, checks * k).reshape(checks, k)
    return p, k, n, starts, np.concatenate(groups), weights, check
