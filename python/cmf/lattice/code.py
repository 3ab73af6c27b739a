"""The lattice code: Construction A over the Gaussian integers."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, check_choice, check_integer
from . import decoder, tables
from .dither import uniform_symbols
from .field import Symbols, field_of
from .packing import Packing

FRONT_ENDS = ("exact", "modulo")


class LatticeCode:
    """An LDPC code over F_p, sent as Gaussian integers modulo a prime."""

    def __init__(self, rate: float = 1, length: str = "short") -> None:
        rate = check_choice("rate", rate, tables.RATES)
        length = check_choice("length", length, tables.LENGTHS)
        self.p, self.k, self.n, *graph, self._check = tables.load(rate, length)
        self._graph = tuple(graph)
        self.rate = self.k * math.log2(self.p) / self.n
        self._field = field_of(self.p)
        self._packing = Packing(self.p, self.k - 2)
        self.payload_bytes = self._packing.size

    def dither(self, sender: int, round: int) -> Symbols:
        seed = 4 * check_integer("round", round, 0) + check_integer("sender", sender, 0, 2)
        return uniform_symbols(seed, self.p, self.n)

    def _dither(self, dither: ArrayLike | None) -> Symbols:
        return uniform_symbols(3, self.p, self.n) if dither is None else np.asarray(dither)

    def encode(self, w: ArrayLike, dither: ArrayLike | None = None) -> NDArray[np.complex64]:
        word = np.zeros(self.n, np.int64)
        word[: self.k] = w
        word[self.k : self.k + len(self._check)] = self._check @ word[: self.k] % self.p
        decoder.accumulate(word, self.p, *self._graph)
        return self._field.points[(word + self._dither(dither)) % self.p]

    def extract(self, x: ArrayLike, dither: ArrayLike | None = None) -> Symbols:
        word = self._field.nearest(np.ascontiguousarray(x, np.complex64))
        return (word - self._dither(dither))[: self.k] % self.p

    def coefficients(self, a: ArrayLike) -> tuple[int, int]:
        first, second = np.asarray(a, complex)
        return self._field.image(first), self._field.image(second)

    def combine(self, a: ArrayLike, w1: ArrayLike, w2: ArrayLike) -> Symbols:
        q1, q2 = self.coefficients(a)
        return (q1 * np.asarray(w1, np.int64) + q2 * np.asarray(w2, np.int64)) % self.p

    def decode_equation(
        self,
        y: ArrayLike,
        g: ArrayLike,
        a: ArrayLike,
        dithers: tuple[ArrayLike, ArrayLike] | None = None,
        front_end: str = "exact",
    ) -> Symbols | None:
        check_choice("front_end", front_end, FRONT_ENDS)
        q1, q2 = self.coefficients(a)
        if q1 == q2 == 0:
            raise InputError(f"a is zero in the field of {self.p} elements")
        d1, d2 = (None, None) if dithers is None else dithers
        gains, points = np.broadcast_to(g, (self.n, 2)), self._field.points
        rest = np.asarray(y)[:, None] - gains[:, :1] * points
        distance = abs(rest[:, :, None] - (gains[:, 1:] * points)[:, None, :]) ** 2
        pairs = np.exp(distance.min((1, 2), keepdims=True) - distance).reshape(self.n, -1)
        s = np.arange(self.p)
        belief = pairs @ ((q1 * s[:, None] + q2 * s).reshape(-1, 1) % self.p == s)
        return self._finish(belief, q1 * self._dither(d1) + q2 * self._dither(d2))

    def decode(self, y: ArrayLike, g: ArrayLike, dither: ArrayLike | None = None) -> Symbols | None:
        distance = abs(np.asarray(y)[:, None] - np.reshape(g, (-1, 1)) * self._field.points) ** 2
        return self._finish(np.exp(distance.min(1, keepdims=True) - distance), self._dither(dither))

    def _finish(self, belief: np.ndarray, dither: Symbols) -> Symbols | None:
        belief = np.take_along_axis(belief, (np.arange(self.p) + dither[:, None]) % self.p, 1)
        belief = belief.astype(float) + 1e-9
        belief /= belief.sum(1, keepdims=True)
        if np.log2(self.p) + (belief * np.log2(belief)).sum() / self.n < 0.9 * self.rate:
            return None
        word = np.empty(self.n, np.int64)
        if not decoder.propagate(belief, *self._graph, word):
            return None
        w, check = word[: self.k], word[self.k : self.k + len(self._check)]
        return w if np.array_equal(self._check @ w % self.p, check) else None

    def pack(self, data: bytes) -> Symbols:
        return self._packing.pack(bytes(data))

    def unpack(self, symbols: ArrayLike) -> bytes | None:
        return self._packing.unpack(np.ascontiguousarray(symbols, np.int64))
