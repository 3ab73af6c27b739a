"""The paper's nested lattice codes: a fine lattice to protect, and a coarse one to shape."""

import functools

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, check_choice, check_integer
from . import arguments, encoder, shaping, voronoi
from .alphabet import Alphabet, Factor
from .base import FRONT_ENDS, HEADER_SYMBOLS, Code, Dithers
from .cosets import Cosets
from .decoder import borrowed_decoder
from .dither import DEFAULT_SEED, seed_of, uniform_square, uniform_symbols
from .equations import band_rate, sample
from .field import Symbols
from .guard import Guard
from .intake import take_in_order
from .recipes import HEAVY, LIGHT, Ingredients
from .residues import residue_of
from .simd import WIDTH
from .tables import table_named

_ORDER_SEED = 15  # No dither has this seed.
#: A frame is given up unseen if a sample of its gains falls so far short of the rate.
_SAMPLING_BITS = 0.4


class _Parts:
    """All that is fixed about one code. Codes of the same name share it."""

    def __init__(self, recipe: Ingredients, length: str) -> None:
        self.table = table = table_named(f"{recipe.table}-{length}")
        self.cosets = Cosets(table.n, getattr(recipe, length))
        self.guard = Guard(self.cosets, table.field.prime)
        self.alphabet = Alphabet(table.field.p, table.k, self.cosets)
        self.m = (1 + 1j) ** (self.cosets.levels - 2)
        #: From units of the cell π m to samples of mean power 1.
        self.scale = shaping.SECOND_MOMENT[table.n] ** -0.5
        #: Symbol t goes out as sample ``order[t]``, which scatters a fade along the trellis.
        keys = uniform_symbols(_ORDER_SEED, 2**31, table.n)
        self.order = keys.argsort(kind="stable").astype(np.uint16)
        self.prepared = False


_parts_of = functools.cache(_Parts)


