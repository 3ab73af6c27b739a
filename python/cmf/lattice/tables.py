"""The shipped parity-check matrices, one JSON file each in ``codes/``."""

import functools
import json
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .dither import uniform_symbols
from .field import field_of
from .memory import vectors
from .simd import WIDTH

RATES = (0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4)
LENGTHS = ("short", "long")

#: The columns of `Table.edges`.
COLUMN, SHIFT, WEIGHT, INVERSE = range(4)

_WRONG_WORD_PASSES = 1e-6
_CHECK_SEED = 7  # No dither has this seed.


def check_symbols(p: int) -> int:
    """Return the number of symbols that a message gives up so that a wrong one is noticed."""
    return math.ceil(-math.log(_WRONG_WORD_PASSES, p))


class Table:
    """A quasi-cyclic parity-check matrix over F_p, made of 16 × 16 circulants.

    Each of ``rows`` lists edges (column, shift, weight), and stands for the 16 checks

        Σ weight · word[column, (z + shift) % 16] = 0,        z = 0, ..., 15.

    The word is the message, its check symbols, one *closing* column, and one parity column for
    each row but the last. A row's own parity column is its last edge and has no shift.
    """

    def __init__(self, p: int, rows: Sequence[Sequence[Sequence[int]]]) -> None:
        self.field = field_of(p)
        self.edges = np.array([(*edge, pow(edge[WEIGHT], -1, p)) for row in rows for edge in row])
        #: Row r has the edges from ``starts[r]`` up to ``starts[r + 1]``.
        self.starts = np.cumsum([0, *map(len, rows)])
        self.columns = int(self.edges[:, COLUMN].max()) + 1
        self.closing_column = self.columns - len(rows)
        self.n = self.columns * WIDTH
        self.k = self.closing_column * WIDTH - check_symbols(p)
        self.rate = self.k * math.log2(p) / self.n

        #: Check symbol c is the inner product of the word with ``check_weights[c]``.
        self.check_weights = vectors(check_symbols(p), self.closing_column)
        weights = uniform_symbols(_CHECK_SEED, p, check_symbols(p) * self.k).reshape(-1, self.k)
        self.check_weights.reshape(len(weights), -1)[:, : self.k] = weights


def path_of(name: str) -> Path:
    return Path(__file__).parent / "codes" / f"{name}.json"


@functools.cache
def table_named(name: str) -> Table:
    stored = json.loads(path_of(name).read_text())
    return Table(stored["p"], stored["rows"])


def load_table(rate: float, length: str) -> Table:
    """Return the matrix of a `LatticeCode`."""
    return table_named(f"rate-{rate:g}-{length}")
