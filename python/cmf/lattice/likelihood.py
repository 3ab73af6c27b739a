"""The front ends: from samples to the probabilities of each symbol of an equation.

``channel`` holds y, g1 and g2 as complex64 of shape (3, columns, 16). The probabilities go to
``belief``, of shape (columns, p, 16).
"""

import math

import numpy as np
from numpy.typing import NDArray

from .field import Symbols, field_of
from .memory import Elements, Floats, load, load_complex, load_rows, store, total
from .simd import (
    Complex,
    Rows,
    Vector,
    add,
    broadcast,
    exp2,
    floor,
    fold,
    if_greater,
    kernel,
    log2,
    maximum,
    minimum,
    modulo,
    unrolled,
)

Channel = NDArray[np.complex64]

_LOG2_E = math.log2(math.e)
#: No symbol is ruled out by more than this many bits, so the checks can overrule a wild sample.
MOST_BITS = 20


def gaussian(excess: Rows) -> Rows:
    """Return exp(-excess), but no less than a number whose products are still normal floats."""
    return exp2(maximum(excess * -_LOG2_E, -60))


def effective_noise(g1: Complex, g2: Complex, a1: Complex, a2: Complex) -> Vector:
    """Return q(a), in the form that does not cancel at high SNR."""
    return (a1.norm() + a2.norm() + (g1 * a2 - g2 * a1).norm()) / (1 + g1.norm() + g2.norm())


@unrolled
def _survey(y: Complex, g1: Complex, g2: Complex, a1: Complex, a2: Complex) -> Rows:
    return np.array(
        [
            y.norm() + g1.norm() + g2.norm(),
            log2(1 + g1.norm()),
            log2(1 + g2.norm()),
            -1 * log2(effective_noise(g1, g2, a1, a2)),
        ]
    )


@kernel
def survey(
    channel: Channel, a1: complex, a2: complex, scratch: Floats
) -> tuple[float, float, float, float]:
    """Return the frame's means of |y|² + |g|², each link's capacity, and the computation rate."""
    y, g1, g2 = channel[0], channel[1], channel[2]
    sums = _zeros((0, 1, 2, 3))
    for c in range(len(y)):
        sums = add(
            sums, _survey(load_complex(y, c), load_complex(g1, c), load_complex(g2, c), a1, a2)
        )
    store(scratch, 0, sums)
    return (
        total(load(scratch, 0)) / y.size,
        total(load(scratch, 1)) / y.size,
        total(load(scratch, 2)) / y.size,
        total(load(scratch, 3)) / y.size,
    )


@unrolled
def _zeros(count: int) -> Rows:
    return np.zeros(count)


@unrolled
def _product(g: Complex, x: Complex) -> Complex:
    return g * x


@unrolled
def _distances(y: Complex, g1: Complex, x1: Complex, heard: Complex) -> Rows:
    return (y - g1 * x1 - heard).norm()


@unrolled
def _add_pairs(sums: Rows, nearest: Vector, distances: Rows) -> tuple[Rows, Vector]:
    """The sums are kept relative to the nearest pair so far, so that no SNR can underflow them."""
    now_nearest = minimum(fold(distances, minimum), nearest)
    return sums * gaussian(nearest - now_nearest) + gaussian(distances - now_nearest), now_nearest


@kernel
def exact(
    elements: Elements,
    y: Channel,
    g1: Channel,
    g2: Channel,
    q1: int,
    q2: int,
    points1: Channel,
    points2: Channel,
    penalties: Floats,
    penalty_of: Symbols,
    belief: Floats,
    scratch: Floats,
) -> None:
    """Sum exp(-|y - g1 x1 - g2 x2|²) over the pairs with each value e of q1 s1 + q2 s2.

    ``q2`` is not zero. A first user who is silent has the single point 0. Unless ``penalty_of`` is
    empty, each pair's squared distance is raised by the row ``penalty_of[s1, e]`` of ``penalties``.
    """
    p = len(elements)
    # Row j is what is heard of the s2 with q2 s2 = j. Two periods make every rotation a slice.
    real, imag, gathered = scratch[: 2 * p], scratch[2 * p : 4 * p], scratch[4 * p :]
    for c in range(len(y)):
        samples, first, second = load_complex(y, c), load_complex(g1, c), load_complex(g2, c)
        for s2 in range(p):
            heard = _product(second, points2[s2])
            for j in (q2 * s2 % p, q2 * s2 % p + p):
                store(real, j, heard[0])
                store(imag, j, heard[1])
        sums, nearest = _zeros(elements), broadcast(np.inf)
        for s1 in range(points1.size):
            j = p - q1 * s1 % p
            partners = load_rows(real, j, elements), load_rows(imag, j, elements)
            distances = _distances(samples, first, points1[s1], partners)
            if penalty_of.size:
                for e in range(p):
                    store(gathered, e, load(penalties[c], penalty_of[s1, e]))
                distances = add(distances, load_rows(gathered, 0, elements))
            sums, nearest = _add_pairs(sums, nearest, distances)
        store(belief, c, sums)


