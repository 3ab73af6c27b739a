"""A-CMF's weights on each carrier, and the feedback from which a user works them out.

The relay describes both channels' *shapes* across the band, S1 and S2, a term at a time, and in
every round sends the one ratio r that is left. User A sends with c S2 and user B with c r S1, so
both arrive with the same gain on every carrier. The real factor c spends their power well.
"""

import cmath
import functools
import math
from typing import NamedTuple

import numpy as np

from ..phy.kernels import kernel, power_of
from ..phy.layout import Layout
from ..phy.ofdm import Numerology
from ..phy.profiles import covariance
from ..protocol.messages import MAX_RELAYS
from .fields import Fields

TERMS = 16
TERM_STEPS = np.repeat([1 / 63, 1 / 126, 1 / 252, 1 / 252], 4)
"""Later terms are smaller, and are sent more finely."""
TERM_LIMITS = 63 * TERM_STEPS

_WORD = Fields(relay=3, shaped=1, balance=7, turn=7, user=1, term=4, real=7, imaginary=7)
_MIDDLE = 64
_BALANCE_STEP_DB = 0.25
_TURNS = 128
_HOLD_ROUNDS = 3  # Weights that are a little stale still beat none.


def _steps(value: float, step: float) -> int:
    return _MIDDLE + round(min(max(value / step, -_MIDDLE), _MIDDLE - 1))


def rounded_term(term: int, value: complex) -> complex:
    """The value as the users will get it."""
    step = TERM_STEPS.item(term)
    return complex(_steps(value.real, step) - _MIDDLE, _steps(value.imag, step) - _MIDDLE) * step


class Feedback(NamedTuple):
    relay: int
    ratio: complex = 1
    """r: user B's weight over user A's, apart from the shapes."""
    shaped: bool = False
    """Whether to use the shapes, or the same weight on every carrier."""
    user: int = 0
    term: int = 0
    value: complex = 1
    """The new value of that term of that user's shape."""

    def pack(self) -> int:
        step = TERM_STEPS.item(self.term)
        return _WORD.pack(
            relay=self.relay,
            shaped=self.shaped,
            balance=_steps(20 * math.log10(abs(self.ratio) + 1e-9), _BALANCE_STEP_DB),
            turn=round(cmath.phase(self.ratio) / math.tau * _TURNS),
            user=self.user,
            term=self.term,
            real=_steps(self.value.real, step),
            imaginary=_steps(self.value.imag, step),
        )

    @classmethod
    def parse(cls, word: int) -> "Feedback":
        fields = _WORD.unpack(word)
        size = 10 ** ((fields["balance"] - _MIDDLE) * _BALANCE_STEP_DB / 20)
        ratio = cmath.rect(size, math.tau * fields["turn"] / _TURNS)
        value = complex(fields["real"] - _MIDDLE, fields["imaginary"] - _MIDDLE)
        value *= TERM_STEPS.item(fields["term"])
        return cls(
            fields["relay"], ratio, bool(fields["shaped"]), fields["user"], fields["term"], value
        )


@functools.cache
def shape_basis(numerology: Numerology) -> np.ndarray:
    """Shape (terms, carriers), orthogonal and of mean power 1: a constant, then the likeliest."""
    delays = np.linspace(-4, 10, 121)
    powers = np.exp(-np.abs(delays) / np.where(delays < 0, 0.75, 1.5))
    spread = covariance(numerology.carriers / numerology.size, delays, powers)
    varying = np.eye(numerology.width) - 1 / numerology.width
    vectors = np.linalg.eigh(varying @ spread @ varying)[1].T[::-1][: TERMS - 1]
    # An eigenvector's phase is arbitrary, and every node must have the same.
    vectors = vectors * np.exp(-1j * np.angle(vectors[:, :1]))
    return np.vstack([np.ones(numerology.width), vectors * math.sqrt(numerology.width)])


