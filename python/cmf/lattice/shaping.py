"""The coarse lattice L + iL, and the Viterbi search that reduces a point modulo it.

L is Construction A from a rate-½ convolutional code: the integer sequences (u, v) for which
``TAPS[0] * u + TAPS[1] * v`` is even, where * convolves. u is the first half of an array and v the
second. Keeping I and Q apart makes the lattice closed under multiplication by i (Forney, "Trellis
Shaping", 1992; Erez and ten Brink, "A Close-to-Capacity Dirty Paper Coding Scheme", 2005).
"""

import numpy as np
from numpy.typing import NDArray

from .memory import Floats, load, store
from .shorts import LANES, Shorts, butterflies
from .simd import WIDTH, Vector, floor, kernel, maximum, unrolled

#: Bit d is the tap at delay d. Both have their first and last taps.
TAPS = (0o753, 0o561)
MEMORY = 8
#: The mean of |x|² over the Voronoi cell, by n. A cube of the same volume has 1/3.
SECOND_MOMENT = {1024: 0.2493, 4096: 0.2485}

_STATES = 2**MEMORY
#: A squared distance of 1, as an integer. Path metrics stay within 20 of these of each other.
_UNIT = 512
#: The search starts in state 0, so the others start this far behind.
_BARRED = 16 * _UNIT

#: The code's two bits, at [register], whose lowest bit is the newest input.
_OUTPUTS = np.array(
    [[(register & taps).bit_count() % 2 for taps in TAPS[::-1]] for register in range(2 * _STATES)],
    np.float32,
)
#: The same as ±1, for the branch from each of the lower half of the states on the input 0.
_SIGNS = (2 * _OUTPUTS[:_STATES:2].T - 1).astype(np.int16).copy()
_advance = butterflies(_STATES)


def reduce(points: Floats) -> None:
    """Subtract from each row of ``points``, of shape (2, n), its nearest point of L."""
    n = points.shape[1]
    scratch, room = np.empty((2, n), np.float32), np.empty(_STATES + LANES, np.int16)
    decisions = np.empty((n // 2, _STATES // 8), np.uint8)
    _reduce(points, _SIGNS, _OUTPUTS, scratch, room, decisions)


def _from_even(x: Vector) -> Vector:
    return x - 2 * floor(x * 0.5 + 0.5)


@unrolled
def _cost_of_odd(x: Vector) -> Vector:
    """At a distance d from an even number, an odd one costs 1 - 2d more. Return half of that."""
    error = _from_even(x)
    return floor((0.5 - maximum(error, 0 - error)) * _UNIT + 0.5)


@unrolled
def _remainder(x: Vector, bits: Vector) -> Vector:
    return _from_even(x - bits)


@kernel
def _reduce(
    points: Floats,
    signs: Shorts,
    outputs: Floats,
    scratch: Floats,
    room: Shorts,
    decisions: NDArray[np.uint8],
) -> None:
    steps, costs, bits = len(decisions), scratch[0], scratch[1]
    metrics = room[-(np.int64(room.ctypes.data) // 2) % LANES :]  # Aligned, for the vectors' sake.
    for row in range(len(points)):
        x = points[row]
        for t in range(0, x.size, WIDTH):
            store(costs, t, _cost_of_odd(load(x, t)))
        for state in range(_STATES):
            metrics[state] = _BARRED if state else 0
        for t in range(steps):
            _advance(metrics, signs, np.int32(costs[t]), np.int32(costs[steps + t]), decisions[t])
        state = 0
        for other in range(_STATES):
            state = other if metrics[other] < metrics[state] else state
        for t in range(steps - 1, -1, -1):
            flag = np.uint64((state & 1) << (MEMORY - 1) | state >> 1)
            oldest = decisions[t, flag >> np.uint64(3)] >> (flag & np.uint64(7)) & np.uint64(1)
            register = int(np.int64(oldest)) << MEMORY | state
            bits[t] = outputs[np.uint64(register), 0]
            bits[steps + t] = outputs[np.uint64(register), 1]
            state = register >> 1
        for t in range(0, x.size, WIDTH):
            store(x, t, _remainder(load(x, t), load(bits, t)))
