"""Systematic encoding in linear time."""

import functools

import numpy as np
from numpy.typing import NDArray

from .field import Symbols
from .memory import Floats, store, vectors
from .parity import check_symbol, edge_sum, residue
from .simd import WIDTH, kernel
from .tables import COLUMN, INVERSE, Table


def codeword(table: Table, w: Symbols) -> Floats:
    """Return the n symbols of F_p that start with the message ``w``."""
    word = vectors(table.columns + 1)
    word.reshape(-1)[: table.k] = w
    _complete(
        word, table.field.p, table.starts, table.edges, table.check_weights, closure(table), table.k
    )
    return word.reshape(-1)[: table.n]


def encode(table: Table, w: Symbols, dither: Symbols) -> NDArray[np.complex64]:
    """Return the samples of message ``w``."""
    x = np.empty(table.n, np.complex64)
    _modulate(codeword(table, w), dither, table.field.points, x)
    return x


def extract(table: Table, x: NDArray[np.complex64], dither: Symbols) -> Symbols:
    """Return the message whose samples are ``x``."""
    w = np.empty(table.k, np.int64)
    _demodulate(x, dither, table.field.p, table.field.i, table.field.spacing, w)
    return w


@functools.lru_cache(maxsize=64)
def closure(table: Table) -> Floats:
    """Return the matrix that turns the last row's sums into the closing column that cancels them.

    Raises `ZeroDivisionError` if there is none, which means that the table cannot be encoded.
    """
    p, word = table.field.p, vectors(table.columns + 1)
    word[table.closing_column, 0] = 1
    _accumulate(word, p, table.starts, table.edges)
    circulant = np.array([np.roll(word[-1], z) for z in range(WIDTH)], np.int64)
    return (-_inverse(circulant, p) % p).astype(np.float32)


def _inverse(matrix: Symbols, p: int) -> Symbols:
    """Invert by Gauss-Jordan elimination over F_p."""
    size = len(matrix)
    rows = np.hstack([matrix, np.eye(size, dtype=np.int64)])
    for i in range(size):
        best = i + rows[i:, i].argmax()
        if rows[best, i] == 0:
            raise ZeroDivisionError("the closing column does not determine the last row of checks")
        pivot = rows[best] * pow(int(rows[best, i]), -1, p) % p
        rows[best] = rows[i]
        rows = (rows - np.outer(rows[:, i], pivot)) % p
        rows[i] = pivot
    return rows[:, size:]


@kernel
def _accumulate(word: Floats, p: int, starts: Symbols, edges: Symbols) -> None:
    """Solve each row for its parity column, and leave the last row's sums in ``word[-1]``."""
    for row in range(starts.size - 2):
        own = starts[row + 1] - 1
        others = edge_sum(word, edges, starts[row], own)
        store(word, edges[own, COLUMN], residue(others, p - edges[own, INVERSE], p))
    store(word, len(word) - 1, residue(edge_sum(word, edges, starts[-2], starts[-1]), 1, p))


@kernel
def _complete(
    word: Floats,
    p: int,
    starts: Symbols,
    edges: Symbols,
    check_weights: Floats,
    closure: Floats,
    k: int,
) -> None:
    """Fill in all that follows the ``k`` message symbols."""
    last = k // WIDTH
    for c in range(len(check_weights)):
        word[last, k % WIDTH + c] = check_symbol(word, p, check_weights[c])
    # A trial with the closing column at zero shows what it must be.
    closing, left_over = word[last + 1], word[-1]
    for z in range(WIDTH):
        closing[z] = 0
    _accumulate(word, p, starts, edges)
    for z in range(WIDTH):
        value = 0.0
        for j in range(WIDTH):
            value += left_over[j] * closure[j, z]
        closing[z] = int(value) % p
    _accumulate(word, p, starts, edges)


@kernel
def _modulate(
    word: Floats, dither: Symbols, points: NDArray[np.complex64], x: NDArray[np.complex64]
) -> None:
    for i in range(x.size):
        symbol = int(word[i]) + dither[i]
        x[i] = points[np.uint64(symbol - points.size if symbol >= points.size else symbol)]


@kernel
def _demodulate(
    x: NDArray[np.complex64], dither: Symbols, p: int, i: int, spacing: float, w: Symbols
) -> None:
    for j in range(w.size):
        symbol = np.rint(x[j].real / spacing) + i * np.rint(x[j].imag / spacing) - dither[j]
        w[j] = symbol - p * np.floor(symbol / p)
