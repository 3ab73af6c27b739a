"""Layered sum-product decoding, with the 16 checks of a row in the lanes of a vector.

A check adds independent symbols, so it convolves their distributions: it multiplies their
spectra. A spectrum is p rows, like a distribution: its constant term, then the real and then the
imaginary parts of harmonics 1 to (p - 1)/2.

A column's belief stays as the last check saw it, turned by that edge's shift and relabelled by
its weight. ``views`` remembers both, so only loads ever rearrange anything.
"""

import numpy as np

from .field import Symbols
from .memory import Elements, Floats, load, load_rows, load_turned, store, total, unsigned
from .parity import Flags, mark_broken
from .simd import Rows, add, broadcast, fold, if_greater, kernel, maximum, unrolled
from .tables import COLUMN, INVERSE, SHIFT, WEIGHT

#: Decoding stops after this many iterations in which doubt has not fallen by `_PROGRESS`.
_PATIENCE = 20
_PROGRESS = 0.01
#: Once no more than this share of the rows is broken, only those are updated, for as long as that
#: leaves no more than this share of them broken.
_MOPPING_UP = 0.7
#: The place in ``views`` that says whether a belief has changed since its symbols were decided.
_STALE = 0

#: A float32 transform leaves errors of about this size, so no message may claim to know better.
_LEAST_MESSAGE = 1e-6
# These two keep every product clear of the denormal numbers, which are slow.
_LEAST_BELIEF = 1e-20
_LEAST_HARMONIC = 1e-12


