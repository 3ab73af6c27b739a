"""Decoding one frame: choosing a front end, giving up early, and verifying the result."""

import numpy as np

from ..errors import InputError
from . import likelihood
from .equations import partner_of
from .field import Ecv, Symbols
from .intake import Complexes, take_dithers, take_frame
from .likelihood import Channel
from .memory import Elements, Floats, vectors
from .parity import read_message
from .propagation import keep_extrinsic, propagate
from .simd import WIDTH
from .tables import Table

#: Beyond this, the kernels' squares would overflow a float32.
_MOST_POWER = 1e30
#: A link whose capacity is below this share of the rate is not worth even the likelihoods.
_HOPELESS_CAPACITY = 0.8
#: The modulo front end has p terms a symbol and not p². It goes first if the computation rate has
#: this many bits to spare, and the exact one stands behind it.
_AMPLE_BITS = 0.9
#: Unless its likelihoods then hold this many bits more than the rate, they are not worth a try.
_SAFE_BITS = 0.2
#: No frame was seen to decode on likelihoods that held less than this much more than the rate.
_LEAST_BITS = 0.01
#: A frame in doubt is first judged on every so-manyth column, which is good to so many bits.
_GLANCE_STRIDE, _GLANCE_BITS = 7, 0.35
_MOST_ITERATIONS = 150

#: A second equation is asked for help if its information is at least this share of the rate.
_USEFUL_PARTNER = 0.9
_MOST_TURNS, _ITERATIONS_PER_TURN = 12, 5
#: The turns end when one adds less information than this.
_PROGRESS_BITS = 0.001

_SILENCE = np.zeros(1, np.complex64)
_NO_PENALTIES = np.zeros((0, 0), np.int64)


