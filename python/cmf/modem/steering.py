"""A relay's plan for the users' weights: whether to align them, and what to feed back."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..lattice import Choice, LatticeCode
from ..phy.kernels import kernel, power_of
from ..schemes.band import sum_rate, weaker_link_rate
from .aiming import best_ratio
from .swings import POINTS, mean_power
from .weights import TERM_LIMITS, TERMS, Feedback, combine, flat_terms, rounded_term, weights_for

# Bits that the lattice code needs above its rate: at the very least, as a rule for a lone user, and
# for a sum or for two users together.
_LEAST_GAP, _LONE_GAP, _SHARED_GAP = 0.3, 0.6, 0.75
_FLAT = 0.97  # A band is flat if its mean gain is this much of its RMS.
_TRUSTED = 0.05  # Radians². With a worse forecast, a turn alone is no alignment.
_SETTLED = 0.012  # A term that is off by less is as good as its steps allow.
_REFRESH_EVERY = 4  # Words. A term is repeated in turn, in case a user has started afresh...
_URGENT = 0.08  # ...unless another is off by so much.
_MISSED = 0.05  # The chance that a word does not reach both users.


class Plan(NamedTuple):
    word: int
    aligned: bool
    """The users were asked for weights, and not left at full power."""
    turn: float
    """Radians by which user B should arrive ahead of user A."""


@kernel
def _aligned_rate(gains: np.ndarray, weights: np.ndarray, error: float) -> float:
    """The computation rate of (1, 1) over the band, if the ratio is off by that variance."""
    total = 0.0
    for point in range(POINTS):
        first, second = gains[0, point] * weights[0, point], gains[1, point] * weights[1, point]
        both = power_of(first) + power_of(second)
        total += np.log2((1 + both) / (2 + power_of(first - second) + error * both / 2))
    return total / POINTS


@kernel
def _direction(value: complex) -> complex:
    return value * (1 / abs(value)) if value != 0 else 1 + 0j


@kernel
def _align(gains: np.ndarray, shapes: np.ndarray, error: float) -> tuple[complex, float]:
    """The ratio that best aligns the users, given the shapes that they use, and its rate."""
    cross, first, second = 0j, 1e-60, 1e-60
    for point in range(POINTS):
        weight = 1 / (power_of(shapes[0, point]) + power_of(shapes[1, point]) + 1e-9)
        wanted, have = gains[0, point] * shapes[1, point], gains[1, point] * shapes[0, point]
        cross += weight * wanted * np.conj(have)
        first += weight * power_of(wanted)
        second += weight * power_of(have)
    ratio = math.sqrt(first / second) * _direction(cross)
    return ratio, _aligned_rate(gains, weights_for(shapes, ratio), error)


@kernel
def _worst_term(
    gains: np.ndarray,
    projection: np.ndarray,
    terms: np.ndarray,
    doubts: np.ndarray,
    wanted: np.ndarray,
) -> tuple[int, float]:
    """The flat index of the term in which the users' copy is likely furthest off, and how far.

    ``wanted`` gets each channel's terms at unit size or less, and turned to change that copy least.
    """
    exact, worst, most = combine(gains, projection), 0, -1.0
    for user in range(2):
        energy, match = 0.0, 0j
        for term in range(TERMS):
            energy += power_of(exact[user, term])
            match += exact[user, term].conjugate() * terms[user, term]
        size = math.sqrt(energy) + 1e-60
        for term in range(TERMS):  # A late echo's term could be too large for the word.
            size = max(size, abs(exact[user, term]) / TERM_LIMITS[term])
        factor = _direction(match) * (1 / size)
        for term in range(TERMS):
            wanted[user, term] = exact[user, term] * factor
            error = power_of(wanted[user, term] - terms[user, term]) + doubts[user, term]
            if error > most:
                worst, most = user * TERMS + term, error
    return worst, math.sqrt(most)


@kernel
def _options(
    gains: np.ndarray, terms: np.ndarray, basis: np.ndarray, error: float
) -> tuple[complex, float, complex, float]:
    """`_align` without the shapes, and with them."""
    plain = _align(gains, np.ones((2, POINTS), np.complex128), error)
    return plain + _align(gains, combine(terms, basis), error)


@kernel
def _sizes(gains: np.ndarray) -> tuple[float, float, bool]:
    """Each user's RMS gain, and whether both bands are flat."""
    first, second = math.sqrt(mean_power(gains[0])), math.sqrt(mean_power(gains[1]))
    flat = abs(gains[0].mean()) > _FLAT * first and abs(gains[1].mean()) > _FLAT * second
    return first, second, flat


