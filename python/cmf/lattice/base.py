"""What the schemes and the protocol ask of a code, whatever its kind."""

import abc
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import check_choice
from . import arguments
from .equations import best_basis, mean_capacities, sample
from .field import Ecv, Symbols
from .tables import LENGTHS

FRONT_ENDS = ("exact", "modulo")
#: A message starts with (1, 0) or (0, 1), so that an equation starts with its own coefficients.
HEADER_SYMBOLS = 2

Dithers = Sequence[ArrayLike | None] | NDArray | None


class Code(abc.ABC):
    """A code whose Gaussian-integer combinations can be decoded and undone.

    A message is k integers, and is linear: `combine` of two messages is the message of the same
    combination of their codewords. Noise has variance 1 per complex symbol, and codewords have mean
    power 1. A dither of None stands for one fixed dither. Any number of threads may share a code.

    A subclass gives its `name` and `rates`, sets the five numbers below, and gives the abstract
    methods. `add_kind` then offers it to every link.

    Args:
        rate: one of `rates`, in bits per complex symbol.
        length: "short" for 1024 symbols, or "long" for 4096.
    """

    #: The name by which a user asks for this kind of code.
    name: ClassVar[str]
    #: The rates that it offers, each one of `LINK_RATES`.
    rates: ClassVar[tuple[float, ...]]

    #: Complex samples in a codeword.
    n: int
    #: Symbols in a message.
    k: int
    #: The size of the prime field Z[i]/(π) of the fine lattice.
    p: int
    #: The bits per complex symbol that a message holds, within 3% of the rate asked for.
    rate: float
    #: The bytes that `pack` takes.
    payload_bytes: int

    def __init__(self, rate: float, length: str) -> None:
        self._arguments = (
            check_choice("rate", rate, self.rates),
            check_choice("length", length, LENGTHS),
        )

    def __repr__(self) -> str:
        return "{}(rate={}, length={!r})".format(type(self).__name__, *self._arguments)

    def __reduce__(self) -> tuple[type, tuple[float, str]]:
        return type(self), self._arguments

    @abc.abstractmethod
    def random_message(self, rng: np.random.Generator) -> Symbols:
        """Draw a message.

        Args:
            rng: the source of randomness.

        Returns:
            k symbols, with every message equally likely.
        """

    @abc.abstractmethod
    def pack(self, data: bytes) -> Symbols:
        """Write bytes as a message without its header.

        Args:
            data: exactly `payload_bytes` bytes.

        Returns:
            k - 2 symbols, to follow the header (1, 0) of user 0 or (0, 1) of user 1.
        """

    @abc.abstractmethod
    def unpack(self, symbols: ArrayLike) -> bytes | None:
        """Invert `pack`.

        Args:
            symbols: the k - 2 symbols that follow a message's header.

        Returns:
            The bytes, or None if no bytes give these symbols.
        """

    @abc.abstractmethod
    def dither(self, sender: int, round: int) -> NDArray:
        """Make the dither that one node adds in one round.

        Args:
            sender: user 0, user 1, or 2 for the relay.
            round: the round's number, from 0.

        Returns:
            n values, the same on every machine.
        """

    @abc.abstractmethod
    def encode(self, w: ArrayLike, dither: ArrayLike | None = None) -> NDArray[np.complex64]:
        """Make a codeword.

        Args:
            w: a message.
            dither: from `dither`.

        Returns:
            n samples of mean power 1.
        """

    @abc.abstractmethod
    def extract(self, x: ArrayLike, dither: ArrayLike | None = None) -> Symbols:
        """Invert `encode`, without decoding.

        Args:
            x: a noiseless codeword.
            dither: the one that it was made with.

        Returns:
            Its message.
        """

    @abc.abstractmethod
    def usable(self, a: ArrayLike) -> bool:
        """Tell whether both users could `undo` an equation.

        Args:
            a: its coefficients, a pair of Gaussian integers.

        Returns:
            Whether both coefficients have inverses.
        """

    @abc.abstractmethod
    def combine(self, a: ArrayLike, w1: ArrayLike, w2: ArrayLike) -> Symbols:
        """Form the equation ``a1 w1 + a2 w2``.

        Args:
            a: a pair of Gaussian integers.
            w1: the first message.
            w2: the second message.

        Returns:
            The equation, which is a message too.
        """

    @abc.abstractmethod
    def undo(self, equation: ArrayLike, user: int, own: ArrayLike) -> Symbols | None:
        """Solve an equation of two messages with headers, knowing one of them.

        Args:
            equation: what the relay decoded. Its header holds its coefficients.
            user: 0 or 1, whose message is known.
            own: that message.

        Returns:
            The other message, or None if its coefficient has no inverse.
        """

    @abc.abstractmethod
    def decode_equation(
        self,
        y: ArrayLike,
        g: ArrayLike,
        a: ArrayLike,
        dithers: Dithers = None,
        front_end: str = "exact",
    ) -> Symbols | None:
        """Decode ``a1 w1 + a2 w2`` from ``y = g1 x1 + g2 x2 + z``.

        Args:
            y: n samples.
            g: the gains, of shape (2,), or (n, 2) if they vary.
            a: a pair of Gaussian integers. With a zero, one user is decoded through the other.
            dithers: one for each user.
            front_end: "exact" for the best likelihoods that the code has, or "modulo" for the
                paper's, which scale by β and reduce modulo the lattice.

        Returns:
            The equation, verified, or None.
        """

    def decode(self, y: ArrayLike, g: ArrayLike, dither: ArrayLike | None = None) -> Symbols | None:
        """Decode a lone transmitter, from ``y = g x + z``.

        Args:
            y: n samples.
            g: one gain, or n.
            dither: the transmitter's.

        Returns:
            The message, verified, or None.
        """
        gain = arguments.numbers("g", g, (), (self.n,))
        gains = np.zeros((*gain.shape, 2), np.complex64)
        gains[..., 0] = gain
        return self.decode_equation(y, gains, (1, 0), (dither, dither))

    def decode_in_turn(
        self, y: ArrayLike, g: ArrayLike, dithers: Dithers = None, front_end: str = "exact"
    ) -> tuple[Symbols, Symbols] | None:
        """Decode the stronger user through the other, cancel it, and decode the other.

        Args:
            y: n samples.
            g: the gains, of shape (2,), or (n, 2) if they vary.
            dithers: one for each user.
            front_end: as for `decode_equation`.

        Returns:
            Both messages, verified, or None.
        """
        gains, pair = arguments.gains(g, self.n), arguments.pair(dithers)
        links = mean_capacities(sample(gains))
        strong = int(links[1] > links[0])
        first = self.decode_equation(y, gains, (1 - strong, strong), pair, front_end)
        if first is None:
            return None
        rest = np.asarray(y) - gains[..., strong] * self.encode(first, pair[strong])
        second = self.decode(rest, gains[..., 1 - strong], pair[1 - strong])
        if second is None:
            return None
        return (second, first) if strong else (first, second)

    def decode_jointly(
        self, y: ArrayLike, g: ArrayLike, dithers: Dithers = None, front_end: str = "exact"
    ) -> tuple[Symbols, Symbols] | None:
        """Decode both users: by two independent equations if that is the better way, else in turn.

        Args:
            y: n samples.
            g: the gains, of shape (2,), or (n, 2) if they vary.
            dithers: one for each user.
            front_end: as for `decode_equation`.

        Returns:
            Both messages, verified, or None.
        """
        gains = arguments.gains(g, self.n)
        if not np.log2(1 + (np.abs(sample(gains)) ** 2).sum(axis=1)).mean() > 2 * self.rate:
            return None
        a, b = best_basis(gains)
        equations = self._decode_two(y, gains, a, b, dithers, front_end) if all(a) else None
        if equations is None:
            return self.decode_in_turn(y, gains, dithers, front_end)
        unit = 1 / (a[0] * b[1] - a[1] * b[0])
        first, second = (b[1] * unit, -a[1] * unit), (-b[0] * unit, a[0] * unit)
        return self.combine(first, *equations), self.combine(second, *equations)

    def _decode_two(
        self, y: ArrayLike, g: NDArray, a: Ecv, b: Ecv, dithers: Dithers, front_end: str
    ) -> tuple[Symbols, Symbols] | None:
        """Return the equations ``a`` and ``b``, or None. The harder goes first, to fail sooner."""
        second = self.decode_equation(y, g, b, dithers, front_end)
        first = None if second is None else self.decode_equation(y, g, a, dithers, front_end)
        return None if first is None or second is None else (first, second)
