"""Sums over the checks of a `Table`, for words held as floats of shape (columns, 16)."""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from .field import Symbols
from .memory import Floats, load, load_turned, total, unsigned
from .simd import Vector, broadcast, kernel, modulo, unrolled
from .tables import COLUMN, SHIFT, WEIGHT

Flags = NDArray[np.bool_]


@unrolled
def _add_product(sum: Vector, a: Vector, b: Vector) -> Vector:
    return sum + a * b


@unrolled
def residue(x: Vector, factor: Vector, p: Vector) -> Vector:
    """Return ``factor * x % p``."""
    return modulo(factor * modulo(x, p), p)


@njit(forceinline=True, _nrt=False)
def edge_sum(word: Floats, edges: Symbols, begin: int, end: int) -> Any:
    """Return the sum, not yet reduced, of the terms that the edges put into their 16 checks."""
    terms = broadcast(0)
    for e in range(unsigned(begin), unsigned(end)):
        symbols = load_turned(word, edges[e, COLUMN], edges[e, SHIFT], 0, (0,))
        terms = _add_product(terms, symbols, edges[e, WEIGHT])
    return terms


@kernel
def mark_broken(word: Floats, p: int, starts: Symbols, edges: Symbols, broken: Flags) -> int:
    """Mark each row in which a check fails, and return how many there are."""
    count = 0
    for row in range(broken.size):
        broken[row] = total(residue(edge_sum(word, edges, starts[row], starts[row + 1]), 1, p)) > 0
        count += broken[row]
    return count


@kernel
def check_symbol(word: Floats, p: int, weights: Floats) -> int:
    """Return the inner product in F_p of ``weights`` with the start of ``word``."""
    terms = broadcast(0)
    for column in range(len(weights)):
        terms = _add_product(terms, load(word, column), load(weights, column))
    return int(total(residue(terms, 1, p))) % p


@kernel
def read_message(word: Floats, p: int, check_weights: Floats, message: Symbols) -> bool:
    """Copy the message from ``word``. Return whether the check symbols after it are right."""
    symbols, wrong = word.reshape(word.size), 0
    for i in range(message.size):
        message[i] = np.int32(symbols[i])
    for c in range(len(check_weights)):
        wrong += symbols[message.size + c] != check_symbol(word, p, check_weights[c])
    return wrong == 0
