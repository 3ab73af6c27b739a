"""How well a known wave matches at every place in some samples, in one kernel.

The samples are cut into overlapping pieces, and 16 of those are correlated at once by Fourier
transforms (the overlap-save method).
"""

import numpy as np

from ..lattice.memory import load_rows, store
from ..lattice.simd import WIDTH, Complex, Rows, unrolled
from .fourier import PARTS, places_for, transform, twiddles_for
from .kernels import kernel, phasor, power_of
from .transposing import load_across

_SIZE = 512
_FAINTEST = 1e-20


class Correlator:
    """Looks for ``wave``; or with a ``lag``, for its products of samples so far apart.

    Those products are the same at any carrier offset but for a turn, so one correlation covers all.
    """

    def __init__(self, wave: np.ndarray, lag: int = 0) -> None:
        wanted = wave[lag:] * wave[:-lag].conj() if lag else wave
        wanted = wanted - wanted.mean()  # Without its mean, a lagged template is blind to tones.
        self.length = len(wanted)
        spectrum = np.fft.fft(wanted / np.linalg.norm(wanted), _SIZE) / _SIZE
        tables = spectrum.astype(np.complex64), twiddles_for(_SIZE), places_for(_SIZE)
        self._tables = lag, self.length, *tables

    def scores(self, samples: np.ndarray, starts: int) -> np.ndarray:
        """For each of the first ``starts``, the share of the energy there that is the wave's."""
        if not 0 <= starts <= len(samples) - self.length - self._tables[0] + 1:
            raise ValueError(f"{len(samples)} samples do not have {starts} such places")
        scores = np.zeros(starts, np.float32)
        _score(np.ascontiguousarray(samples, np.complex64), *self._tables, scores)
        return scores


@unrolled
def _conjugate_times(parts: Rows, by: Complex) -> Rows:
    product = Complex(*parts).conjugate() * by
    return np.array([product.real, product.imag])


@kernel
def _score(
    samples: np.ndarray,
    lag: int,
    length: int,
    spectrum: np.ndarray,
    twiddles: np.ndarray,
    places: np.ndarray,
    scores: np.ndarray,
) -> None:
    peak = np.float32(0)
    for part in samples.view(np.float32):
        peak = max(peak, abs(part))
    if peak < _FAINTEST:
        return
    count, scale, hop = len(samples) - lag, np.float32(1 / peak), _SIZE - length + 1
    values, totals = np.zeros(count + _SIZE, np.complex64), np.zeros(count + 1)
    for index in range(count):
        value = samples[index + lag] * scale
        values[index] = value * (samples[index] * scale).conjugate() if lag else value
        totals[index + 1] = totals[index] + power_of(values[index])
    parts, floor = values.view(np.float32), 1e-9 * totals[count] + 1e-30
    room = np.empty((2, _SIZE, 2, WIDTH), np.float32)
    lanes, products = room[0], room[1]
    for first in range(0, len(scores), WIDTH * hop):
        pieces = min((len(scores) - first + hop - 1) // hop, WIDTH)
        for index in range(0, _SIZE, WIDTH // 2):
            store(lanes, index, load_across(parts, 2 * (first + index), 2 * hop, pieces))
        transform(lanes, twiddles)
        # The forward transform of a conjugate has the sizes of the inverse transform.
        for index in range(_SIZE):
            line = load_rows(lanes, places[index], PARTS)
            store(products, index, _conjugate_times(line, spectrum[index]))
        transform(products, twiddles)
        for index in range(hop):
            place = places[index]
            for piece in range(pieces):
                start = first + piece * hop + index
                if start < len(scores):
                    scores[start] = products[place, 0, piece] ** 2 + products[place, 1, piece] ** 2
    for start in range(len(scores)):
        scores[start] /= totals[start + length] - totals[start] + floor


@kernel
def turn_back(samples: np.ndarray, frequency: float, out: np.ndarray) -> None:
    """Take out a carrier of so many cycles a sample."""
    turn, step = 1 + 0j, phasor(-frequency)
    for index in range(len(samples)):
        out[index] = samples[index] * turn
        turn *= step
