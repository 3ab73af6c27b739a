"""Guesses at how a channel's power is spread in delay, and the responses that each one allows."""

from typing import NamedTuple

import numpy as np

from ..lattice.simd import WIDTH
from .ofdm import Numerology

_LEAST_SPREAD = 0.04  # Samples. Anything narrower is flat, to 30 dB.
_SPREAD_STEP = 3.0
_LATE_ECHOES = 3e-3  # Real rooms have weak paths long after a plain decay has died away.
_NEGLIGIBLE = 3e-5  # Of the channel's power.


class Priors(NamedTuple):
    """For each delay profile, the eigenvectors of the channel's covariance on the pilots."""

    spans: np.ndarray
    """Profile h has the vectors from ``spans[h, 0]`` up to ``spans[h, 1]``."""
    strengths: np.ndarray
    """The eigenvalues, for a channel of power 1."""
    on_pilots: np.ndarray
    """Shape (groups, pilots, 2, 16): the real and imaginary parts of 16 vectors at a time.

    The last profile starts a group of its own, and vectors of zeros fill the gaps.
    """
    on_carriers: np.ndarray
    """Shape (vectors, carriers): the same vectors, continued over the whole band."""


def covariance(frequencies: np.ndarray, delays: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """Of a channel of power 1, at ``frequencies`` in cycles a sample."""
    paths = np.exp(-2j * np.pi * np.outer(frequencies, delays))
    return np.einsum("ad,bd->ab", paths * (powers / powers.sum()), paths.conj())


def decaying(spread: float, earliest: float, latest: float) -> tuple[np.ndarray, np.ndarray]:
    """Delays and their powers, which fall away from the strongest path, and faster before it."""
    delays = np.linspace(max(earliest, -5 * spread), min(latest, 10 * spread), 121)
    powers = np.exp(-np.abs(delays) / np.where(delays < 0, spread / 2, spread))
    return delays, powers + _LATE_ECHOES * (delays > 0)


def priors_for(numerology: Numerology, columns: np.ndarray) -> Priors:
    """From one path to a full prefix. All but the last count from the strongest path."""
    prefix, frequencies = numerology.prefix, numerology.carriers / numerology.size
    profiles: list[tuple[np.ndarray, np.ndarray]] = [(np.zeros(1), np.ones(1))]
    spread = _LEAST_SPREAD
    while spread < prefix / 6:
        profiles.append(decaying(spread, -prefix / 4, 7 * prefix / 8))
        spread *= _SPREAD_STEP
    window = np.linspace(-max(prefix * 3 / 8, 8), prefix - numerology.margin / 2, 4 * prefix)
    profiles.append((window, np.ones(len(window))))

    strengths, on_pilots, on_carriers = [], [], []
    for delays, powers in profiles:
        across = covariance(frequencies, delays, powers)[:, columns]
        values, vectors = np.linalg.eigh(across[columns])
        # A few pilots stay unfitted, to show the noise.
        count = min(int(np.sum(values > _NEGLIGIBLE * len(columns))), len(columns) * 3 // 4)
        values, vectors = values[-count:], vectors[:, -count:]
        strengths.append(values)
        on_pilots.append(vectors.T)
        on_carriers.append(np.einsum("cp,pv->vc", across, vectors / values))
    counts = np.array([len(values) for values in strengths])
    starts = np.cumsum(counts) - counts
    starts[-1] += -starts[-1] % WIDTH
    packed = _packed(on_pilots).reshape(-1, WIDTH, len(columns)).transpose(0, 2, 1)
    return Priors(
        np.column_stack([starts, starts + counts]),
        _packed(strengths),
        np.stack([packed.real, packed.imag], axis=2).astype(np.float32, order="C"),
        _packed(on_carriers).astype(np.complex64, order="C"),
    )


def _packed(profiles: list[np.ndarray]) -> np.ndarray:
    parts = np.concatenate(profiles[:-1]), profiles[-1]
    gaps = (np.zeros((-len(part) % WIDTH, *part.shape[1:])) for part in parts)
    return np.concatenate([each for pair in zip(parts, gaps, strict=True) for each in pair])