@kernel
def best_aligned_rate(gains: np.ndarray) -> float:
    """The rate that alignment would reach once the users knew the shapes."""
    power = mean_power(gains[0]) + mean_power(gains[1])
    return _align(gains, gains * (1 / math.sqrt(power + 1e-30)), 0.0)[1]


def _pays(gains: np.ndarray, aligned_rate: float, code_rate: float) -> bool:
    """Aligning costs power and the other relays' chances, so it must beat joint decoding.

    If it does, it is used however low the code's rate. Joint decoding can fail far below its
    formula's rate, where the users' constellations fall on each other.
    """
    jointly = min(weaker_link_rate(gains.T) - _LONE_GAP, (sum_rate(gains.T) - _SHARED_GAP) / 2)
    hopeful = aligned_rate > code_rate + _LEAST_GAP
    return hopeful and jointly < aligned_rate - _SHARED_GAP


class Steering:
    """``basis`` is that of the shapes, on the forecast's points."""

    def __init__(self, relay: int, basis: np.ndarray) -> None:
        self._relay = relay
        self._basis = np.ascontiguousarray(basis)
        self._projection = np.ascontiguousarray(np.linalg.pinv(basis))
        self._terms = flat_terms()  # As the users have them, if they have missed nothing.
        self._doubts = np.zeros((2, TERMS))  # The squared error that a missed word would leave.
        self._wanted = flat_terms()
        self._words = self._refreshed = 0

    def plan(self, gains: np.ndarray, error: float, code: Choice) -> Plan:
        """For ``gains`` at unit noise, their ratio good to the variance ``error``."""
        user, term, value = self._next_term(gains)
        flat_ratio, flat_rate, shaped_ratio, shaped_rate = _options(
            gains, self._terms, self._basis, error
        )
        shaped = shaped_rate > flat_rate
        ratio, wanted = shaped_ratio if shaped else flat_ratio, 1 + 0j
        first, second, flat = _sizes(gains)
        if flat:
            wanted = best_ratio(first, second, error, code)
            ratio *= wanted * second / first
            aligned = error < _TRUSTED or abs(abs(wanted) - 1) > 1e-6
        else:
            # No other kind of code stands a chance on a rough band unless it is aligned.
            rate = max(flat_rate, shaped_rate)
            aligned = code.kind != LatticeCode.name or _pays(gains, rate, code.rate)
            if not aligned:
                # A turn helps the sum to decode, but hinders decoding both users.
                turn = cmath.rect(1, cmath.phase(flat_ratio))
                ratio, shaped = turn if flat_rate > code.rate else 1 + 0j, False
                wanted = ratio / turn
        word = Feedback(self._relay, ratio, shaped, user, term, value).pack()
        return Plan(word, aligned, cmath.phase(wanted))

    def _next_term(self, gains: np.ndarray) -> tuple[int, int, complex]:
        index, error = _worst_term(gains, self._projection, self._terms, self._doubts, self._wanted)
        self._words += 1
        if error < (_SETTLED if self._words % _REFRESH_EVERY else _URGENT):
            index = self._refreshed = (self._refreshed + 1) % (2 * TERMS)
        user, term = divmod(index, TERMS)
        value = rounded_term(term, self._wanted.item(index))
        change = abs(value - self._terms.item(index)) ** 2
        self._doubts[user, term] = _MISSED * (self._doubts.item(index) + change)
        self._terms[user, term] = value
        return user, term, value