class Decoder:
    """The working memory for one table: `hear` a frame, `set_dithers`, and ask for a `message`."""

    def __init__(self, table: Table) -> None:
        self.table, self.field = table, table.field
        p, columns = table.field.p, table.columns
        self.dithers = np.zeros((2, table.n), np.float32)
        self.belief = vectors(columns, p)
        self.word = vectors(columns)
        self.channel = np.zeros((3, columns, WIDTH), np.complex64)
        self._messages = vectors(len(table.edges), p)
        self._spectra = vectors(int(np.diff(table.starts).max()), p)
        self._scratch = vectors(5 * p)
        self._penalties = vectors(columns, p)
        self._views = np.empty((columns, 4), np.int64)
        self._doubts = vectors(columns)
        self._flags = np.empty((2, len(table.starts) - 1), np.bool_)
        self._rows, self._dither_columns = tuple(self.channel), self.dithers.reshape(2, -1, WIDTH)
        graph = self.field.elements, table.starts, table.edges
        scratch = self._messages, self._spectra, self._views, self._flags, self._doubts
        self._propagation = *graph, self.belief, *scratch, self.word

        # Compile every stage now, or the first deep fade would stall a running radio.
        self.reduce((1 + 0j, 0j))
        self.sum_pairs((1 + 0j, 0j))
        self.advise((1 + 0j, 0j))
        self._verified()

    def __enter__(self) -> "Decoder":
        return self

    def __exit__(self, *error: object) -> None:
        _idle[self.table].append(self)

    def hear(self, y: Complexes, gains: Complexes) -> None:
        """Take n samples, and gains of shape (2,) or (n, 2); of a lone user, () or (n,)."""
        take_frame(y, gains.ravel(), self.channel)

    def set_dithers(self, first: Symbols, second: Symbols) -> None:
        if not take_dithers(first, second, self.field.p, self.dithers):
            raise InputError(f"dither must hold symbols from 0 to {self.field.p - 1}")

    def survey(self, a: Ecv) -> tuple[float, float, float]:
        """Check what was heard. Return both links' mean capacities, and the computation rate."""
        power, first, second, rate = likelihood.survey(self.channel, a[0], a[1], self._scratch)
        if not power < _MOST_POWER:
            raise InputError("y and g must be finite, and smaller than 1e15")
        return first, second, rate

    def finish(self, information: float) -> Symbols | None:
        """Decode from `belief`, which holds so many bits a symbol. Return the message, or None."""
        decoded = information > self.table.rate + _LEAST_BITS and self.iterate() >= 0
        return self._verified() if decoded else None

    def message(self, a: Ecv, modulo_only: bool = False) -> Symbols | None:
        """Return the k symbols of the equation ``a``, or None."""
        rate = self.table.rate
        q1, q2 = self.field.images(a)
        link1, link2, computation_rate = self.survey(a)
        # Given one message, the equation reveals the other: each user in it needs a good link.
        if (q1 and link1 < _HOPELESS_CAPACITY * rate) or (q2 and link2 < _HOPELESS_CAPACITY * rate):
            return None

        alone = link1 == 0 or link2 == 0
        if modulo_only:
            return self.finish(self.reduce(a))
        if computation_rate > rate + _AMPLE_BITS and not alone:
            w = self.finish(self.reduce(a) - _SAFE_BITS)
            if w is not None:
                return w
        if computation_rate < rate and not alone and self._glance(a) < rate - _GLANCE_BITS:
            return None
        information = self.sum_pairs(a, alone=alone)
        if not information > rate:
            return None
        decoded = information > rate + _LEAST_BITS and self.iterate() >= 0
        return self._verified() if decoded or (not alone and self._decode_with_partner(a)) else None

    def _glance(self, a: Ecv) -> float:
        """Estimate what `sum_pairs` would return, for a fraction of the work."""
        channel = np.ascontiguousarray(self.channel[:, _GLANCE_STRIDE // 2 :: _GLANCE_STRIDE])
        belief = self.belief[: channel.shape[1]]
        return self._sum_pairs(a, tuple(channel), belief)

    def second_message(self, b: Ecv, given: Ecv) -> Symbols | None:
        """Return the equation ``b``, just after `message` has found the equation ``given``."""
        self._penalties[:] = self.word[:, None] == np.arange(self.field.p)[:, None]
        likelihood.penalise(*self._dithering(given), self._penalties)
        return self.finish(self.sum_pairs(b, given=given))

    def reduce(self, a: Ecv) -> float:
        """Fill `belief` by the modulo front end, and return its information in bits a symbol."""
        return likelihood.reduced(*self._dithering(a), self.channel, *a, self.belief)

    def sum_pairs(self, a: Ecv, alone: bool = False, given: Ecv | None = None) -> float:
        """Fill `belief` by the exact front end, and return its information in bits a symbol.

        ``alone`` says that the user who is not in the equation is silent too. ``given`` is the
        equation that `advise` was last called for, if its advice is to be taken.
        """
        return self._sum_pairs(a, self._rows, self.belief, alone, given)

    def _sum_pairs(
        self,
        a: Ecv,
        rows: tuple[Channel, ...],
        belief: Floats,
        alone: bool = False,
        given: Ecv | None = None,
    ) -> float:
        field, (y, g1, g2) = self.field, rows
        q1, q2 = images = field.images(a)
        order = 1 if q2 else -1
        if not q2:  # The kernel's second user must be in the equation.
            q1, q2, g1, g2 = q2, q1, g2, g1
        penalty_of = _NO_PENALTIES
        if given is not None:
            r1, r2 = field.images(given)[::order]
            # The value of the given equation, for each s1 and each value e of this one.
            s1, e = np.ogrid[: field.p, : field.p]
            penalty_of = (r1 * s1 + r2 * pow(q2, -1, field.p) * (e - q1 * s1)) % field.p
        alphabets = q1, q2, _SILENCE if alone else field.points, field.points
        advice = self._penalties, penalty_of
        likelihood.exact(field.elements, y, g1, g2, *alphabets, *advice, belief, self._scratch)
        return likelihood.undither(field.elements, self._dither_columns, *images, belief)

    def iterate(self, most: int = _MOST_ITERATIONS) -> int:
        """Run from `belief` to a codeword in `word`. Return the iterations taken, or -1."""
        return propagate(*self._propagation, most)

    def advise(self, a: Ecv) -> bool:
        """Iterate a little on ``a``, and keep what that teaches. Return whether it decoded."""
        self._penalties[:] = self.belief
        decoded = self.iterate(_ITERATIONS_PER_TURN) >= 0
        keep_extrinsic(self.field.elements, self.belief, self._views, self._penalties)
        likelihood.penalise(*self._dithering(a), self._penalties)
        return decoded

    def _decode_with_partner(self, a: Ecv) -> bool:
        """Decode ``a`` and a second equation by turns, each sharpening the other's likelihoods.

        When the gains lie between two ECVs, what limits either equation is not noise but the
        other one, which is a codeword too.
        """
        b = partner_of(a, self.channel[1:].reshape(2, -1).T, self.field)
        if self.sum_pairs(b) < _USEFUL_PARTNER * self.table.rate:
            return False
        information = 0.0
        for _ in range(_MOST_TURNS):
            self.advise(b)
            before, information = information, self.sum_pairs(a, given=b)
            if information < before + _PROGRESS_BITS:
                return self.iterate() >= 0
            if self.advise(a):
                return True
            self.sum_pairs(b, given=a)
        return False

    def _dithering(self, a: Ecv) -> tuple[Elements, Floats, int, int]:
        q1, q2 = self.field.images(a)
        return self.field.elements, self._dither_columns, q1, q2

    def _verified(self) -> Symbols | None:
        """Return the message in `word` if its check symbols are right."""
        table, message = self.table, np.empty(self.table.k, np.int64)
        right = read_message(self.word, table.field.p, table.check_weights, message)
        return message if right else None


# A pool, not a decoder for each thread: GNU Radio's threads lose their Python locals between calls.
_idle: dict[Table, list[Decoder]] = {}


def borrowed_decoder(table: Table) -> Decoder:
    """Lend a decoder that no other thread is using, until the end of a ``with`` block."""
    try:
        return _idle.setdefault(table, []).pop()
    except IndexError:
        return Decoder(table)
