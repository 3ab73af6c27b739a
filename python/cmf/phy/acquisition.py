"""Finds control bursts whose time and carrier are unknown."""

import functools
from collections.abc import Iterator

import numpy as np
import scipy.fft

from .control import ControlBurst, Sighting
from .ofdm import BASIC, Offsets

_LAG = 3
_THRESHOLD = 14.0  # Times the score that noise gets on average.
_MAX_CANDIDATES = 4
_FREQUENCY_BINS = 4096


@functools.cache
def _training(burst: ControlBurst) -> np.ndarray:
    return BASIC.modulate(burst.grid(0)[: burst.TRAINING], Offsets())


@functools.cache
def _template(burst: ControlBurst, lagged: bool, size: int) -> tuple[np.ndarray, int]:
    """The conjugate spectrum of what to correlate with, and its length."""
    wanted = _lag_products(_training(burst)) if lagged else _training(burst)
    wanted = wanted - wanted.mean()  # Without its mean, a lagged template is blind to tones.
    return scipy.fft.fft(wanted / np.linalg.norm(wanted), size).conj(), len(wanted)


def _lag_products(samples: np.ndarray) -> np.ndarray:
    """These are the same at any carrier offset but for a turn, so one correlation covers all."""
    return samples[_LAG:] * samples[:-_LAG].conj()


def search(burst: ControlBurst, samples: np.ndarray) -> Iterator[tuple[int, float, Sighting]]:
    """Each such burst that lies whole in ``samples``: its start, rough frequency, and itself.

    Strong echoes blur the lagged products. They come with high sample rates, at which a carrier
    offset is too small to blur the samples themselves, so those are searched too.
    """
    training = _training(burst).conj()
    starts = (start for lagged in (True, False) for start in _candidates(burst, samples, lagged))
    for start in starts:
        found = samples[start : start + burst.length]
        spectrum = scipy.fft.fft(found[: len(training)] * training, _FREQUENCY_BINS)
        frequency = (int(np.abs(spectrum).argmax()) / _FREQUENCY_BINS + 0.5) % 1 - 0.5
        sighting = burst.read(found, Offsets(frequency=frequency), max_turn=0.3)
        if sighting is not None:
            yield start, frequency, sighting


def find(burst: ControlBurst, samples: np.ndarray, offsets: Offsets) -> Sighting | None:
    """The burst, on a known carrier. Its delay counts from where ``offsets`` would have it."""
    turns = np.exp(-2j * np.pi * offsets.frequency * np.arange(len(samples)))
    samples = (samples * turns).astype(np.complex64)
    for start in _candidates(burst, samples, lagged=False):
        sighting = burst.read(samples[start : start + burst.length], Offsets(), max_turn=0.3)
        if sighting is not None:
            sighting.estimate.delay += start - offsets.delay
            return sighting
    return None


def _candidates(burst: ControlBurst, samples: np.ndarray, lagged: bool) -> Iterator[int]:
    starts = len(samples) - burst.length + 1
    peak = float(np.abs(samples).max(initial=0))
    if starts <= 0 or peak < 1e-20:
        return
    samples = samples / np.float32(peak)
    values = _lag_products(samples) if lagged else samples
    size = scipy.fft.next_fast_len(len(values))
    template, length = _template(burst, lagged, size)
    matches = np.abs(scipy.fft.ifft(scipy.fft.fft(values, size) * template)[:starts]) ** 2
    totals = np.concatenate([[0], np.cumsum(np.abs(values) ** 2, dtype=float)])
    energies = totals[length:][:starts] - totals[:starts]
    scores = matches / (energies + 1e-9 * totals[-1] + 1e-30)
    for _ in range(_MAX_CANDIDATES):
        start = int(scores.argmax())
        if scores[start] < _THRESHOLD / length:
            return
        yield start
        scores[max(start - BASIC.prefix, 0) : start + BASIC.prefix] = 0
