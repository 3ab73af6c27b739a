"""A finer forecast of both users' mean gains, for a flat band and free-running oscillators.

Phase noise turns a gain and its slopes together, and leaves its size alone. The relay's own turns
both users alike. An extended Kalman filter over both users knows this, and so mistakes far less of
that noise for motion than a filter for each gain does. One runs for each of a few Doppler shifts.
"""

import functools
import math

import numpy as np

from ..phy.kernels import kernel, power_of

DOPPLERS = (2.0, 4.0, 8.0)  # Hz.

_WALK = 0.6  # Radians² a second, of each oscillator.
# Poles that approximate Clarke's spectrum, over the largest Doppler shift in radians a second.
_POLES = np.array([-0.35, -0.08 + 0.87j, -0.08 - 0.87j])
_ORDER = len(_POLES)
_SIZE = 4 * _ORDER  # I and Q of two users, each with two derivatives.
_MODES = np.vander(_POLES, increasing=True).T


def _steady_covariance() -> np.ndarray:
    """Of a gain of variance 1 and its derivatives, under white noise in the last."""
    drive = np.linalg.inv(_MODES)[:, -1]
    modal = -np.outer(drive, drive.conj()) / np.add.outer(_POLES, _POLES.conj())
    covariance = (_MODES @ modal @ _MODES.conj().T).real
    return covariance / covariance[0, 0]


_STEADY = _steady_covariance()


@functools.lru_cache(256)
def _transitions(microseconds: int) -> np.ndarray:
    """For each Doppler shift, the matrix that carries a gain and its derivatives forward."""
    growth = np.exp(np.outer(DOPPLERS, _POLES) * math.tau * 1e-6 * microseconds)
    return np.ascontiguousarray(((_MODES * growth[:, None]) @ np.linalg.inv(_MODES)).real)


def transitions(seconds: float) -> np.ndarray:
    return _transitions(round(seconds * 1e6))


@kernel
def _carry(step: np.ndarray, values: np.ndarray) -> None:
    """Apply the transition to each of the four parts of a state, in place."""
    for at in range(0, _SIZE, _ORDER):
        gain, slope, bend = values[at], values[at + 1], values[at + 2]
        for row in range(_ORDER):
            values[at + row] = step[row, 0] * gain + step[row, 1] * slope + step[row, 2] * bend


@kernel
def _add_steady(errors: np.ndarray, powers: np.ndarray, sign: float) -> None:
    for part in range(4):
        at, variance = part * _ORDER, sign * powers[part // 2] / 2
        for row in range(_ORDER):
            for column in range(_ORDER):
                errors[at + row, at + column] += variance * _STEADY[row, column]


@kernel
def _predict(
    state: np.ndarray, errors: np.ndarray, step: np.ndarray, seconds: float, powers: np.ndarray
) -> None:
    # The errors relax towards the gains' own covariance, as the gains forget their past.
    _carry(step, state)
    _add_steady(errors, powers, -1.0)
    for index in range(_SIZE):
        _carry(step, errors[index])
    for index in range(_SIZE):
        _carry(step, errors[:, index])
    _add_steady(errors, powers, 1.0)
    turned = np.empty(_SIZE)  # The state times i: the way in which phase noise moves it.
    for at in range(0, _SIZE, 2 * _ORDER):
        for index in range(at, at + _ORDER):
            turned[index], turned[index + _ORDER] = -state[index + _ORDER], state[index]
    for row in range(_SIZE):
        for column in range(_SIZE):
            oscillators = 2 if (row < _SIZE // 2) == (column < _SIZE // 2) else 1
            errors[row, column] += oscillators * _WALK * seconds * turned[row] * turned[column]


@kernel
def _observe(state: np.ndarray, errors: np.ndarray, at: int, value: float, noise: float) -> None:
    cross = errors[at].copy()
    scale, surprise = 1 / (max(cross[at], 0.0) + noise), value - state[at]
    for row in range(_SIZE):
        state[row] += cross[row] * scale * surprise
        for column in range(_SIZE):
            errors[row, column] -= cross[row] * cross[column] * scale


@kernel
def update(
    states: np.ndarray,
    errors: np.ndarray,
    steps: np.ndarray,
    seconds: float,
    powers: np.ndarray,
    gains: np.ndarray,
    variances: np.ndarray,
) -> None:
    """Take a sounding, so long after the last, of links with those mean powers."""
    for model in range(len(states)):
        state, error = states[model], errors[model]
        if error[0, 0] == 0:
            _add_steady(error, powers, 1.0)
        else:
            _predict(state, error, steps[model], seconds, powers)
        for user in range(2):
            mean, at = gains[user].mean(), 2 * user * _ORDER
            noise = variances[user] / 2 + 1e-4 * power_of(mean) + 1e-30
            _observe(state, error, at, mean.real, noise)
            _observe(state, error, at + _ORDER, mean.imag, noise)


@kernel
def refine(gains: np.ndarray, state: np.ndarray, step: np.ndarray) -> None:
    """Scale a forecast of both users' bands, so that their means are the state's after ``step``."""
    ahead = state.copy()
    _carry(step, ahead)
    for user in range(2):
        mean, at = gains[user].mean(), 2 * user * _ORDER
        scale = complex(ahead[at], ahead[at + _ORDER]) * mean.conjugate() / (power_of(mean) + 1e-60)
        for point in range(gains.shape[1]):
            gains[user, point] *= scale


class FlatForecast:
    """What `update` works on: a state and its errors for each Doppler shift."""

    def __init__(self) -> None:
        self.states = np.zeros((len(DOPPLERS), _SIZE))
        self.errors = np.zeros((len(DOPPLERS), _SIZE, _SIZE))
