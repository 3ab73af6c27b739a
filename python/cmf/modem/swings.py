"""Kalman filters for both users' gains, one for each of several models of how they change.

Each gain is modelled as a damped swing, which stands for Doppler fading, plus a random walk, which
stands for the oscillators' phase noise. ``states`` has the shape (users, models, 2, POINTS): gains
and slopes. A row of ``slow`` holds a user's mean power, mean turn, phase, and seconds heard.
"""

import cmath
import itertools
import math

import numpy as np

from ..phy.kernels import kernel, power_of

POINTS = 26
"""Carriers, evenly spread over the band, that stand for all of it."""
UNHEARD = 1e30

DOPPLERS = (0.3, 1.5, 3.0, 6.0, 12.0, 25.0)  # Hz.
WALKS = (0.01, 0.8)  # Radians² a second.
MODELS = np.array([(math.tau * f / math.sqrt(2), w) for f, w in itertools.product(DOPPLERS, WALKS)])

_DAMPING = 0.2
_JITTER = 5e-4  # Radians² that a synthesiser adds to each sounding.
_SLOW_SECONDS = 1.0  # For a link's mean power and its steady rotation.


@kernel
def swing(pace: float, seconds: float) -> tuple[float, float, float, float]:
    """The matrix that carries a gain and its slope forward."""
    rate = pace * math.sqrt(1 - _DAMPING**2)
    decay = math.exp(-_DAMPING * pace * seconds)
    cosine, sine = decay * math.cos(rate * seconds), decay * math.sin(rate * seconds) / rate
    return cosine + _DAMPING * pace * sine, sine, -(pace**2) * sine, cosine - _DAMPING * pace * sine


@kernel
def swings(seconds: float) -> np.ndarray:
    """Every model's, as rows."""
    steps, step = np.empty((len(MODELS), 4)), (1.0, 0.0, 0.0, 1.0)
    for model in range(len(MODELS)):
        if model % len(WALKS) == 0:
            step = swing(MODELS[model, 0], seconds)
        steps[model, 0], steps[model, 1], steps[model, 2], steps[model, 3] = step
    return steps


@kernel
def mean_power(gains: np.ndarray) -> float:
    total = 0.0
    for point in range(POINTS):
        total += power_of(gains[point])
    return total / POINTS


@kernel
def _filter(
    states: np.ndarray,
    errors: np.ndarray,
    seconds: float,
    steps: np.ndarray,
    power: float,
    measured: np.ndarray,
    variance: float,
) -> None:
    """One step of every model for one user. ``errors`` holds each covariance's three entries."""
    for model in range(len(MODELS)):
        pace, walk = MODELS[model, 0], MODELS[model, 1]
        a, b, c, d = steps[model, 0], steps[model, 1], steps[model, 2], steps[model, 3]
        # The error relaxes towards the gain's own variance, as the gain forgets its past.
        p, q, r = errors[model, 0] - power, errors[model, 1], errors[model, 2] - power * pace**2
        level = max(a * a * p + 2 * a * b * q + b * b * r + power, 0.0)
        cross = a * c * p + (a * d + b * c) * q + b * d * r
        slope = max(c * c * p + 2 * c * d * q + d * d * r + power * pace**2, 0.0)
        gains, slopes = states[model, 0], states[model, 1]
        level += walk * seconds * power_of(gains[POINTS // 2])
        first, second = level / (level + variance), cross / (level + variance)
        errors[model, 0], errors[model, 1] = level * (1 - first), cross * (1 - first)
        errors[model, 2] = slope - second * cross
        for point in range(POINTS):
            gain = a * gains[point] + b * slopes[point]
            surprise = measured[point] - gain
            slopes[point] = c * gains[point] + d * slopes[point] + second * surprise
            gains[point] = gain + first * surprise


@kernel
def update(
    states: np.ndarray,
    errors: np.ndarray,
    slow: np.ndarray,
    last: np.ndarray,
    seconds: float,
    measured: np.ndarray,
    variances: np.ndarray,
) -> None:
    """Take a sounding, so long after the ``last``, which it replaces."""
    steps, still = swings(seconds), np.empty(POINTS, np.complex128)
    for user in range(2):
        power, turn = slow[user, 0].real, slow[user, 1]
        phase, age, variance = slow[user, 2].real, slow[user, 3].real, UNHEARD
        phase += cmath.phase(turn) * (age > 0)
        back, lag = complex(math.cos(phase), -math.sin(phase)), 0j
        for point in range(POINTS):
            gain = measured[user, point]
            lag += gain * last[user, point].conjugate()
            last[user, point], still[point] = gain, gain * back
        if variances[user] < UNHEARD:
            age += seconds
            share, now = seconds / min(age, _SLOW_SECONDS), mean_power(measured[user])
            power, turn = power + share * (now - power), turn + share * (lag - turn)
            if age == seconds:
                for model in range(len(MODELS)):
                    errors[user, model, 0], errors[user, model, 1] = 1e3 * now, 0.0
                    errors[user, model, 2] = now * MODELS[model, 0] ** 2
            variance = variances[user] + _JITTER * now
        _filter(states[user], errors[user], seconds, steps, power, still, variance)
        slow[user, 0], slow[user, 1], slow[user, 2], slow[user, 3] = power, turn, phase, age


@kernel
def turns_after(slow: np.ndarray, soundings: float) -> tuple[complex, complex]:
    """Where each user's steady rotation will have got to."""
    first = slow[0, 2].real + soundings * cmath.phase(slow[0, 1])
    second = slow[1, 2].real + soundings * cmath.phase(slow[1, 1])
    return complex(math.cos(first), math.sin(first)), complex(math.cos(second), math.sin(second))


@kernel
def extrapolate(
    states: np.ndarray, model: int, a: float, b: float, turns: tuple, ahead: np.ndarray
) -> None:
    """``a`` and ``b`` are the top row of the model's `swing`."""
    for user in range(2):
        gains, slopes = states[user, model, 0], states[user, model, 1]
        for point in range(POINTS):
            ahead[user, point] = (a * gains[point] + b * slopes[point]) * turns[user]
