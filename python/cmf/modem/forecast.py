"""A relay's forecast of both users' channels, from their soundings.

Each gain is modelled as a damped swing, which stands for Doppler fading, plus a random walk, which
stands for the oscillators' phase noise. A Kalman filter runs for each of several such models, and
the one whose forecasts of the users' ratio have lately come truest is believed.
"""

import itertools
import math

import numpy as np

from ..phy.fitting import kernel, power_of

POINTS = 26
"""Carriers, evenly spread over the band, that stand for all of it."""
UNHEARD = 1e30

_DOPPLERS = (0.3, 1.5, 3.0, 6.0, 12.0, 25.0)  # Hz.
_WALKS = (0.01, 0.8)  # Radians² a second.
_MODELS = np.array(
    [(math.tau * f / math.sqrt(2), w) for f, w in itertools.product(_DOPPLERS, _WALKS)]
)
_DAMPING = 0.2
_JITTER = 5e-4  # Radians² that a synthesiser adds to each sounding.
_SLOW_SECONDS = 1.0  # For a link's mean power and its steady rotation.
_SCORE_ROUNDS = 100
_ERRATIC = 0.45


@kernel
def _swing(pace: float, seconds: float) -> tuple[float, float, float, float]:
    """The matrix that carries a gain and its slope forward."""
    rate = pace * math.sqrt(1 - _DAMPING**2)
    decay = math.exp(-_DAMPING * pace * seconds)
    cosine, sine = decay * math.cos(rate * seconds), decay * math.sin(rate * seconds) / rate
    return cosine + _DAMPING * pace * sine, sine, -(pace**2) * sine, cosine - _DAMPING * pace * sine


