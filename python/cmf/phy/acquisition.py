"""Finds beacons whose time and carrier are unknown, and measures those that decode."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft

from . import ofdm
from .control import BEACON
from .estimation import ChannelEstimate, Estimator
from .ofdm import Offsets

_TRAINING = ofdm.modulate(BEACON.grid(0)[:2], Offsets())
_LAG = 3
# The product of a sample and an earlier one's conjugate is the same at any carrier offset but for
# a constant turn, so one correlation covers them all. Without its mean, it is blind to tones.
_PRODUCTS = _TRAINING[_LAG:] * _TRAINING[:-_LAG].conj()
_PRODUCTS = (_PRODUCTS - _PRODUCTS.mean()) / np.linalg.norm(_PRODUCTS - _PRODUCTS.mean())
_THRESHOLD = 14 / len(_PRODUCTS)
_MAX_CANDIDATES = 4
_FREQUENCY_BINS = 4096

_WHOLE_BEACON = Estimator(np.arange(BEACON.layout.symbols * ofdm.WIDTH), BEACON.layout.symbols)


@dataclass
class Sighting:
    """A decoded beacon. Its delay and frequency are errors, left after the offsets assumed."""

    word: int
    estimate: ChannelEstimate


def read_beacon(samples: np.ndarray, offsets: Offsets, max_turn: float = 0.0) -> Sighting | None:
    grid = ofdm.demodulate(samples, offsets)
    word = BEACON.decode(grid, max_turn)
    if word is None:
        return None
    # Once it is decoded, every cell of it is a pilot.
    return Sighting(word, _WHOLE_BEACON(grid, BEACON.grid(word).ravel(), 0.5))


def search(samples: np.ndarray) -> Iterator[tuple[int, float, Sighting]]:
    """Each beacon that lies whole in ``samples``: its start, its rough frequency, and itself."""
    for start in _candidates(samples):
        beacon = samples[start : start + BEACON.layout.length]
        spectrum = scipy.fft.fft(beacon[: len(_TRAINING)] * _TRAINING.conj(), _FREQUENCY_BINS)
        frequency = (int(np.abs(spectrum).argmax()) / _FREQUENCY_BINS + 0.5) % 1 - 0.5
        sighting = read_beacon(beacon, Offsets(frequency=frequency), max_turn=0.3)
        if sighting is not None:
            yield start, frequency, sighting


def _candidates(samples: np.ndarray) -> Iterator[int]:
    starts = len(samples) - BEACON.layout.length + 1
    peak = float(np.abs(samples).max(initial=0))
    if starts <= 0 or peak < 1e-20:
        return
    samples = samples / np.float32(peak)
    products = samples[_LAG:] * samples[:-_LAG].conj()
    size = scipy.fft.next_fast_len(len(products))
    spectrum = scipy.fft.fft(products, size) * scipy.fft.fft(_PRODUCTS, size).conj()
    matches = np.abs(scipy.fft.ifft(spectrum)[:starts]) ** 2
    totals = np.concatenate([[0], np.cumsum(np.abs(products) ** 2, dtype=float)])
    energies = totals[len(_PRODUCTS) :][:starts] - totals[:starts]
    scores = matches / (energies + 1e-9 * totals[-1] + 1e-30)
    for _ in range(_MAX_CANDIDATES):
        start = int(scores.argmax())
        if scores[start] < _THRESHOLD:
            return
        yield start
        scores[max(start - ofdm.PREFIX, 0) : start + ofdm.PREFIX] = 0
