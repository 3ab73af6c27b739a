"""Finds control bursts whose time and carrier are unknown."""

import functools
from collections.abc import Iterator

import numpy as np
import scipy.fft

from .control import ControlBurst, Sighting
from .correlation import Correlator, turn_back
from .ofdm import BASIC, Offsets

_LAG = 3
_THRESHOLD = 14.0  # Times the score that noise gets on average.
_MAX_CANDIDATES = 4
_FREQUENCY_BINS = 4096


@functools.cache
def _training(burst: ControlBurst) -> np.ndarray:
    return BASIC.modulate(burst.grid(0)[: burst.TRAINING], Offsets())


@functools.cache
def _correlator(burst: ControlBurst, lagged: bool) -> Correlator:
    return Correlator(_training(burst), _LAG * lagged)


def search(burst: ControlBurst, samples: np.ndarray) -> Iterator[tuple[int, float, Sighting]]:
    """Each such burst that lies whole in ``samples``: its start, rough frequency, and itself.

    Strong echoes blur the lagged products. They come with high sample rates, at which a carrier
    offset is too small to blur the samples themselves, so those are searched too.
    """
    starts = (start for lagged in (True, False) for start in _candidates(burst, samples, lagged))
    for start in starts:
        found = samples[start : start + burst.length]
        training = _training(burst).conj()
        spectrum = scipy.fft.fft(found[: len(training)] * training, _FREQUENCY_BINS)
        frequency = (int(np.abs(spectrum).argmax()) / _FREQUENCY_BINS + 0.5) % 1 - 0.5
        sighting = burst.read(found, Offsets(frequency=frequency), max_turn=0.3)
        if sighting is not None:
            yield start, frequency, sighting


def find(burst: ControlBurst, samples: np.ndarray, offsets: Offsets) -> Sighting | None:
    """The burst, on a known carrier. Its delay counts from where ``offsets`` would have it."""
    still = np.empty(len(samples), np.complex64)
    turn_back(samples, offsets.frequency, still)
    for start in _candidates(burst, still, lagged=False):
        sighting = burst.read(still[start : start + burst.length], Offsets(), max_turn=0.3)
        if sighting is not None:
            sighting.estimate.delay += start - offsets.delay
            return sighting
    return None


def _candidates(burst: ControlBurst, samples: np.ndarray, lagged: bool) -> Iterator[int]:
    if (starts := len(samples) - burst.length + 1) <= 0:
        return
    correlator = _correlator(burst, lagged)
    scores = correlator.scores(samples, starts)
    for _ in range(_MAX_CANDIDATES):
        start = int(scores.argmax())
        if scores[start] < _THRESHOLD / correlator.length:
            return
        yield start
        scores[max(start - BASIC.prefix, 0) : start + BASIC.prefix] = 0
