"""On a flat channel: the ratio of the users' gains that is likeliest to decode.

A forecast is never exact, and turning a user down gives away what else might have decoded. So each
equation is tried as a target, at full power and with more or less of a cut, against the errors that
the forecast may have.
"""

import functools
import itertools
import math

import numpy as np

from ..lattice import LENGTHS, Choice, LatticeCode, code_of
from ..phy.kernels import kernel, power_of

_LARGEST_NORM = 10
_CUTS = np.array([0, 0.5, 1])  # Shares, in dB, of the cut that would align the amplitudes.
# Bits above its rate at which a code decodes half its frames, and how soft that edge is.
_LATTICE_GAP, _SHAPED_GAP, _EDGE = 0.65, 0.45, 0.12
# Errors in the logarithm of the ratio, in deviations. Oscillators make most of it a phase.
_ERRORS = np.array([0.3 * (-1) ** n + 0.45j * n for n in range(-5, 6)])
_ODDS = np.exp(-(_ERRORS.imag**2) / 2) / np.exp(-(_ERRORS.imag**2) / 2).sum()
_SAFE = 1e-4  # No power is given away to lower a chance of failure that is already so small.
# Each dB of cut makes it so much likelier that the other relays fail as well. That holds for a code
# that can be decoded jointly: with any other, relays that are not aligned seldom decode anyway.
_COST_OF_CUT, _TOKEN_COST = 0.1, 1e-3


@functools.cache
def _equations(code: Choice) -> np.ndarray:
    """The small ECVs that the code can undo, one for each ratio."""
    parts = range(-3, 4)
    small = [
        complex(*z) for z in itertools.product(parts, parts) if 0 < np.dot(z, z) <= _LARGEST_NORM
    ]
    usable = code_of(code.rate, LENGTHS[0], code.kind).usable
    pairs = sorted(
        itertools.product(small, small), key=lambda a: -(abs(a[0]) ** 2 + abs(a[1]) ** 2)
    )
    by_ratio = {np.round(a[1] / a[0], 6): a for a in pairs if usable(a)}
    return np.array(list(by_ratio.values()) or [(1, 1)], complex)


@kernel
def failure_chance(
    first: float, second: complex, error: float, ecvs: np.ndarray, needed: float, jointly: bool
) -> float:
    """That the rate falls short of ``needed``, with the gains' ratio off by the variance ``error``.

    ``jointly`` tells that the code can also be decoded as two messages.
    """
    chance = 0.0
    for miss in range(len(_ERRORS)):
        other = second * np.exp(_ERRORS[miss] * math.sqrt(error))
        both, least = 1 + first**2 + power_of(other), 1e30
        for ecv in range(len(ecvs)):
            a1, a2 = ecvs[ecv, 0], ecvs[ecv, 1]
            least = min(least, power_of(a1) + power_of(a2) + power_of(first * a2 - other * a1))
        ratio = both / least
        if jointly:
            ratio = max(ratio, math.sqrt(both))
        ratio = min(ratio, 1 + min(first**2, power_of(other)))
        chance += _ODDS[miss] / (1 + math.exp(min((np.log2(ratio) - needed) / _EDGE, 200.0)))
    return chance


@kernel
def _aim(
    first: float, second: float, error: float, ecvs: np.ndarray, needed: float, jointly: bool
) -> complex:
    reach, within = 2 * (1 + first**2 + second**2) / 2**needed, np.empty_like(ecvs)
    count = 0
    for ecv in range(len(ecvs)):
        if power_of(ecvs[ecv, 0]) + power_of(ecvs[ecv, 1]) < reach:
            within[count, 0], within[count, 1] = ecvs[ecv, 0], ecvs[ecv, 1]
            count += 1
    best, least = 1 + 0j, 1e30
    for ecv in range(count):
        target = within[ecv, 1] / within[ecv, 0]
        if not 0 <= target.imag <= target.real + 1e-9:  # The others are its mirror images.
            continue
        if not jointly and target != 1:  # It could only spare a cut, and bears errors worse.
            continue
        for share in _CUTS:
            size = (abs(target) * first / second) ** share
            ratio = size * target / abs(target)
            scale = 1 / max(size, 1.0)
            gains = first * scale, second * scale * ratio
            cost = max(failure_chance(*gains, error, within[:count], needed, jointly), _SAFE)
            cost *= 1 + (_COST_OF_CUT if jointly else _TOKEN_COST) * abs(20 * math.log10(size))
            if cost < least:
                best, least = ratio, cost
    return best


def best_ratio(first: float, second: float, error: float, code: Choice) -> complex:
    """User B's weight over A's, for real gains at full power and unit noise.

    ``error`` is the variance of the relative error in the ratio that the relay will hear.
    """
    plain = code.kind == LatticeCode.name
    needed = code.rate + (_LATTICE_GAP if plain else _SHAPED_GAP)
    return _aim(first + 1e-9, second + 1e-9, error, _equations(code), needed, plain)
