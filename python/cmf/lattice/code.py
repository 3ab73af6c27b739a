"""The lattice code: Construction A over the Gaussian integers."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, check_choice, check_integer
from . import arguments, encoder
from .decoder import borrowed_decoder
from .dither import uniform_symbols
from .field import Symbols
from .packing import packing_of
from .tables import LENGTHS, RATES, load_table

FRONT_ENDS = ("exact", "modulo")

_HEADER_SYMBOLS = 2
_DEFAULT_DITHER_SEED = 3  # Round 0 of a fourth sender, so it is nobody's own.


class LatticeCode:
    """An LDPC code over F_p ≅ Z[i]/(π), each symbol sent as the smallest member of its coset.

    Every Gaussian-integer combination of codewords is a codeword, so a relay that hears
    ``y = g1 x1 + g2 x2 + z`` can decode ``a1 w1 + a2 w2`` and neither message (Nazer and Gastpar,
    "Compute-and-Forward", 2011). The noise z has variance 1 per complex symbol.

    ``rate`` is one of `RATES`, in bits per complex symbol, and ``length`` one of `LENGTHS`. A code
    is cheap to construct, and any number of threads may use it at once.

    >>> code = LatticeCode(rate=1, length="short")
    >>> w1, w2 = np.random.default_rng(0).integers(code.p, size=(2, code.k))
    >>> y = 3 * code.encode(w1) + 6 * code.encode(w2)
    >>> equation = code.decode_equation(y, g=(3, 6), a=(1, 2))
    >>> np.array_equal(equation, (w1 + 2 * w2) % code.p)
    True
    """

    def __init__(self, rate: float = 1, length: str = "short") -> None:
        self._name = check_choice("rate", rate, RATES), check_choice("length", length, LENGTHS)
        self._table = load_table(*self._name)
        self._field = self._table.field
        #: The size of the field.
        self.p = self._field.p
        #: Field symbols in a message.
        self.k = self._table.k
        #: Complex samples in a codeword; the same for every rate.
        self.n = self._table.n
        #: k log2(p) / n, within 3% of the rate asked for.
        self.rate = self._table.rate
        self._packing = packing_of(self.p, self.k - _HEADER_SYMBOLS)
        #: The bytes that `pack` takes.
        self.payload_bytes = self._packing.size

    def __repr__(self) -> str:
        return "LatticeCode(rate={}, length={!r})".format(*self._name)

    def __reduce__(self) -> tuple[type, tuple[float, str]]:
        return type(self), self._name

    def dither(self, sender: int, round: int) -> Symbols:
        """Return the n symbols that user 0, user 1 or the relay (2) adds in a round."""
        seed = 4 * check_integer("round", round, 0) + check_integer("sender", sender, 0, 2)
        return uniform_symbols(seed, self.p, self.n)

    def encode(self, w: ArrayLike, dither: ArrayLike | None = None) -> NDArray[np.complex64]:
        """Return the n samples, of mean power 1, for the k symbols ``w``.

        Here and in the other methods, a dither of None stands for one fixed dither.
        """
        return encoder.encode(self._table, self._message("w", w), self._dither(dither))

    def extract(self, x: ArrayLike, dither: ArrayLike | None = None) -> Symbols:
        """Return the message in the noiseless codeword ``x``, without decoding."""
        samples = arguments.numbers("x", x, (self.n,)).astype(np.complex64)
        if not np.isfinite(samples.view(np.float32)).all():
            raise InputError("x must be finite")
        return encoder.extract(self._table, samples, self._dither(dither))

    def coefficients(self, a: ArrayLike) -> tuple[int, int]:
        """Return the images in F_p of the pair of Gaussian integers ``a``."""
        return self._field.images(arguments.ecv(a))

    def combine(self, a: ArrayLike, w1: ArrayLike, w2: ArrayLike) -> Symbols:
        """Return the k symbols of the equation ``a1 w1 + a2 w2``."""
        q1, q2 = self.coefficients(a)
        return (q1 * self._message("w1", w1) + q2 * self._message("w2", w2)) % self.p

    def decode_equation(
        self,
        y: ArrayLike,
        g: ArrayLike,
        a: ArrayLike,
        dithers: Sequence[ArrayLike | None] | NDArray | None = None,
        front_end: str = "exact",
    ) -> Symbols | None:
        """Return the k symbols of the equation ``a``, verified, or None.

        ``y`` has shape (n,), and ``g`` shape (2,), or (n, 2) if the gains vary. With a zero in
        ``a`` this decodes one user through the other. The "exact" front end sums over all p² pairs
        of symbols; "modulo" scales by β and reduces modulo the lattice, as in the paper.
        """
        check_choice("front_end", front_end, FRONT_ENDS)
        ecv = arguments.ecv(a)
        if self._field.images(ecv) == (0, 0):
            raise InputError(f"a = {a!r} is zero in the field of {self.p} elements")
        try:
            first, second = (None, None) if dithers is None else dithers
        except (TypeError, ValueError):
            raise InputError("dithers must be a pair, one for each user") from None
        gains = arguments.numbers("g", g, (2,), (self.n, 2))
        with borrowed_decoder(self._table) as decoder:
            decoder.hear(arguments.numbers("y", y, (self.n,)), gains[..., 0], gains[..., 1])
            decoder.dithers[0], decoder.dithers[1] = self._dither(first), self._dither(second)
            return decoder.message(ecv, modulo_only=front_end == "modulo")

    def decode(self, y: ArrayLike, g: ArrayLike, dither: ArrayLike | None = None) -> Symbols | None:
        """Return the verified message in ``y = g x + z``, or None. ``g`` is one gain or n."""
        gain = arguments.numbers("g", g, (), (self.n,))
        with borrowed_decoder(self._table) as decoder:
            decoder.hear(arguments.numbers("y", y, (self.n,)), gain, 0)
            decoder.dithers[0] = self._dither(dither)
            return decoder.message((1 + 0j, 0j))

    def pack(self, data: bytes) -> Symbols:
        """Write exactly `payload_bytes` bytes as k - 2 symbols, which leaves two for a header."""
        if not isinstance(data, bytes | bytearray | memoryview):
            raise InputError(f"data must be bytes, not {type(data).__name__}")
        data = bytes(data)
        if len(data) != self.payload_bytes:
            raise InputError(f"data must be {self.payload_bytes} bytes long, not {len(data)}")
        return self._packing.pack(data)

    def unpack(self, symbols: ArrayLike) -> bytes | None:
        """Return the bytes that `pack` turns into these k - 2 symbols, or None if none do."""
        digits = arguments.integers("symbols", symbols, self._packing.count)
        return self._packing.unpack(digits) if arguments.in_field(digits, self.p) else None

    def _message(self, name: str, w: ArrayLike) -> Symbols:
        return arguments.symbols(name, w, self.k, self.p)

    def _dither(self, dither: ArrayLike | None) -> Symbols:
        if dither is None:
            return uniform_symbols(_DEFAULT_DITHER_SEED, self.p, self.n)
        return arguments.symbols("dither", dither, self.n, self.p)
