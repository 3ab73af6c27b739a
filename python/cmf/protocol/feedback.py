"""A-CMF's feedback: both users' weights in 24 bits."""

import cmath
import math

import numpy as np

from ..errors import check_integer
from ..units import to_db

BITS = 24

_TOP_DB = 6.0
_STEP_DB = 0.125
_STEPS = 256


def quantise(weights: np.ndarray) -> int:
    """Two amplitudes, relative to each user's own power, and user B's turn: a byte each."""
    # Amplitudes round down, so that the power limit still holds.
    steps = (math.ceil((_TOP_DB - to_db(abs(w) ** 2)) / _STEP_DB - 1e-6) for w in weights)
    first, second = (min(max(step, 0), _STEPS - 1) for step in steps)
    turn = round(cmath.phase(weights[1] * np.conj(weights[0])) / math.tau * _STEPS) % _STEPS
    return first << 16 | second << 8 | turn


def weights_of(word: int) -> np.ndarray:
    """The pair of weights that a word asks for."""
    first, second, turn = check_integer("feedback", word, 0, 2**BITS - 1).to_bytes(3, "big")
    amplitudes = 10 ** ((_TOP_DB - _STEP_DB * np.array([first, second])) / 20)
    return amplitudes * np.array([1, cmath.exp(1j * math.tau * turn / _STEPS)])


FULL_POWER = quantise(np.ones(2))
"""The word that leaves both users as they are in M-CMF."""
