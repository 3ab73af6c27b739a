"""Choosing the equation for a frame whose gains vary, as they do from carrier to carrier.

One ECV must serve the whole codeword, which can then carry the mean of the symbols' computation
rates, R(a) = mean of log2((1 + |g|²) / (|a|² + |g1 a2 - g2 a1|²)).
"""

import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import check_integer
from ..theory.reduction import canonical, cost, kernel, norm
from . import arguments
from .field import Ecv, Field, field_of

if TYPE_CHECKING:
    from .base import Code

Pairs = NDArray[np.complex128]

_MOST_STEPS = 32
#: So many candidates of the least mean noise have their rates worked out in full.
_FINALISTS = 24


def _coprime_pairs(numbers: list[complex]) -> Pairs:
    """Return the pairs with no common factor, and only one of each four that differ by a unit."""

    def coprime(u: complex, v: complex) -> bool:
        while v:
            u, v = v, u - v * complex(round((u / v).real), round((u / v).imag))
        return abs(u) == 1

    pairs = [(u, v) for u in numbers if u.real > 0 <= u.imag for v in numbers if coprime(u, v)]
    return np.array([*pairs, (0, 1)], complex)


#: The candidates are these combinations of a reduced basis, for complex gains and for real ones.
_COMPLEX_STEPS = _coprime_pairs(
    [complex(x, y) for x, y in itertools.product(range(-2, 3), repeat=2) if x * x + y * y <= 5]
)
_REAL_STEPS = _coprime_pairs([complex(x) for x in range(-4, 5)])


def sample(gains: NDArray) -> Pairs:
    """Return about a hundred rows of gains of shape (n, 2), or the one pair of shape (2,).

    The stride is prime, so that it visits every carrier of an OFDM frame.
    """
    rows = gains.reshape(-1, 2)
    return rows[:: stride_for(len(rows))].astype(complex, order="C")


def stride_for(count: int) -> int:
    return 43 if count > 2048 else 11 if count > 256 else 1


def candidates(gains: NDArray) -> tuple[Pairs, NDArray[np.float64]]:
    """Return the promising ECVs, best first, and their rates. Real gains get real ECVs."""
    return _rank(sample(gains))


def best_equation(gains: NDArray) -> tuple[Ecv, float]:
    """Return the first of the `candidates` and its rate, for much less work on one pair."""
    rows = sample(gains)
    a1, a2, rate = _best(rows) if len(rows) == 1 else _best_of_band(rows.tobytes())
    return (a1, a2), rate


@functools.lru_cache(8)
def _best_of_band(rows: bytes) -> tuple[complex, complex, float]:
    """A relay asks twice in a round: for its rate, and to decode."""
    return _best(np.frombuffer(rows, complex).reshape(-1, 2).copy())


def best_basis(gains: NDArray) -> tuple[Ecv, Ecv]:
    """Return the best ECV, and the best that makes with it a matrix with a whole inverse."""
    ecvs = candidates(gains)[0]
    determinants = np.abs(ecvs[0, 0] * ecvs[:, 1] - ecvs[0, 1] * ecvs[:, 0])
    a1, a2, b1, b2 = map(complex, ecvs[[0, (determinants == 1).argmax()]].flat)
    return (a1, a2), (b1, b2)


def partner_of(a: Ecv, gains: NDArray, field: Field) -> Ecv:
    """Return the ECV of least mean effective noise that is no multiple of ``a`` in the field."""
    short, long = reduced_basis(sample(gains))
    (q1, q2), (r1, r2) = field.images(a), field.images(short)
    return short if (q1 * r2 - q2 * r1) % field.p else long


def ranked_equations(code: "Code", g: ArrayLike, count: int = 1) -> tuple[Pairs, NDArray]:
    """Find the best equations that both users can undo, for a whole frame.

    Args:
        code: the code, which decides what can be undone.
        g: the gains, of shape (2,), or (n, 2) if they vary. Real gains get real ECVs.
        count: the most equations to return. No two are multiples of each other modulo π.

    Returns:
        The ECVs, of shape (count, 2) and best first, and the computation rate of each in bits per
        complex symbol, as a mean over the frame.

    >>> from gnuradio.cmf.lattice import LatticeCode, NestedCode
    >>> ranked_equations(LatticeCode(3), [10, 20])[0].real.tolist()
    [[1.0, 2.0]]
    >>> ranked_equations(NestedCode(4), [10, 20])[0].real.tolist()  # 2 has no inverse.
    [[1.0, 1.0]]
    """
    gains = arguments.gains(g, code.n)
    ecvs, rates = candidates(gains)
    usable = itertools.islice(usable_places(code, ecvs), check_integer("count", count, 1))
    places = [place for place, _ in usable]
    return ecvs[places], rates[places]


