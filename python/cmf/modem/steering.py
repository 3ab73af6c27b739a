"""A relay's plan for the users' weights: whether to align them, and what to feed back."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..lattice import Choice, LatticeCode
from ..phy.fitting import kernel, power_of
from ..schemes.band import in_turn_rate
from .aiming import best_ratio
from .forecast import POINTS
from .weights import TERMS, Feedback, combine, flat_terms, weights_for

_CODE_GAP = 0.3  # Bits. Even the best code fails with less to spare.
_SAFE_GAP = 0.9  # Bits. With this much to spare any code gets through.
_FLAT = 0.97  # A band is flat if its mean gain is this much of its RMS.
_TRUSTED = 0.05  # Radians². With a worse forecast, a turn alone is no alignment.
_SETTLED = 0.012  # A term that is off by less is as good as its steps allow.
_REFRESH_EVERY = 4  # Words. A term is repeated in turn, in case a user has missed it.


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
def _align(gains: np.ndarray, shapes: np.ndarray, error: float) -> tuple[complex, float]:
    """The ratio that best aligns the users, given the shapes that they use, and its rate."""
    cross, first, second = 0j, 1e-60, 1e-60
    for point in range(POINTS):
        weight = 1 / (power_of(shapes[0, point]) + power_of(shapes[1, point]) + 1e-9)
        wanted, have = gains[0, point] * shapes[1, point], gains[1, point] * shapes[0, point]
        cross += weight * wanted * np.conj(have)
        first += weight * power_of(wanted)
        second += weight * power_of(have)
    ratio = math.sqrt(first / second) * np.exp(1j * np.angle(cross))
    return ratio, _aligned_rate(gains, weights_for(shapes, ratio), error)


@kernel
def _wanted_terms(gains: np.ndarray, projection: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Each channel's terms at unit size, and turned to change the users' copy least."""
    wanted = combine(gains, projection)
    for user in range(2):
        size = math.sqrt(np.sum(np.abs(wanted[user]) ** 2)) + 1e-60
        wanted[user] *= np.exp(-1j * np.angle(np.sum(wanted[user] * np.conj(terms[user])))) / size
    return wanted


def best_aligned_rate(gains: np.ndarray) -> float:
    """The rate that alignment would reach once the users knew the shapes."""
    return _align(gains, gains / np.sqrt(np.vdot(gains, gains).real / POINTS + 1e-30), 0.0)[1]


class Steering:
    """``basis`` is that of the shapes, on the forecast's points."""

    def __init__(self, relay: int, basis: np.ndarray) -> None:
        self._relay = relay
        self._basis = np.ascontiguousarray(basis)
        self._projection = np.ascontiguousarray(np.linalg.pinv(basis))
        self._terms = flat_terms()  # As the users have them, if they have missed nothing.
        self._flat = np.ones((2, POINTS), complex)
        self._words = self._refreshed = 0

    def plan(self, gains: np.ndarray, error: float, code: Choice) -> Plan:
        """For ``gains`` at unit noise, their ratio good to the variance ``error``."""
        user, term, value = self._next_term(gains)
        ratio, flat_rate = _align(gains, self._flat, error)
        shaped_ratio, shaped_rate = _align(gains, combine(self._terms, self._basis), error)
        shaped = shaped_rate > flat_rate
        ratio, wanted = shaped_ratio if shaped else ratio, 1 + 0j
        sizes = np.sqrt(np.sum(gains.real**2 + gains.imag**2, axis=1) / POINTS)
        if (np.abs(gains.sum(axis=1)) > _FLAT * POINTS * sizes).all():
            wanted = best_ratio(sizes[0], sizes[1], error, code)
            ratio *= wanted * sizes[1] / sizes[0]
            aligned = error < _TRUSTED or abs(abs(wanted) - 1) > 1e-6
        else:
            # Aligning costs power, which is a loss unless this relay needs it and can use it.
            aligned = max(flat_rate, shaped_rate) > code.rate + _CODE_GAP
            if aligned and code.kind == LatticeCode.name:  # No other kind decodes user by user.
                aligned = in_turn_rate(gains.T) < code.rate + _SAFE_GAP
            if not aligned:
                ratio, shaped = cmath.rect(1, cmath.phase(ratio)), False
        feedback = Feedback(self._relay, ratio, shaped)
        return Plan(
            feedback._replace(user=user, term=term, value=value).pack(),
            aligned,
            cmath.phase(wanted),
        )

    def _next_term(self, gains: np.ndarray) -> tuple[int, int, complex]:
        wanted = _wanted_terms(gains, self._projection, self._terms)
        errors = np.abs(wanted - self._terms).ravel()
        index, self._words = int(errors.argmax()), self._words + 1
        if errors[index] < _SETTLED or self._words % _REFRESH_EVERY == 0:
            index = self._refreshed = (self._refreshed + 1) % (2 * TERMS)
        user, term = divmod(index, TERMS)
        exact = Feedback(self._relay, user=user, term=term, value=wanted[user, term])
        value = Feedback.parse(exact.pack()).value
        self._terms[user, term] = value
        return user, term, value
