"""The paths from one antenna to another: their delays, and their gains as time goes by."""

import math
from dataclasses import dataclass

import numba
import numpy as np

from ..units import from_db
from .fading import SINUSOIDS

_ECHOES = ((1.0, -15.0), (2.5, -20.0))  # Delay over the longest direct path's, and dB.
_KNOTS_A_CYCLE = 200  # Straight lines between so many knots are true to -80 dB.
_KNOTS_AT_ONCE = 64


@dataclass(frozen=True)
class Profile:
    """A power delay profile: each path's delay in nanoseconds, and its mean power in dB."""

    delays_ns: tuple[float, ...]
    levels_db: tuple[float, ...]

    @property
    def powers(self) -> np.ndarray:
        """Each path's share of the whole."""
        powers = np.array([from_db(level) for level in self.levels_db])
        return powers / powers.sum()


PROFILES = {
    "flat": Profile((0,), (0,)),
    # 3GPP TS 36.104, annex B.2: extended pedestrian A, vehicular A and typical urban.
    "epa": Profile((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8)),
    "eva": Profile(
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9),
    ),
    "etu": Profile(
        (0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7)
    ),
}


class Paths:
    """Paths whose gains are sums of sinusoids. Times are in nominal samples.

    ``delays`` count from the first path, and rise. ``amplitudes`` and ``frequencies``, in cycles a
    sample, have a row for each path and a column for each sinusoid.
    """

    def __init__(self, delays: np.ndarray, amplitudes: np.ndarray, frequencies: np.ndarray) -> None:
        self.delays = delays
        self._amplitudes, self._frequencies = amplitudes, frequencies
        fastest = float(np.abs(frequencies).max())
        self.spacing = 1 / (_KNOTS_A_CYCLE * max(fastest, 1e-18))
        """Samples between the knots at which gains are worked out."""
        self._first, self._knots = 0, np.zeros((0, len(delays)), np.complex64)

    def gains(self, time: float) -> np.ndarray:
        """Each path's gain at that time."""
        return (self._amplitudes * np.exp(2j * np.pi * self._frequencies * time)).sum(axis=1)

    def knots(self, begin: float, end: float) -> tuple[float, np.ndarray]:
        """The time of a first knot, and the gains from there on, at least over the span given."""
        first, last = math.floor(begin / self.spacing), math.floor(end / self.spacing) + 2
        if first < self._first or last > self._first + len(self._knots):
            count = max(last - first, _KNOTS_AT_ONCE)
            turns = self._frequencies * self.spacing
            self._first, self._knots = first, _sum_sinusoids(self._amplitudes, turns, first, count)
        return self._first * self.spacing, self._knots


@numba.njit(cache=True, nogil=True, fastmath=True)
def _sum_sinusoids(amplitudes: np.ndarray, turns: np.ndarray, first: int, count: int) -> np.ndarray:
    phasors = amplitudes * np.exp(2j * np.pi * turns * first)
    steps = np.exp(2j * np.pi * turns)
    knots = np.empty((count, len(amplitudes)), np.complex64)
    for knot in range(count):
        for path in range(len(amplitudes)):
            total = 0j
            for sinusoid in range(amplitudes.shape[1]):
                total += phasors[path, sinusoid]
                phasors[path, sinusoid] *= steps[path, sinusoid]
            knots[knot, path] = total
    return knots


def scattered_paths(
    rng: np.random.Generator, profile: Profile, samp_rate: float, doppler: float, rician: float
) -> Paths:
    """One draw of a room, of unit mean power, by Clarke's model.

    Each path is a sum of equal waves with random phases, one from each sector around the antenna.
    So its autocorrelation is J0(2π ``doppler`` t), over time as well as over draws. With no
    ``doppler`` it stands still. A steady line of sight joins the first path, with ``rician``
    times the power of all the scatter.
    """
    shape = len(profile.delays_ns), SINUSOIDS
    angles = np.pi * (np.arange(SINUSOIDS) + rng.random(shape)) / SINUSOIDS
    powers = profile.powers[:, None] / SINUSOIDS / (1 + rician)
    scatter = np.sqrt(powers) * np.exp(2j * np.pi * rng.random(shape))
    sight = np.zeros(len(scatter), complex)
    sight[0] = math.sqrt(rician / (1 + rician)) * np.exp(2j * np.pi * rng.random())
    return Paths(
        np.array(profile.delays_ns) * 1e-9 * samp_rate,
        np.column_stack([scatter, sight]),
        np.column_stack([doppler / samp_rate * np.cos(angles), np.zeros(len(scatter))]),
    )


def echoing_paths(rng: np.random.Generator, longest_path: float) -> Paths:
    """A direct path and two weak echoes, all steady, of unit power across the occupied band."""
    delays = np.array([0, *(delay * longest_path for delay, _ in _ECHOES)])
    echoes = [10 ** (level / 20) * np.exp(2j * np.pi * rng.random()) for _, level in _ECHOES]
    gains = np.array([1, *echoes])
    response = np.exp(-2j * np.pi * np.outer(np.linspace(-0.41, 0.41, 53), delays)) @ gains
    gains /= np.sqrt(np.mean(np.abs(response) ** 2))
    return Paths(delays, gains[:, None], np.zeros((len(gains), 1)))


def direct_path() -> Paths:
    """One steady path of gain 1."""
    return Paths(np.zeros(1), np.ones((1, 1), complex), np.zeros((1, 1)))
