"""A relay's forecast of both users' channels, from their soundings.

Each gain is modelled as a damped swing, which stands for Doppler fading, plus a random walk, which
stands for the oscillators' phase noise. A Kalman filter runs for each of several such models, and
flat_forecast.py refines some of them. The one that has best foretold the users' ratio is believed.
"""

import itertools
import math

import numpy as np

from ..phy.kernels import kernel, power_of
from .flat_forecast import DOPPLERS as FLAT_DOPPLERS
from .flat_forecast import FlatForecast, refine, transitions

POINTS = 26
"""Carriers, evenly spread over the band, that stand for all of it."""
UNHEARD = 1e30

_DOPPLERS = (0.3, 1.5, 3.0, 6.0, 12.0, 25.0)  # Hz.
_WALKS = (0.01, 0.8)  # Radians² a second.
_MODELS = np.array(
    [(math.tau * f / math.sqrt(2), w) for f, w in itertools.product(_DOPPLERS, _WALKS)]
)
# The models that the flat forecasts refine, which follow them in the list of candidates.
_REFINED = np.array([_DOPPLERS.index(f) * len(_WALKS) + 1 for f in (3.0, 6.0, 12.0)])
_CANDIDATES = len(_MODELS) + len(FLAT_DOPPLERS)
_DAMPING = 0.2
_JITTER = 5e-4  # Radians² that a synthesiser adds to each sounding.
_SLOW_SECONDS = 1.0  # For a link's mean power and its steady rotation.
_SCORE_ROUNDS = 120
_USUAL = len(_MODELS) + FLAT_DOPPLERS.index(4.0)  # People walk about, and crystals run free.
_HEAD_START = 20.0  # Its lead in the sum of the scores. A few rounds would pick a model by luck.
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
    """The variance of the relative error in the users' ratio, up to 1.

    An error in their common size counts a little too, since the race and the claims rest on it.
    """
    error, size, foretold, found = 0.0, 1e-60, 0.0, 1e-60
    for point in range(POINTS):
        first = forecast[0, point] * measured[1, point]
        second = forecast[1, point] * measured[0, point]
        error += power_of(first - second)
        size += (power_of(first) + power_of(second)) / 2
        foretold += power_of(forecast[0, point]) + power_of(forecast[1, point])
        found += power_of(measured[0, point]) + power_of(measured[1, point])
    return min(error / size + 0.1 * ((foretold - found) / (foretold + found)) ** 2 + 1e-6, 1.0)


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
def _candidate(
    index: int,
    states: np.ndarray,
    seconds: float,
    turns: np.ndarray,
    flat_states: np.ndarray,
    flat_steps: np.ndarray,
) -> np.ndarray:
    flat = index - len(_MODELS)
    gains = _extrapolate(states, index if flat < 0 else _REFINED[flat], seconds, turns)
    if flat >= 0:
        refine(gains, flat_states[flat], flat_steps[flat])
    return gains


@kernel
def _foretell(
    states: np.ndarray,
    seconds: float,
    turns: np.ndarray,
    flat_states: np.ndarray,
    flat_steps: np.ndarray,
    forecasts: np.ndarray,
) -> None:
    for index in range(_CANDIDATES):
        forecasts[index] = _candidate(index, states, seconds, turns, flat_states, flat_steps)


@kernel
def _judge(
    forecasts: np.ndarray, measured: np.ndarray, powers: np.ndarray, past: float, scores: np.ndarray
) -> float:
    """Score the forecasts that were made for now. Returns the rounds that the scores stand for.

    A round counts less if a link has faded, since nobody would steer for it then.
    """
    weight = 1.0
    for user in range(2):
        now = np.mean(measured[user].real ** 2 + measured[user].imag ** 2)
        weight = min(weight, now / powers[user] + 1e-6)
    rounds = min(past + weight, _SCORE_ROUNDS)
    for index in range(_CANDIDATES):
        error = math.log(_misalignment(forecasts[index], measured))
        scores[index] += weight / rounds * (error - scores[index])
    return rounds


class Forecast:
    """Takes a sounding every ``period`` seconds, and is judged ``horizon`` rounds ahead."""

    def __init__(self, period: float, horizon: int) -> None:
        self._period, self._horizon = period, horizon
        self._states = np.zeros((2, len(_MODELS), 2, POINTS), complex)
        self._errors = np.zeros((2, len(_MODELS), 3))
        self._slow = np.zeros((2, 4), complex)
        self._forecasts = np.zeros((horizon, _CANDIDATES, 2, POINTS), complex)
        self._made_in = [-math.inf] * horizon
        self._scores = np.zeros(_CANDIDATES)
        self._judged = 0.0
        self._flat = FlatForecast()
        self._best = _USUAL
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
        powers = self._slow[:, 0].real.copy()
        if not self.ready:
            return
        self._flat.hear(seconds, powers, gains, variances)
        forecasts = self._forecasts[place]
        if self._made_in[place] == round - self._horizon and max(variances.tolist()) < UNHEARD:
            self._judged = _judge(forecasts, gains, powers, self._judged, self._scores)
            merits = self._scores.copy()
            merits[_USUAL] -= _HEAD_START / self._judged
            self._best = int(merits.argmin())
        _foretell(*self._towards(self._horizon * self._period), forecasts)
        self._made_in[place] = round

    def at(self, time: float) -> np.ndarray:
        """Both users' gains, of shape (2, POINTS), at ``time`` seconds."""
        return _candidate(self._best, *self._towards(time - self._time))

    def _towards(self, seconds: float) -> tuple:
        """What the kernels need to look so far ahead."""
        turns = _turns(self._slow, seconds / self._period)
        return self._states, seconds, turns, self._flat.states, transitions(seconds)
