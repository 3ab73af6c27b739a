"""The lattice code: Construction A over the Gaussian integers."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, check_choice, check_integer
from . import arguments, encoder
from .base import FRONT_ENDS, HEADER_SYMBOLS, Code, Dithers
from .decoder import Decoder, borrowed_decoder
from .dither import DEFAULT_SEED, seed_of, uniform_symbols
from .field import Ecv, Symbols, combination
from .packing import packing_of
from .tables import RATES, load_table


class LatticeCode(Code):
    """An LDPC code over F_p ≅ Z[i]/(π), each symbol sent as the smallest member of its coset.

    Every Gaussian-integer combination of codewords is a codeword, so a relay that hears
    ``y = g1 x1 + g2 x2 + z`` can decode ``a1 w1 + a2 w2`` and neither message (Nazer and Gastpar,
    "Compute-and-Forward", 2011). Messages and dithers are symbols of F_p. The "exact" front end
    sums over all p² pairs of symbols. See `Code` for the methods.

    Args:
        rate: one of `RATES`, in bits per complex symbol. The default is 1.
        length: "short" (the default) for 1024 symbols, or "long" for 4096.

    >>> code = LatticeCode(rate=1, length="short")
    >>> w1, w2 = np.random.default_rng(0).integers(code.p, size=(2, code.k))
    >>> y = 3 * code.encode(w1) + 6 * code.encode(w2)
    >>> equation = code.decode_equation(y, g=(3, 6), a=(1, 2))
    >>> np.array_equal(equation, (w1 + 2 * w2) % code.p)
    True
    """

    name = "lattice"
    rates = RATES

    def __init__(self, rate: float = 1, length: str = "short") -> None:
        super().__init__(rate, length)
        self._table = table = load_table(*self._arguments)
        self._field = table.field
        self.n, self.k, self.p, self.rate = table.n, table.k, table.field.p, table.rate
        self._packing = packing_of(self.p, self.k - HEADER_SYMBOLS)
        self.payload_bytes = self._packing.size

    def random_message(self, rng: np.random.Generator) -> Symbols:
        return rng.integers(self.p, size=self.k)

    def pack(self, data: bytes) -> Symbols:
        return self._packing.pack(arguments.data(data, self.payload_bytes))

    def unpack(self, symbols: ArrayLike) -> bytes | None:
        digits = arguments.integers("symbols", symbols, self._packing.count)
        return self._packing.unpack(digits) if arguments.in_field(digits, self.p) else None

    def dither(self, sender: int, round: int) -> Symbols:
        return uniform_symbols(seed_of(sender, round), self.p, self.n)

    def encode(self, w: ArrayLike, dither: ArrayLike | None = None) -> NDArray[np.complex64]:
        message = arguments.integers("w", w, self.k)
        x = encoder.encode(self._table, message, self._dither(dither))
        if x is None:
            name = "dither" if arguments.in_field(message, self.p) else "w"
            raise InputError(f"{name} must hold symbols from 0 to {self.p - 1}")
        return x

    def extract(self, x: ArrayLike, dither: ArrayLike | None = None) -> Symbols:
        samples = arguments.codeword(x, self.n)
        symbols = arguments.symbols("dither", self._dither(dither), self.n, self.p)
        return encoder.extract(self._table, samples, symbols)

    def coefficients(self, a: ArrayLike) -> tuple[int, int]:
        """Map an ECV into the field.

        Args:
            a: a pair of Gaussian integers.

        Returns:
            Their images in F_p.
        """
        return self._field.images(arguments.ecv(a))

    def usable(self, a: ArrayLike) -> bool:
        return all(self.coefficients(a))

    def combine(self, a: ArrayLike, w1: ArrayLike, w2: ArrayLike) -> Symbols:
        q1, q2 = self.coefficients(a)
        return combination(q1, self._message("w1", w1), q2, self._message("w2", w2), self.p)

    def undo(self, equation: ArrayLike, user: int, own: ArrayLike) -> Symbols | None:
        total, known = self._message("equation", equation), self._message("own", own)
        mine, theirs = total.item(check_integer("user", user, 0, 1)), total.item(1 - user)
        if not theirs:
            return None
        inverse = pow(theirs, -1, self.p)
        return combination(inverse, total, -mine * inverse % self.p, known, self.p)

    def decode_equation(
        self,
        y: ArrayLike,
        g: ArrayLike,
        a: ArrayLike,
        dithers: Dithers = None,
        front_end: str = "exact",
    ) -> Symbols | None:
        check_choice("front_end", front_end, FRONT_ENDS)
        ecv = arguments.equation(a, self._field)
        with borrowed_decoder(self._table) as decoder:
            self._hear(decoder, y, g, dithers)
            return decoder.message(ecv, modulo_only=front_end == "modulo")

    def decode(self, y: ArrayLike, g: ArrayLike, dither: ArrayLike | None = None) -> Symbols | None:
        gain = arguments.complexes("g", g, (self.n,), ())
        with borrowed_decoder(self._table) as decoder:
            decoder.hear(arguments.complexes("y", y, (self.n,)), gain)
            decoder.set_dithers(symbols := self._dither(dither), symbols)
            return decoder.message((1 + 0j, 0j))

    def _decode_two(
        self, y: ArrayLike, g: NDArray, a: Ecv, b: Ecv, dithers: Dithers, front_end: str
    ) -> tuple[Symbols, Symbols] | None:
        """Knowing the first equation leaves only p pairs of symbols for the second."""
        if front_end != "exact":
            return super()._decode_two(y, g, a, b, dithers, front_end)
        with borrowed_decoder(self._table) as decoder:
            self._hear(decoder, y, g, dithers)
            first = decoder.message(a)
            second = None if first is None else decoder.second_message(b, given=a)
        return None if first is None or second is None else (first, second)

    def _hear(self, decoder: Decoder, y: ArrayLike, g: ArrayLike, dithers: Dithers) -> None:
        gains = arguments.complexes("g", g, (self.n, 2), (2,))
        decoder.hear(arguments.complexes("y", y, (self.n,)), gains)
        first, second = arguments.pair(dithers)
        decoder.set_dithers(self._dither(first), self._dither(second))

    def _message(self, name: str, w: ArrayLike) -> Symbols:
        return arguments.symbols(name, w, self.k, self.p)

    def _dither(self, dither: ArrayLike | None) -> Symbols:
        """The kernel that reads it checks that it is in the field."""
        if dither is None:
            return uniform_symbols(DEFAULT_SEED, self.p, self.n)
        return arguments.integers("dither", dither, self.n)