def flat_terms() -> np.ndarray:
    """The terms of both users' shapes before any feedback."""
    terms = np.zeros((2, TERMS), complex)
    terms[:, 0] = 1
    return terms


@kernel
def combine(terms: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Rows of ``terms`` times ``basis``. BLAS's threads would cost more than so small a product."""
    rows = np.zeros((len(terms), basis.shape[1]), np.complex128)
    for row in range(len(terms)):
        for term in range(len(basis)):
            weight, vector, out = terms[row, term], basis[term], rows[row]
            for column in range(len(out)):
                out[column] += weight * vector[column]
    return rows


@kernel
def weights_for(shapes: np.ndarray, ratio: complex) -> np.ndarray:
    """Both users' weights, of shape (2, carriers). Neither's mean power exceeds 1.

    1/c² = λ|S2|² + (1 - λ)|r S1|² gives the highest mean of log |gain|² under the two limits. It
    is best with both limits met; λ keeps clear of 0 and 1, where the weights would not be smooth.
    """
    width = shapes.shape[1]
    weights, powers = np.empty((2, width), np.complex128), np.empty((2, width))
    for column in range(width):
        weights[0, column], weights[1, column] = shapes[1, column], shapes[0, column] * ratio
        for user in range(2):
            powers[user, column] = power_of(weights[user, column]) + 1e-9
    low, high, share, first, second = 0.1, 0.9, 0.5, 0.0, 0.0
    for _ in range(8):
        share, first, second = (low + high) / 2, 0.0, 0.0
        for column in range(width):
            inverse = 1 / (share * powers[0, column] + (1 - share) * powers[1, column])
            first += powers[0, column] * inverse
            second += powers[1, column] * inverse
        low, high = (share, high) if first > second else (low, share)
    scale = width / max(first, second)
    for column in range(width):
        size = math.sqrt(scale / (share * powers[0, column] + (1 - share) * powers[1, column]))
        weights[0, column] *= size
        weights[1, column] *= size
    return weights


@kernel
def _own_weights(
    terms: np.ndarray,
    basis: np.ndarray,
    ratio: complex,
    user: int,
    loads: np.ndarray,
    out: np.ndarray,
) -> None:
    """One user's, turned down if its carriers' ``loads`` would take it past its limit."""
    weights, power = weights_for(combine(terms, basis), ratio)[user], 0.0
    for column in range(len(out)):
        power += loads[column] * power_of(weights[column])
    for column in range(len(out)):
        out[column] = weights[column] * (1 / math.sqrt(max(power, 1.0)))


class UserWeights:
    """One user's copy of what each relay has fed back."""

    def __init__(self, user: int, layout: Layout) -> None:
        self._user, self._numerology = user, layout.numerology
        self._terms = [flat_terms() for _ in range(MAX_RELAYS)]
        self._flat_terms = flat_terms()
        # Pilots are not spread quite evenly, so some carriers bear more of the power.
        loads = np.abs(layout.grid(np.ones(len(layout.data_cells)), user % layout.senders)) ** 2
        self._loads = loads.sum(axis=0, dtype=float) / loads.sum(dtype=float)
        self._weights = self._full_power = np.ones(self._numerology.width, complex)
        self._missed = 0

    def follow(self, word: int | None) -> np.ndarray:
        """The weight of each carrier, given the round's feedback or None if it was missed."""
        if word is None:
            self._missed += 1
            return self._weights if self._missed <= _HOLD_ROUNDS else self._full_power
        feedback, self._missed = Feedback.parse(word), 0
        terms = self._terms[feedback.relay]
        terms[feedback.user, feedback.term] = feedback.value
        used = terms if feedback.shaped else self._flat_terms
        basis, self._weights = shape_basis(self._numerology), np.empty(len(self._loads), complex)
        _own_weights(used, basis, feedback.ratio, self._user, self._loads, self._weights)
        return self._weights