@kernel
def _filter(
    states: np.ndarray,
    errors: np.ndarray,
    seconds: float,
    power: float,
    measured: np.ndarray,
    variance: float,
) -> None:
    """One step of every model for one user. ``errors`` holds each covariance's three entries."""
    for model in range(len(_MODELS)):
        pace, walk = _MODELS[model]
        a, b, c, d = _swing(pace, seconds)
        # The error relaxes towards the gain's own variance, as the gain forgets its past.
        p, q, r = errors[model, 0] - power, errors[model, 1], errors[model, 2] - power * pace**2
        level = max(a * a * p + 2 * a * b * q + b * b * r + power, 0.0)
        cross = a * c * p + (a * d + b * c) * q + b * d * r
        slope = max(c * c * p + 2 * c * d * q + d * d * r + power * pace**2, 0.0)
        gains, slopes = states[model, 0], states[model, 1]
        level += walk * seconds * power_of(gains[POINTS // 2])
        first, second = level / (level + variance), cross / (level + variance)
        errors[model] = level * (1 - first), cross * (1 - first), slope - second * cross
        for point in range(POINTS):
            gain = a * gains[point] + b * slopes[point]
            surprise = measured[point] - gain
            slopes[point] = c * gains[point] + d * slopes[point] + second * surprise
            gains[point] = gain + first * surprise


@kernel
def _extrapolate(states: np.ndarray, model: int, seconds: float, turns: np.ndarray) -> np.ndarray:
    a, b, _, _ = _swing(_MODELS[model, 0], seconds)
    ahead = np.empty((2, POINTS), np.complex128)
    for user in range(2):
        gains, slopes = states[user, model, 0], states[user, model, 1]
        for point in range(POINTS):
            ahead[user, point] = (a * gains[point] + b * slopes[point]) * turns[user]
    return ahead


@kernel
def _misalignment(forecast: np.ndarray, measured: np.ndarray) -> float:
    """The variance of the relative error in the users' ratio, up to 1."""
    error, size = 0.0, 1e-60
    for point in range(POINTS):
        first = forecast[0, point] * measured[1, point]
        second = forecast[1, point] * measured[0, point]
        error += power_of(first - second)
        size += (power_of(first) + power_of(second)) / 2
    return min(error / size + 1e-6, 1.0)


@kernel
def _update(
    states: np.ndarray,
    errors: np.ndarray,
    slow: np.ndarray,
    last: np.ndarray,
    seconds: float,
    measured: np.ndarray,
    variances: np.ndarray,
) -> None:
    """A row of ``slow`` holds a user's mean power, mean turn, phase, and seconds heard."""
    for user in range(2):
        power, turn, phase, age = slow[user]
        phase += np.angle(turn) * (age.real > 0)
        if variances[user] < UNHEARD:
            age += seconds
            share = seconds / min(age.real, _SLOW_SECONDS)
            now = np.mean(measured[user].real ** 2 + measured[user].imag ** 2)
            power += share * (now - power)
            turn += share * (np.sum(measured[user] * np.conj(last[user])) - turn)
            if age.real == seconds:
                for model in range(len(_MODELS)):
                    errors[user, model] = 1e3 * now, 0.0, now * _MODELS[model, 0] ** 2
            variance = variances[user] + _JITTER * now
        else:
            variance = UNHEARD
        last[user] = measured[user]
        still = measured[user] * np.exp(-1j * phase.real)
        _filter(states[user], errors[user], seconds, power.real, still, variance)
        slow[user] = power, turn, phase, age


@kernel
def _turns(slow: np.ndarray, steps: float) -> np.ndarray:
    return np.exp(1j * (slow[:, 2].real + steps * np.angle(slow[:, 1])))


@kernel
def _score(
    states: np.ndarray,
    turns: np.ndarray,
    seconds: float,
    forecasts: np.ndarray,
    measured: np.ndarray,
    share: float,
    scores: np.ndarray,
) -> None:
    """Judge the ``forecasts`` that were made for now, and replace them with new ones."""
    for model in range(len(_MODELS)):
        if share > 0:
            scores[model] += share * (
                math.log(_misalignment(forecasts[model], measured)) - scores[model]
            )
        forecasts[model] = _extrapolate(states, model, seconds, turns)


class Forecast:
    """Takes a sounding every ``period`` seconds, and is judged ``horizon`` rounds ahead."""

    def __init__(self, period: float, horizon: int) -> None:
        self._period, self._horizon = period, horizon
        self._states = np.zeros((2, len(_MODELS), 2, POINTS), complex)
        self._errors = np.zeros((2, len(_MODELS), 3))
        self._slow = np.zeros((2, 4), complex)
        self._forecasts = np.zeros((horizon, len(_MODELS), 2, POINTS), complex)
        self._made_in = [-math.inf] * horizon
        self._scores = np.zeros(len(_MODELS))
        self._judged = 0
        self._best = _DOPPLERS.index(3.0) * len(_WALKS) + 1
        self._time = -math.inf
        self.latest = np.zeros((2, POINTS), complex)
        """The last sounding; zero for a user that was not heard in it."""

    @property
    def ready(self) -> bool:
        return bool(self._slow[0, 3] and self._slow[1, 3])

    @property
    def error(self) -> float:
        """The usual variance of the relative error in the users' ratio, at the horizon."""
        # The mean of logarithms shrugs off the fades, but falls short of the mean by about this.
        return 1.8 * math.exp(self._scores[self._best]) if self._judged else 0.0

    @property
    def erratic(self) -> bool:
        """Nothing can be foreseen, as when each round fades afresh."""
        return self.error > _ERRATIC

    def hear(self, round: int, time: float, gains: np.ndarray, variances: np.ndarray) -> None:
        """``gains``, of shape (2, POINTS), at ``time`` seconds. A miss has the variance UNHEARD."""
        seconds = min(time - self._time, 4 * self._period)
        _update(self._states, self._errors, self._slow, self.latest, seconds, gains, variances)
        self._time, place = time, round % self._horizon
        judge = self._made_in[place] == round - self._horizon and max(variances.tolist()) < UNHEARD
        self._judged += judge
        share = 1 / min(self._judged, _SCORE_ROUNDS) if judge else 0.0
        turns, ahead = _turns(self._slow, self._horizon), self._horizon * self._period
        _score(self._states, turns, ahead, self._forecasts[place], gains, share, self._scores)
        self._made_in[place] = round if self.ready else -math.inf
        if judge:
            self._best = int(self._scores.argmin())

    def at(self, time: float) -> np.ndarray:
        """Both users' gains, of shape (2, POINTS), at ``time`` seconds."""
        seconds = time - self._time
        turns = _turns(self._slow, seconds / self._period)
        return _extrapolate(self._states, self._best, seconds, turns)
