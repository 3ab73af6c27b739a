"""Systematic encoding in linear time."""

import functools

import numpy as np
from numpy.typing import NDArray

from .arguments import in_field
from .field import Symbols
from .memory import Floats, store, vectors
from .parity import check_symbol, edge_sum, residue
from .simd import WIDTH, kernel
from .tables import COLUMN, INVERSE, Table


def codeword(table: Table, w: Symbols) -> Floats:
    """Return the n symbols of F_p that start with the message ``w``."""
    padded = np.zeros((table.columns + 3, WIDTH), np.float32)
    _complete(w, *_rules(table), padded)
    return padded.reshape(-1)[WIDTH : WIDTH + table.n]


def encode(table: Table, w: Symbols, dither: Symbols) -> NDArray[np.complex64] | None:
    """Return the samples of message ``w``; None unless it and the dither are symbols of F_p."""
    padded, x = np.zeros((table.columns + 3, WIDTH), np.float32), np.empty(table.n, np.complex64)
    return x if _encode(w, dither, table.field.points, *_rules(table), padded, x) else None


def extract(table: Table, x: NDArray[np.complex64], dither: Symbols) -> Symbols:
    """Return the message whose samples are ``x``."""
    w = np.empty(table.k, np.int64)
    _demodulate(x, dither, table.field.p, table.field.i, table.field.spacing, w)
    return w


@functools.lru_cache(maxsize=64)
def _rules(table: Table) -> tuple[int, Symbols, Symbols, Floats, Floats]:
    return table.field.p, table.starts, table.edges, table.check_weights, closure(table)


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
    w: Symbols,
    p: int,
    starts: Symbols,
    edges: Symbols,
    check_weights: Floats,
    closure: Floats,
    padded: Floats,
) -> None:
    """Write the codeword of ``w`` over zeros, from the second row on: `load_turned` reads past."""
    word, symbols, k = padded[1:-1], padded.reshape(padded.size)[WIDTH:], w.size
    for i in range(k):
        symbols[i] = w[i]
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
def _encode(
    w: Symbols,
    dither: Symbols,
    points: NDArray[np.complex64],
    p: int,
    starts: Symbols,
    edges: Symbols,
    check_weights: Floats,
    closure: Floats,
    padded: Floats,
    x: NDArray[np.complex64],
) -> bool:
    if not (in_field(w, p) and in_field(dither, p)):
        return False
    _complete(w, p, starts, edges, check_weights, closure, padded)
    word = padded.reshape(padded.size)[WIDTH:]
    for i in range(x.size):
        symbol = np.int32(word[i]) + dither[i]
        x[i] = points[np.uint64(symbol - p if symbol >= p else symbol)]
    return True


@kernel
def _demodulate(
    x: NDArray[np.complex64], dither: Symbols, p: int, i: int, spacing: float, w: Symbols
) -> None:
    for j in range(w.size):
        symbol = np.rint(x[j].real / spacing) + i * np.rint(x[j].imag / spacing) - dither[j]
        w[j] = symbol - p * np.floor(symbol / p)