@unrolled
def _reduced(p: int, y: Complex, g1: Complex, g2: Complex, a1: Complex, a2: Complex) -> Rows:
    field = field_of(p)
    # In units of the coarse lattice, reducing is taking the fractional part.
    period = field.spacing * field.prime
    z = y * (g1.conjugate() * a1 + g2.conjugate() * a2) * (1 / period)
    scale = 1 / (1 + g1.norm() + g2.norm())
    points = field.points / period
    real, imag = z.real * scale - points.real, z.imag * scale - points.imag
    distances = Complex(real - floor(real + 0.5), imag - floor(imag + 0.5)).norm()
    precision = abs(period) ** 2 / effective_noise(g1, g2, a1, a2)
    return gaussian((distances - fold(distances, minimum)) * precision)


def _rotate(rows: Rows, rotation: Vector) -> Rows:
    """Return ``rows[(s + rotation) % p]``: a barrel shifter, since every lane turns differently."""
    rotation = modulo(rotation, len(rows))
    for bit in reversed(range(len(rows).bit_length())):
        rows = if_greater(rotation, 2**bit - 0.5, np.roll(rows, -(2**bit)), rows)
        rotation = if_greater(rotation, 2**bit - 0.5, rotation - 2**bit, rotation)
    return rows


@unrolled
def _undither(rows: Rows, d1: Vector, d2: Vector, q1: Vector, q2: Vector) -> tuple[Rows, Vector]:
    likelihoods = _rotate(rows, q1 * d1 + q2 * d2)
    probabilities = maximum(likelihoods * (1 / fold(likelihoods)), 2.0**-MOST_BITS)
    return probabilities, fold(probabilities * log2(probabilities))


@kernel
def undither(elements: Elements, dithers: Floats, q1: int, q2: int, belief: Floats) -> float:
    """Take out the dithers and normalise. Return the bits a symbol that the frame reveals."""
    first, second = dithers[0], dithers[1]
    negentropy = broadcast(0)
    for c in range(len(belief)):
        likelihoods = load_rows(belief, c, elements)
        probabilities, terms = _undither(likelihoods, load(first, c), load(second, c), q1, q2)
        store(belief, c, probabilities)
        negentropy = add(negentropy, terms)
    return np.log2(len(elements)) + total(negentropy) / (len(belief) * first.shape[1])


@kernel
def reduced(
    elements: Elements,
    dithers: Floats,
    q1: int,
    q2: int,
    channel: Channel,
    a1: complex,
    a2: complex,
    belief: Floats,
) -> float:
    """Scale by β, reduce modulo the coarse lattice, take the rest as noise, and `undither`."""
    y, g1, g2, d1, d2 = channel[0], channel[1], channel[2], dithers[0], dithers[1]
    negentropy = broadcast(0)
    for c in range(len(y)):
        samples, first, second = load_complex(y, c), load_complex(g1, c), load_complex(g2, c)
        likelihoods = _reduced(elements, samples, first, second, a1, a2)
        probabilities, terms = _undither(likelihoods, load(d1, c), load(d2, c), q1, q2)
        store(belief, c, probabilities)
        negentropy = add(negentropy, terms)
    return np.log2(len(elements)) + total(negentropy) / y.size


@unrolled
def _penalty(probabilities: Rows, d1: Vector, d2: Vector, q1: Vector, q2: Vector) -> Rows:
    nats = log2(maximum(probabilities, 2.0**-MOST_BITS)) * (-1 / _LOG2_E)
    return _rotate(nats, 0 - q1 * d1 - q2 * d2)


@kernel
def penalise(elements: Elements, dithers: Floats, q1: int, q2: int, rows: Floats) -> None:
    """Turn probabilities of an equation's symbols into penalties on them as they were sent."""
    first, second = dithers[0], dithers[1]
    for c in range(len(rows)):
        probabilities = load_rows(rows, c, elements)
        store(rows, c, _penalty(probabilities, load(first, c), load(second, c), q1, q2))