def _harmonics(p: int, wave: np.ufunc, amplitudes: Rows, scale: float = 1) -> Rows:
    """Return Σ_j amplitudes[j] wave(2π j k / p), for j and k from 1 to (p - 1)/2."""
    k = np.arange(1, p // 2 + 1)
    terms = (scale * wave(2 * np.pi * (j * k % p) / p) * x for j, x in enumerate(amplitudes, 1))
    return sum(terms, next(terms))


def _halves(rows: Rows) -> tuple[Rows, Rows]:
    half = len(rows) // 2
    return rows[1 : half + 1], rows[half + 1 :]


@unrolled
def _spectrum(distribution: Rows) -> Rows:
    p = len(distribution)
    positive, negative = _halves(distribution)
    real = _harmonics(p, np.cos, positive + negative[::-1]) + distribution[0]
    imag = _harmonics(p, np.sin, positive - negative[::-1])
    return np.array([1, *real, *imag])


@unrolled
def _message(spectrum: Rows) -> Rows:
    """Return the distribution of minus the sum that has this spectrum."""
    p = len(spectrum)
    real, imag = _halves(spectrum)
    even, odd = _harmonics(p, np.cos, real, 2 / p) + 1 / p, _harmonics(p, np.sin, imag, 2 / p)
    distribution = np.array([fold(real) * (2 / p) + 1 / p, *(even - odd), *(even + odd)[::-1]])
    return maximum(distribution, _LEAST_MESSAGE)


@unrolled
def _empty_sum(p: int) -> Rows:
    return np.repeat([1, 0], [p // 2 + 1, p // 2])


@unrolled
def _convolve(first: Rows, second: Rows) -> Rows:
    (a, b), (c, d) = _halves(first), _halves(second)
    return np.array([1, *(a * c + _LEAST_HARMONIC - b * d), *(a * d + _LEAST_HARMONIC + b * c)])


@unrolled
def _multiply(belief: Rows, message: Rows) -> Rows:
    return belief * message


@unrolled
def _divide(belief: Rows, message: Rows) -> Rows:
    return belief / message


@unrolled
def _normalise(belief: Rows) -> Rows:
    return maximum(belief * (1 / fold(belief)), _LEAST_BELIEF)


@unrolled
def _decide(belief: Rows) -> tuple[Rows, Rows]:
    """Return the likeliest symbol and the probability that it is wrong."""
    peak, symbol = belief[0], 0
    for s in range(1, len(belief)):
        peak, symbol = maximum(belief[s], peak), if_greater(belief[s], peak, s, symbol)
    return symbol, 1 - peak / fold(belief)


@kernel
def propagate(
    elements: Elements,
    starts: Symbols,
    edges: Symbols,
    belief: Floats,
    messages: Floats,
    spectra: Floats,
    views: Symbols,
    flags: Flags,
    column_doubts: Floats,
    word: Floats,
    most_iterations: int,
) -> int:
    """Refine ``belief`` until ``word`` is a codeword. Return the full passes taken, or -1."""
    p = len(elements)
    for column in range(len(belief)):
        views[column, SHIFT], views[column, WEIGHT], views[column, _STALE] = 0, 1, True
    broken, visited = flags[0], flags[1]
    for row in range(visited.size):
        visited[row] = False
    doubt_to_beat, deadline, iteration, left = np.inf, _PATIENCE, 0, broken.size
    while True:
        doubts = broadcast(0)
        for column in range(len(belief)):
            if views[column, _STALE]:
                turn, step = -views[column, SHIFT], views[column, WEIGHT]
                symbols, doubt = _decide(load_turned(belief, column, turn, step, elements))
                store(word, column, symbols)
                store(column_doubts, column, doubt)
                views[column, _STALE] = False
            doubts = add(doubts, load(column_doubts, column))
        count = mark_broken(word, p, starts, edges, broken)
        if count == 0:
            return iteration
        mopping = count <= _MOPPING_UP * left
        left = count if mopping else broken.size
        if not mopping:
            if total(doubts) < doubt_to_beat:
                doubt_to_beat, deadline = (1 - _PROGRESS) * total(doubts), iteration + _PATIENCE
            if iteration >= min(deadline, most_iterations):
                return -1
            iteration += 1

        for row in range(starts.size - 1):
            if mopping and not broken[row]:
                continue
            begin, end = starts[row], starts[row + 1]
            before = _empty_sum(elements)
            for place in range(end - begin):
                e = unsigned(begin + place)
                column = unsigned(edges[e, COLUMN])
                turn = edges[e, SHIFT] - views[column, SHIFT]
                step = np.uint32(views[column, WEIGHT] * edges[e, INVERSE]) % np.uint32(p)
                views[column, SHIFT], views[column, WEIGHT] = edges[e, SHIFT], edges[e, WEIGHT]
                views[column, _STALE] = True
                extrinsic = load_turned(belief, column, turn, step, elements)
                if visited[row]:
                    extrinsic = _divide(extrinsic, load_rows(messages, e, elements))
                store(belief, column, _normalise(extrinsic))
            for place in range(end - begin):  # In one loop, a large field runs out of registers.
                e = unsigned(begin + place)
                spectrum = _spectrum(load_rows(belief, unsigned(edges[e, COLUMN]), elements))
                store(spectra, place, spectrum)
                store(messages, e, before)  # The old message is spent, so its place is free.
                before = _convolve(before, spectrum)
            visited[row] = True
            after = _empty_sum(elements)
            for place in range(end - begin - 1, -1, -1):
                e = unsigned(begin + place)
                column = unsigned(edges[e, COLUMN])
                message = _message(_convolve(load_rows(messages, e, elements), after))
                store(messages, e, message)
                store(belief, column, _multiply(load_rows(belief, column, elements), message))
                after = _convolve(after, load_rows(spectra, place, elements))


@kernel
def keep_extrinsic(elements: Elements, belief: Floats, views: Symbols, prior: Floats) -> None:
    """Replace ``prior``, from which `propagate` began, by what the checks have added to it."""
    for column in range(len(belief)):
        turn, step = -views[column, SHIFT], views[column, WEIGHT]
        posterior = load_turned(belief, column, turn, step, elements)
        store(prior, column, _normalise(_divide(posterior, load_rows(prior, column, elements))))