class NestedCode(Code):
    """A Voronoi code: the points of a fine lattice, dithered, in one cell of a coarse lattice.

    The fine lattice is an LDPC code modulo π, with a few checks on the multiples of π. The coarse
    lattice is π m (L + iL), where L comes from a convolutional code and m is a power of 1 + i. A
    sender transmits ``x = (point + dither) mod coarse``, which is nearly Gaussian, and a relay
    decodes ``β y - a1 d1 - a2 d2`` to the fine lattice (Nazer and Gastpar, "Compute-and-Forward",
    2011). The code has only that modulo front end, whichever is asked for. See `Code` for the
    methods.

    Args:
        rate: 2.5 to 8 in steps of 0.5, in bits per complex symbol. The default is 4.
        length: "short" (the default) for 1024 symbols, or "long" for 4096.

    >>> code, rng = NestedCode(rate=5, length="short"), np.random.default_rng(0)
    >>> w1, w2 = code.random_message(rng), code.random_message(rng)
    >>> y = 9 * code.encode(w1) + 9j * code.encode(w2)
    >>> equation = code.decode_equation(y, g=(9, 9j), a=(1, 1j))
    >>> np.array_equal(equation, code.combine((1, 1j), w1, w2))
    True
    """

    name = "nested"
    rates = tuple(LIGHT)
    _recipes = LIGHT

    def __init__(self, rate: float = 4, length: str = "short") -> None:
        super().__init__(rate, length)
        self._parts = parts = _parts_of(self._recipes[rate], length)
        self._alphabet, self._field = parts.alphabet, parts.table.field
        self.n, self.k, self.p = parts.table.n, parts.alphabet.sizes.size, self._field.p
        self.rate = parts.alphabet.bits / self.n
        self.payload_bytes = parts.alphabet.payload_bytes

    def random_message(self, rng: np.random.Generator) -> Symbols:
        return rng.integers(self._alphabet.sizes)

    def pack(self, data: bytes) -> Symbols:
        return self._alphabet.pack(arguments.data(data, self.payload_bytes))

    def unpack(self, symbols: ArrayLike) -> bytes | None:
        digits = arguments.integers("symbols", symbols, self.k - HEADER_SYMBOLS)
        fits = arguments.below(digits, self._alphabet.sizes[HEADER_SYMBOLS:])
        return self._alphabet.unpack(digits) if fits else None

    def dither(self, sender: int, round: int) -> NDArray[np.complex64]:
        return uniform_square(seed_of(sender, round), self.n)

    def encode(self, w: ArrayLike, dither: ArrayLike | None = None) -> NDArray[np.complex64]:
        parts = self._parts
        symbols, entries = self._alphabet.split(self._message("w", w))
        word, residues = encoder.codeword(parts.table, symbols), parts.cosets.sequence(entries)
        points, x = np.empty((2, self.n), np.float32), np.empty(self.n, np.complex64)
        cell = self._field.prime * parts.m
        voronoi.place(word, residues, self.p, self._dither(dither), cell, points)
        shaping.reduce(points)
        voronoi.send(points, parts.order, np.float32(parts.scale), x)
        return x

    def extract(self, x: ArrayLike, dither: ArrayLike | None = None) -> Symbols:
        parts, field = self._parts, self._field
        samples = arguments.codeword(x, self.n).take(parts.order)
        point = (samples * (1 / parts.scale) - self._dither(dither)) * (field.prime * parts.m)
        real, imag = whole = np.rint([point.real, point.imag]).astype(np.int64)
        symbols = (real + field.i * imag)[: parts.table.k] % self.p
        return self._alphabet.join(symbols, parts.cosets.entries(whole.astype(np.int16)))

    def usable(self, a: ArrayLike) -> bool:
        return all(image and residue % 2 for image, residue in self._factors(a))

    def combine(self, a: ArrayLike, w1: ArrayLike, w2: ArrayLike) -> Symbols:
        a1, a2 = self._factors(a)
        return self._alphabet.combine(a1, self._message("w1", w1), a2, self._message("w2", w2))

    def undo(self, equation: ArrayLike, user: int, own: ArrayLike) -> Symbols | None:
        known = check_integer("user", user, 0, 1), self._message("own", own)
        return self._alphabet.undo(self._message("equation", equation), *known)

    def decode_equation(
        self,
        y: ArrayLike,
        g: ArrayLike,
        a: ArrayLike,
        dithers: Dithers = None,
        front_end: str = "exact",
    ) -> Symbols | None:
        check_choice("front_end", front_end, FRONT_ENDS)
        parts, ecv = self._parts, arguments.equation(a, self._field)
        gains = arguments.complexes("g", arguments.gains(g, self.n), (self.n, 2), (2,))
        samples = arguments.complexes("y", y, (self.n,))
        pair = arguments.pair(dithers)
        if not parts.prepared:
            parts.prepared = True
            self._prepare()
        if band_rate(sample(gains), ecv) < self.rate - _SAMPLING_BITS:
            return None
        first, second = (self._dither(d).reshape(-1, WIDTH) for d in pair)
        with borrowed_decoder(parts.table) as decoder:
            take_in_order(samples, gains.ravel(), parts.order, decoder.channel)
            if not decoder.survey(ecv)[-1] > self.rate:
                return None
            heard = np.empty((3, self.n), np.float32)
            lattice = parts.m, parts.scale, heard.reshape(3, -1, WIDTH)
            information = voronoi.hear(
                self._field.elements, decoder.channel, first, second, *ecv, *lattice, decoder.belief
            )
            symbols = decoder.finish(information)
            if symbols is None:
                return None
            x = np.empty((2, self.n), np.int16)
            voronoi.nearest(decoder.word.reshape(-1), self._field.prime, heard, x)
        entries = parts.guard.entries(x, heard[:2], heard[2])
        return None if entries is None else self._alphabet.join(symbols, entries)

    def fold(self, y: ArrayLike, g: ArrayLike, a: ArrayLike, dithers: Dithers = None) -> NDArray:
        """Show what the decoder sees: ``β y - a1 d1 - a2 d2``, modulo π.

        Args:
            y: n samples.
            g: the gains, of shape (2,), or (n, 2) if they vary.
            a: a pair of Gaussian integers.
            dithers: one for each user.

        Returns:
            n numbers in units of π, with parts from -½ to ½. They gather around p points.
        """
        parts, gains, ecv = self._parts, arguments.gains(g, self.n), np.array(arguments.ecv(a))
        beta = gains.conj() @ ecv / (1 + (np.abs(gains) ** 2).sum(axis=-1))
        estimate = (beta * arguments.numbers("y", y, (self.n,)))[parts.order] / parts.scale
        z = parts.m * (estimate - ecv @ [self._dither(d) for d in arguments.pair(dithers)])
        return z - z.round()

    def _prepare(self) -> None:
        """Compile every stage now, or the first good frame or deep fade would stall a radio."""
        gain = 2 ** (self.rate / 2 + 1)
        self.decode(gain * self.encode(np.zeros(self.k, int)), gain)
        self._parts.guard.prepare()

    def _factors(self, a: ArrayLike) -> tuple[Factor, Factor]:
        a1, a2 = arguments.ecv(a)
        return (self._field.image(a1), residue_of(a1)), (self._field.image(a2), residue_of(a2))

    def _message(self, name: str, w: ArrayLike) -> Symbols:
        message = arguments.integers(name, w, self.k)
        if not arguments.below(message, self._alphabet.sizes):
            raise InputError(f"{name} is not a message of this code: a symbol is out of range")
        return message

    def _dither(self, dither: ArrayLike | None) -> NDArray[np.complex64]:
        if dither is None:
            return uniform_square(DEFAULT_SEED, self.n)
        values = arguments.complexes("dither", dither, (self.n,))
        if not arguments.within(values, 1.0):
            raise InputError("dither must have real and imaginary parts from -1 to 1")
        return values


class GuardedCode(NestedCode):
    """A `NestedCode` with three times the checks on the multiples of π, for multipath channels.

    It needs 0.4 to 0.7 dB more on a flat channel, and several dB less in deep fades.

    Args:
        rate: 3 to 7.5 in steps of 0.5, in bits per complex symbol. The default is 4.
        length: "short" (the default) for 1024 symbols, or "long" for 4096.
    """

    name = "guarded"
    rates = tuple(HEAVY)
    _recipes = HEAVY
