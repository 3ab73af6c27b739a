"""Copying a frame into a decoder's own arrays, which are laid out for its vectors."""

import numpy as np
from numpy.typing import NDArray

from .field import Symbols
from .likelihood import Channel
from .memory import Floats
from .simd import kernel

Complexes = NDArray[np.complex64]


@kernel
def take_frame(y: Complexes, gains: Complexes, channel: Channel) -> None:
    """``gains`` is flat: a gain for each of one or two users, or that many for each sample."""
    # As one word each, complex numbers are copied many at a time.
    samples, g, n = y.view(np.int64), gains.view(np.int64), y.size
    rows = channel.reshape(3 * n).view(np.int64)
    heard, first, second = rows[:n], rows[n : 2 * n], rows[2 * n :]
    for t in range(n):
        heard[t] = samples[t]
    if g.size == 2 * n:
        for t in range(n):
            first[t], second[t] = g[2 * t], g[2 * t + 1]
    elif g.size == n:
        for t in range(n):
            first[t], second[t] = g[t], 0
    else:
        g1, g2 = g[0], g[1] if g.size == 2 else 0
        for t in range(n):
            first[t], second[t] = g1, g2


@kernel
def take_in_order(y: Complexes, gains: Complexes, order: NDArray, channel: Channel) -> None:
    """Place t gets sample ``order[t]``. ``gains`` is flat: a pair, or a pair for each sample."""
    samples, g, n = y.view(np.int64), gains.view(np.int64), y.size
    rows, stride = channel.reshape(3 * n).view(np.int64), np.uint64(2 * (g.size > 2))
    heard, first, second, others = rows[:n], rows[n : 2 * n], rows[2 * n :], g[1:]
    for t in range(n):
        pair = stride * order[t]
        heard[t], first[t], second[t] = samples[order[t]], g[pair], others[pair]


@kernel
def take_dithers(first: Symbols, second: Symbols, p: int, dithers: Floats) -> bool:
    """Return whether both hold only symbols of F_p."""
    signs = 0
    for user in range(2):
        symbols, floats = second if user else first, dithers[user]
        for t in range(symbols.size):
            floats[t] = np.int32(symbols[t])
            signs |= symbols[t] | p - 1 - symbols[t]
    return signs >= 0
