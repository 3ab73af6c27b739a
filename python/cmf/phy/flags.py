"""Flags: chirps that fill one mini-slot and carry nothing but their presence."""

import numpy as np
import scipy.fft

from .ofdm import Offsets, shift

MINI_SLOT = 40
RACE = 0
"""The kind of flag that relays race with. The kinds above it ask for a code rate."""

_SIZE = 32
_PREFIX = 4
_CARRIERS = np.array([k for k in range(-13, 14) if k != 0])
_ROOTS = np.array([1, 2, 4, 5, 7, 8, 10, 11])
_CHIRPS = np.exp(1j * np.pi * _ROOTS[:, None] * _CARRIERS * (_CARRIERS + 1) / 27)
_DELAYS = np.linspace(-2, 2, 9) + _PREFIX / 2
_TEMPLATES = np.conj(_CHIRPS[:, None] * np.exp(-2j * np.pi * _DELAYS[:, None] * _CARRIERS / _SIZE))
_BOOST = 2  # A chirp 6 dB louder than data still has lower peaks.
# The share of a slot's energy that must match. Noise passes once in about 60,000 slots, at any
# level, and a tone never.
_THRESHOLD = 0.4


def modulate(kind: int, offsets: Offsets) -> np.ndarray:
    bins = np.zeros(_SIZE, np.complex64)
    bins[_CARRIERS] = (
        _BOOST * _CHIRPS[kind] * np.exp(-2j * np.pi * _CARRIERS * offsets.delay / _SIZE)
    )
    body = scipy.fft.ifft(bins, norm="ortho")
    samples = np.concatenate([body[-_PREFIX:], body])
    shift(samples[None], offsets.frequency, offsets.phase, 0)
    return samples


def detect(samples: np.ndarray, offsets: Offsets, kinds: range) -> list[tuple[int, int]]:
    """The (mini-slot, kind) of each flag in a whole number of mini-slots."""
    start = _PREFIX // 2
    windows = samples.reshape(-1, MINI_SLOT)[:, start : start + _SIZE].astype(np.complex64)
    shift(windows, -offsets.frequency, 0.0, MINI_SLOT)
    spectra = scipy.fft.fft(windows)[:, _CARRIERS].astype(complex)
    energies = np.sum(np.abs(spectra) ** 2, axis=1) * len(_CARRIERS)
    matches = np.abs(np.einsum("sc,kdc->skd", spectra, _TEMPLATES[kinds])).max(axis=2) ** 2
    found = np.flatnonzero(matches.max(axis=1) > _THRESHOLD * energies)
    return [(int(slot), kinds[matches[slot].argmax()]) for slot in found]
