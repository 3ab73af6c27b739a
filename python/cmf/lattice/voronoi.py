"""Between points of the fine lattice and samples in the Voronoi cell of the coarse one.

Points are in units of Z[i]. Dithers, and samples before they are scaled to unit power, are in units
of ``cell`` = π m, in which the coarse lattice is L + iL.
"""

import numpy as np
from numpy.typing import NDArray

from .field import field_of
from .likelihood import MOST_BITS, Channel, effective_noise, gaussian
from .memory import Elements, Floats, load_complex, store, total
from .residues import MODULUS
from .shorts import Shorts
from .simd import (
    Complex,
    Rows,
    Vector,
    add,
    broadcast,
    floor,
    fold,
    kernel,
    log2,
    maximum,
    minimum,
    unrolled,
)

Samples = NDArray[np.complex64]


@kernel
def place(
    word: Floats, residues: Shorts, p: int, dither: Samples, cell: complex, points: Floats
) -> None:
    """Fill ``points`` with the dither plus a point that has this word modulo π and these residues.

    An odd p is its own inverse modulo 8, which makes the Chinese remainder theorem short.
    """
    turn_real, turn_imag = np.float32((1 / cell).real), np.float32((1 / cell).imag)
    for t in range(dither.size):
        symbol = np.int32(word[t])
        real = np.float32(np.int32(symbol + p * ((residues[0, t] - symbol) * p & MODULUS - 1)))
        imag = np.float32(np.int32(p * (residues[1, t] * p & MODULUS - 1)))
        points[0, t] = real * turn_real - imag * turn_imag + dither[t].real
        points[1, t] = real * turn_imag + imag * turn_real + dither[t].imag


@kernel
def send(points: Floats, order: NDArray[np.uint16], scale: np.float32, x: Samples) -> None:
    """Scale the points, and put each in its place in the frame."""
    for t in range(x.size):
        x[order[t]] = complex(points[0, t] * scale, points[1, t] * scale)


@unrolled
def _estimate(
    y: Complex, g1: Complex, g2: Complex, a1: Complex, a2: Complex, scale: Vector
) -> tuple[Complex, Vector]:
    """Return β y and the inverse of its error's variance, both in units of the cell."""
    beta = (g1.conjugate() * a1 + g2.conjugate() * a2) * (1 / (1 + g1.norm() + g2.norm()))
    return y * beta * (1 / scale), scale * scale / effective_noise(g1, g2, a1, a2)


@unrolled
def _undithered(
    estimate: Complex, d1: Complex, d2: Complex, a1: Complex, a2: Complex, m: Complex
) -> Complex:
    return (estimate - d1 * a1 - d2 * a2) * m


@unrolled
def _wrapped(p: int, z: Complex, sharpness: Vector, m: Complex) -> tuple[Rows, Vector, Vector]:
    """Return the probabilities of z modulo π, their negentropy, and the precision. z is over π."""
    field = field_of(p)
    points = field.points / (field.spacing * field.prime)
    real, imag = z.real - points.real, z.imag - points.imag
    distances = Complex(real - floor(real + 0.5), imag - floor(imag + 0.5)).norm()
    precision = minimum(sharpness / m.norm(), 1e9)
    # Only each coset's nearest member is counted. In a deep fade the others flatten the
    # distribution, and this matches its first harmonic to theirs.
    flattened = precision * (precision * precision / (precision * precision + 16))
    likelihoods = gaussian((distances - fold(distances, minimum)) * flattened)
    probabilities = maximum(likelihoods * (1 / fold(likelihoods)), 2.0**-MOST_BITS)
    return probabilities, fold(probabilities * log2(probabilities)), precision


@kernel
def hear(
    elements: Elements,
    channel: Channel,
    first_dither: Samples,
    second_dither: Samples,
    a1: complex,
    a2: complex,
    m: complex,
    scale: float,
    heard: Floats,
    belief: Floats,
) -> float:
    """Scale by β, take out the dithers, and fill ``belief`` with the point's chances modulo π.

    ``heard`` gets the point's real and imaginary parts over π, and their precision. Returns the
    bits a symbol that the frame reveals modulo π.
    """
    y, g1, g2 = channel[0], channel[1], channel[2]
    negentropy = broadcast(0)
    for c in range(len(y)):
        samples, first, second = load_complex(y, c), load_complex(g1, c), load_complex(g2, c)
        estimate, sharpness = _estimate(samples, first, second, a1, a2, scale)
        d1, d2 = load_complex(first_dither, c), load_complex(second_dither, c)
        z = _undithered(estimate, d1, d2, a1, a2, m)
        probabilities, terms, precision = _wrapped(elements, z, sharpness, m)
        store(belief, c, probabilities)
        store(heard[0], c, z[0])
        store(heard[1], c, z[1])
        store(heard[2], c, precision)
        negentropy = add(negentropy, terms)
    return np.log2(len(elements)) + total(negentropy) / y.size


@kernel
def nearest(word: Floats, prime: complex, heard: Floats, x: Shorts) -> None:
    """Fill ``x`` with the nearest points that are ``word`` modulo π. ``heard`` keeps the errors."""
    real, imag = np.float32(prime.real), np.float32(prime.imag)
    over_real, over_imag = np.float32((1 / prime).real), np.float32((1 / prime).imag)
    for t in range(word.size):
        across, up = heard[0, t] - word[t] * over_real, heard[1, t] - word[t] * over_imag
        right, above = np.rint(across), np.rint(up)
        heard[0, t], heard[1, t] = across - right, up - above
        x[0, t] = np.int32(word[t] + right * real - above * imag)
        x[1, t] = np.int32(right * imag + above * real)