def usable_places(code: "Code", ecvs: Iterable[Ecv]) -> Iterator[tuple[int, Ecv]]:
    """Enumerate the ECVs that can be undone, and are no multiple of an earlier one."""
    field, seen = field_of(code.p), set()
    for place, a in enumerate(ecvs):
        q1, q2 = field.images(a)
        if q1 and (ratio := q2 * pow(q1, -1, code.p) % code.p) not in seen and code.usable(a):
            seen.add(ratio)
            yield place, a


@kernel
def mean_capacities(rows: Pairs) -> tuple[float, float]:
    """Return each user's mean of log2(1 + |g|²)."""
    first_bits = second_bits = 0.0
    first = second = 1.0  # Products need a logarithm only when they near overflow.
    for row in range(len(rows)):
        first, second = first * (1 + norm(rows[row, 0])), second * (1 + norm(rows[row, 1]))
        if first + second > 1e150 or row == len(rows) - 1:
            first_bits, second_bits = first_bits + np.log2(first), second_bits + np.log2(second)
            first = second = 1.0
    return first_bits / len(rows), second_bits / len(rows)


@kernel
def _mean_noise(rows: Pairs) -> tuple[float, float, complex]:
    """Return the form of the mean effective noise."""
    # The mean noise is first |a1|² + second |a2|² - 2 Re(cross a1 a2*).
    first, second, cross = 0.0, 0.0, 0j
    for row in range(len(rows)):
        g1, g2 = rows[row, 0], rows[row, 1]
        scale = 1 / (1 + norm(g1) + norm(g2))
        first += (1 + norm(g2)) * scale + 1e-12  # Rounding must not make a noise negative.
        second += (1 + norm(g1)) * scale + 1e-12
        cross += g1.conjugate() * g2 * scale
    return first / len(rows), second / len(rows), cross / len(rows)


@kernel
def reduced_basis(rows: Pairs) -> tuple[Ecv, Ecv]:
    """Return the two ECVs of least mean effective noise, by Gauss-Lagrange reduction."""
    form = _mean_noise(rows)
    short, long = (1 + 0j, 0j), (0j, 1 + 0j)
    for _ in range(_MOST_STEPS):
        noise = _inner(form, short, short).real
        ratio = _inner(form, short, long) / noise
        step = complex(np.rint(ratio.real), np.rint(ratio.imag))
        long = long[0] - step * short[0], long[1] - step * short[1]
        if not _inner(form, long, long).real < noise:
            break
        short, long = long, short
    return short, long


@kernel
def _inner(form: tuple, u: tuple, v: tuple) -> complex:
    first, second, cross = form
    upper, lower = first * v[0] - cross.conjugate() * v[1], second * v[1] - cross * v[0]
    return u[0].conjugate() * upper + u[1].conjugate() * lower


@kernel
def band_rate(rows: Pairs, a: Ecv) -> float:
    """Return the mean over ``rows`` of the computation rate of ``a``, negative ones included."""
    bits, most, costs = 0.0, 1.0, 1.0  # Products need a logarithm only when they near overflow.
    for row in range(len(rows)):
        g = rows[row, 0], rows[row, 1]
        most, costs = most * (1 + norm(g[0]) + norm(g[1])), costs * cost(g, a)
        if most + costs > 1e200:
            bits, most, costs = bits + np.log2(most / costs), 1.0, 1.0
    return (bits + np.log2(most / costs)) / len(rows)


@kernel
def _best(rows: Pairs) -> tuple[complex, complex, float]:
    if len(rows) == 1:
        a = canonical(reduced_basis(rows)[0])
        return a[0], a[1], band_rate(rows, a)
    ecvs, rates = _rank(rows)
    return ecvs[0, 0], ecvs[0, 1], rates[0]


@kernel
def _rank(rows: Pairs) -> tuple[Pairs, NDArray[np.float64]]:
    steps = _REAL_STEPS
    for gain in rows.flat:
        if gain.imag:
            steps = _COMPLEX_STEPS
    (short, long), form = reduced_basis(rows), _mean_noise(rows)
    ecvs, rates = np.empty((len(steps), 2), np.complex128), np.empty(len(steps))
    for i in range(len(steps)):
        u, v = steps[i, 0], steps[i, 1]
        a = canonical((u * short[0] + v * long[0], u * short[1] + v * long[1]))
        ecvs[i, 0], ecvs[i, 1] = a
        rates[i] = -np.log2(_inner(form, a, a).real)  # By Jensen's inequality, a lower bound.
    order = np.argsort(-rates, kind="mergesort")
    for i in order[:_FINALISTS]:
        rates[i] = band_rate(rows, (ecvs[i, 0], ecvs[i, 1]))
    order = np.argsort(-rates, kind="mergesort")
    return ecvs[order], rates[order]
