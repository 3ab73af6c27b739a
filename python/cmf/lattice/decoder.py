"""Decoding one frame: choosing a front end, giving up early, and verifying the result."""

import threading

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from . import likelihood
from .field import Symbols
from .memory import vectors
from .parity import checks_hold
from .propagation import propagate
from .simd import WIDTH
from .tables import Table

Ecv = tuple[complex, complex]

#: Beyond this, the kernels' squares would overflow a float32.
_MOST_POWER = 1e30
#: A link whose capacity is below this share of the rate is not worth even the likelihoods.
_HOPELESS_CAPACITY = 0.8
#: With this many bits of computation rate to spare, the modulo front end is all but certain to
#: succeed, at p terms a symbol and not p². It goes first, and the exact one stands behind it.
_AMPLE_BITS = 1.5

_SILENCE = np.zeros(1, np.complex64)


class Decoder:
    """The working memory for one table: `hear` a frame, set its `dithers`, ask for a `message`."""

    def __init__(self, table: Table) -> None:
        self.table, self.field = table, table.field
        p, columns = table.field.p, table.columns
        self.dithers = np.zeros((2, table.n), np.float32)
        self.belief = vectors(columns, p)
        self.word = vectors(columns)
        self._channel = np.zeros((3, columns, WIDTH), np.complex64)
        self._messages = vectors(len(table.edges), p)
        self._spectra = vectors(int(np.diff(table.starts).max()), p)
        self._scratch = vectors(4 * p)
        self._views = np.empty((columns, 4), np.int64)

        # Compile every stage now, or the first deep fade would stall a running radio.
        self.reduce((1 + 0j, 0j))
        self.sum_pairs((1 + 0j, 0j))
        self._verified()

    def hear(self, y: ArrayLike, g1: ArrayLike, g2: ArrayLike) -> None:
        """Take n samples, and for each user one gain or n."""
        channel = self._channel.reshape(3, -1)
        channel[0], channel[1], channel[2] = y, g1, g2

    def message(self, a: Ecv, modulo_only: bool = False) -> Symbols | None:
        """Return the k symbols of the equation ``a``, or None."""
        rate = self.table.rate
        q1, q2 = map(self.field.image, a)
        power, link1, link2, computation_rate = likelihood.survey(self._channel, *a, self._scratch)
        if not power < _MOST_POWER:
            raise InputError("y and g must be finite, and smaller than 1e15")
        # Given one message, the equation reveals the other: each user in it needs a good link.
        if (q1 and link1 < _HOPELESS_CAPACITY * rate) or (q2 and link2 < _HOPELESS_CAPACITY * rate):
            return None

        alone = link1 == 0 or link2 == 0
        if modulo_only or (computation_rate > rate + _AMPLE_BITS and not alone):
            w = self._verified() if self.reduce(a) > rate else None
            if w is not None or modulo_only:
                return w
        return self._verified() if self.sum_pairs(a, alone) > rate else None

    def reduce(self, a: Ecv) -> float:
        """Fill `belief` by the modulo front end, and return its information in bits a symbol."""
        likelihood.reduced(self.field.elements, self._channel, *a, self.belief)
        return self._undither(a)

    def sum_pairs(self, a: Ecv, alone: bool = False) -> float:
        """Fill `belief` by the exact front end, and return its information in bits a symbol.

        ``alone`` says that the user who is not in the equation is silent too.
        """
        q1, q2 = map(self.field.image, a)
        y, g1, g2 = self._channel
        if q2 == 0:
            g1, g2, q1, q2 = g2, g1, q2, q1
        points = _SILENCE if alone else self.field.points, self.field.points
        likelihood.exact(
            self.field.elements, y, g1, g2, q1, q2, *points, self.belief, self._scratch
        )
        return self._undither(a)

    def iterate(self) -> int:
        """Run from `belief` to a codeword in `word`. Return the iterations taken, or -1."""
        graph = self.field.elements, self.table.starts, self.table.edges
        return propagate(*graph, self.belief, self._messages, self._spectra, self._views, self.word)

    def _undither(self, a: Ecv) -> float:
        q1, q2 = map(self.field.image, a)
        dithers = self.dithers.reshape(2, -1, WIDTH)
        return likelihood.undither(self.field.elements, dithers, q1, q2, self.belief)

    def _verified(self) -> Symbols | None:
        k = self.table.k
        if self.iterate() >= 0 and checks_hold(
            self.word, self.field.p, self.table.check_weights, k
        ):
            return self.word.reshape(-1)[:k].astype(np.int64)
        return None


class _Decoders(threading.local):
    def __init__(self) -> None:
        self.by_table: dict[Table, Decoder] = {}


_decoders = _Decoders()


def decoder_for(table: Table) -> Decoder:
    """Return the calling thread's own decoder."""
    if table not in _decoders.by_table:
        _decoders.by_table[table] = Decoder(table)
    return _decoders.by_table[table]
