"""A burst's delay and carrier offset, as the steady turn of its pilots along either axis."""

import math

import numpy as np

from ..lattice.memory import load_complex, store
from ..lattice.simd import WIDTH, Complex, Vector, unrolled
from .kernels import in_every_lane, kernel, phasor, phasors, power_of

_FIRST_SYMBOLS = 32  # So few that a carrier offset cannot cancel them while the delay is sought.


@unrolled
def _horner_step(total: Complex, turn: Complex, value: Complex) -> Complex:
    return total * turn + value


@unrolled
def _norm(value: Complex) -> Vector:
    return value.norm()


@kernel
def _refine(values: np.ndarray, turn: float, reach: float) -> float:
    """Newton's method on the periodogram."""
    for _ in range(2):
        step, rotation = phasor(-turn / math.tau), 1 + 0j
        total = first = second = 0j
        for index in range(len(values)):
            term = values[index] * rotation
            total, first, second = total + term, first + index * term, second + index * index * term
            rotation *= step
        curvature = (total.conjugate() * second).real - power_of(first)
        if curvature > 0:
            turn += max(-reach, min(reach, (total.conjugate() * first).imag / curvature))
    return turn


@kernel
def turn_of(values: np.ndarray, limit: float) -> float:
    """The phase step between neighbours, within ±limit radians, that best lines the values up."""
    if limit <= 0:
        return 0.0
    spacing = 1.5 / len(values)
    steps = int(limit / spacing + 0.5)
    turns = phasors(steps * spacing / math.tau, -spacing / math.tau, 2 * steps + WIDTH)
    powers, energy = np.empty(len(turns), np.float32), 1e-120
    for value in values:
        energy += power_of(value)
    scale = energy**-0.5  # So that single precision will do.
    for first in range(0, 2 * steps + 1, WIDTH):
        total, turn = in_every_lane(0j), load_complex(turns, first)
        for index in range(len(values) - 1, -1, -1):
            total = _horner_step(total, turn, values[index] * scale)
        store(powers, first, _norm(total))
    best = 0
    for each in range(2 * steps + 1):
        best = each if powers[each] > powers[best] else best
    return _refine(values, (best - steps) * spacing, spacing)


@kernel
def find_offsets(
    seen: np.ndarray,
    usable: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    shape: tuple[int, int],
    max_slope: float,
    max_turn: float,
) -> tuple[float, float]:
    """The phase step from carrier to carrier, and from symbol to symbol."""
    (symbols, width), edge = shape, shape[1] // 2
    by_carrier = np.zeros(width + 1, np.complex128)
    for pilot, column in enumerate(columns):
        if usable[pilot] and rows[pilot] < _FIRST_SYMBOLS:
            by_carrier[column + (column >= edge)] += seen[pilot]
    slope = turn_of(by_carrier, max_slope)
    if symbols == 1:
        return slope, 0.0
    across = phasors(0.0, -slope / math.tau, width + 1)
    by_symbol = np.zeros(symbols, np.complex128)
    for pilot, column in enumerate(columns):
        if usable[pilot]:
            by_symbol[rows[pilot]] += seen[pilot] * across[column + (column >= edge)]
    turn = turn_of(by_symbol, max_turn)
    along = phasors(0.0, -turn / math.tau, symbols)
    by_carrier.fill(0)
    for pilot, column in enumerate(columns):
        if usable[pilot]:
            by_carrier[column + (column >= edge)] += seen[pilot] * along[rows[pilot]]
    return turn_of(by_carrier, max_slope), turn
