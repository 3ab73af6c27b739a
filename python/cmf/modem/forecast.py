"""A relay's forecast of both users' channels, from their soundings.

swings.py runs a filter for each of several models, and flat_forecast.py refines some of them. The
candidate that has best foretold the users' ratio is believed.
"""

import math

import numpy as np

from ..phy.kernels import kernel, power_of
from . import flat_forecast, swings
from .flat_forecast import FlatForecast, refine, transitions
from .swings import MODELS, POINTS, UNHEARD, extrapolate, mean_power, turns_after

__all__ = ["POINTS", "UNHEARD", "Forecast"]

# The model of each candidate. The last few are those that the flat forecasts refine.
_REFINED = [swings.DOPPLERS.index(f) * len(swings.WALKS) + 1 for f in (3.0, 6.0, 12.0)]
_MODEL_OF = np.array([*range(len(MODELS)), *_REFINED])
_CANDIDATES = len(_MODEL_OF)
_SCORE_ROUNDS = 120
_USUAL = len(MODELS) + flat_forecast.DOPPLERS.index(4.0)  # People walk, and crystals run free.
_USUAL_IF_SHARED = 0  # Radios on one reference mostly stand still.
_HEAD_START = 20.0  # Their lead in the sum of the scores. A few rounds would pick a model by luck.
_MEAN_OVER_TYPICAL = 1.8  # A mean of logarithms shrugs off the fades, but comes out so much lower.
_ERRATIC = 0.45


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
def _judge(
    forecasts: np.ndarray, measured: np.ndarray, powers: np.ndarray, past: float, scores: np.ndarray
) -> float:
    """Score the forecasts that were made for now. Returns the rounds that the scores stand for.

    A round counts less if a link has faded, since nobody would steer for it then.
    """
    weight = 1.0
    for user in range(2):
        weight = min(weight, mean_power(measured[user]) / powers[user] + 1e-6)
    rounds = min(past + weight, _SCORE_ROUNDS)
    for index in range(_CANDIDATES):
        error = math.log(_misalignment(forecasts[index], measured))
        scores[index] += weight / rounds * (error - scores[index])
    return rounds


@kernel
def _favourite(scores: np.ndarray, rounds: float, usual: int) -> int:
    best, least = usual, scores[usual] - _HEAD_START / rounds
    for index in range(_CANDIDATES):
        if scores[index] < least:
            best, least = index, scores[index]
    return best


@kernel
def _foretell(
    states: np.ndarray,
    slow: np.ndarray,
    flat_states: np.ndarray,
    flat_steps: np.ndarray,
    seconds: float,
    soundings: float,
    first: int,
    forecasts: np.ndarray,
) -> None:
    """Fill ``forecasts`` with those of the candidates from the ``first`` on."""
    turns, pace, a, b = turns_after(slow, soundings), 0.0, 0.0, 0.0
    for place in range(len(forecasts)):
        model, flat = _MODEL_OF[first + place], first + place - len(MODELS)
        if MODELS[model, 0] != pace:
            pace = MODELS[model, 0]
            a, b, _, _ = swings.swing(pace, seconds)
        extrapolate(states, model, a, b, turns, forecasts[place])
        if flat >= 0:
            refine(forecasts[place], flat_states[flat], flat_steps[flat])


@kernel
def _learn(
    states: np.ndarray,
    errors: np.ndarray,
    slow: np.ndarray,
    last: np.ndarray,
    flat_states: np.ndarray,
    flat_errors: np.ndarray,
    scores: np.ndarray,
    flat_steps: np.ndarray,
    seconds: float,
    gains: np.ndarray,
    variances: np.ndarray,
    forecasts: np.ndarray,
    due: bool,
    judged: float,
    usual: int,
) -> tuple[bool, float, int, float]:
    """Take a sounding, and judge the ``forecasts`` by it if they are ``due`` now.

    Returns whether both users have ever been heard, the rounds judged, the best candidate, and the
    error that the sounding's own noise would seem to give it.
    """
    swings.update(states, errors, slow, last, seconds, gains, variances)
    if not (slow[0, 3].real and slow[1, 3].real):
        return False, judged, usual, 0.0
    powers = np.empty(2)
    powers[0], powers[1] = slow[0, 0].real, slow[1, 0].real
    flat_forecast.update(flat_states, flat_errors, flat_steps, seconds, powers, gains, variances)
    if due and max(variances[0], variances[1]) < UNHEARD:
        judged = _judge(forecasts, gains, powers, judged, scores)
    blur = variances[0] / powers[0] + variances[1] / powers[1]
    return True, judged, _favourite(scores, judged, usual) if judged else usual, blur


class Forecast:
    """Takes a sounding every ``period`` seconds, and is judged ``horizon`` rounds ahead."""

    def __init__(self, period: float, horizon: int, shared_reference: bool = False) -> None:
        self._period, self._horizon = period, horizon
        self._forecasts = list(np.zeros((horizon, _CANDIDATES, 2, POINTS), complex))
        self._made_in = [-math.inf] * horizon
        self._scores = np.zeros(_CANDIDATES)
        self._judged = self._blur = 0.0
        self._best = self._usual = _USUAL_IF_SHARED if shared_reference else _USUAL
        self._time = -math.inf
        self.latest = np.zeros((2, POINTS), complex)
        """The last sounding; zero for a user that was not heard in it."""
        self.ready = False
        """Both users have been heard."""
        self.error = 0.0
        """The usual variance of the relative error in the users' ratio, at the horizon."""
        states, slow = np.zeros((2, len(MODELS), 2, POINTS), complex), np.zeros((2, 4), complex)
        errors, flat = np.zeros((2, len(MODELS), 3)), FlatForecast()
        self._filters = states, errors, slow, self.latest, flat.states, flat.errors, self._scores
        self._states = states, slow, flat.states

    @property
    def own_error(self) -> float:
        """``error``, less what is due to the noise in the soundings that judged it."""
        return max(self.error - _MEAN_OVER_TYPICAL * self._blur, self.error / 4)

    @property
    def erratic(self) -> bool:
        """Nothing can be foreseen, as when each round fades afresh."""
        return self.error > _ERRATIC

    def hear(self, round: int, time: float, gains: np.ndarray, variances: np.ndarray) -> None:
        """``gains``, of shape (2, POINTS), at ``time`` seconds. A miss has the variance UNHEARD."""
        seconds, place = min(time - self._time, 4 * self._period), round % self._horizon
        forecasts, due = self._forecasts[place], self._made_in[place] == round - self._horizon
        sounding = transitions(seconds), seconds, gains, variances
        self.ready, self._judged, self._best, blur = _learn(
            *self._filters, *sounding, forecasts, due, self._judged, self._usual
        )
        self._time = time
        self._blur = blur if blur < 1 else self._blur
        if self._judged:
            self.error = _MEAN_OVER_TYPICAL * math.exp(self._scores.item(self._best))
        if self.ready:
            self._look_ahead(self._horizon * self._period, 0, forecasts)
            self._made_in[place] = round

    def at(self, time: float) -> np.ndarray:
        """Both users' gains, of shape (2, POINTS), at ``time`` seconds."""
        gains = np.empty((1, 2, POINTS), complex)
        self._look_ahead(time - self._time, self._best, gains)
        return gains[0]

    def _look_ahead(self, seconds: float, first: int, forecasts: np.ndarray) -> None:
        soundings = seconds / self._period
        _foretell(*self._states, transitions(seconds), seconds, soundings, first, forecasts)
