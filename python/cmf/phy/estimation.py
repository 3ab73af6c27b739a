"""One sender's channel over a whole burst, from its pilots.

The channel is a delay and a carrier offset times a smooth remainder: a polynomial across the band
plus one along the burst. Terms that do not stand out of the noise are shrunk away, so a flat,
steady channel costs two parameters' worth of noise and a rough one gets the terms that it needs.
"""

import math
from dataclasses import dataclass

import numba
import numpy as np
from numpy.polynomial.legendre import legvander

from .ofdm import CARRIERS, EDGE, FFT_SIZE, PREFIX, SYMBOL, WIDTH

_MAX_SLOPE = math.tau * (PREFIX / 2) / FFT_SIZE  # Radians a carrier: half a prefix of delay.
_FIRST_SYMBOLS = 8  # So few that a carrier offset cannot cancel them while the delay is sought.
_PRESENT = 20.0  # Pilot energy over noise that the search does not find in noise alone.


@dataclass
class ChannelEstimate:
    gains: np.ndarray
    """Shape (symbols, 52)."""
    delay: float
    """Samples."""
    frequency: float
    """Cycles a sample."""
    energy: float
    """Of the pilots as received."""
    residual: float
    """Energy that the fit leaves unexplained."""
    freedom: int
    """How many noise samples make up the residual."""
    frequency_leverage: float
    """Variance of the pilots' times, in samples squared."""

    @property
    def quality(self) -> float:
        """The pilots' total energy over the noise variance."""
        return self.energy / noise_variance([self])

    @property
    def present(self) -> bool:
        return self.quality > _PRESENT

    @property
    def delay_variance(self) -> float:
        """The Cramér-Rao bound, which the estimate is close to."""
        return 1 / (2 * self.quality * (math.tau / FFT_SIZE) ** 2 * EDGE**2 / 3)

    @property
    def frequency_variance(self) -> float:
        return 1 / (2 * self.quality * math.tau**2 * self.frequency_leverage)


def noise_variance(estimates: list[ChannelEstimate]) -> float:
    """Noise and distortion on one subcarrier. The floor keeps a perfect signal's SNR finite."""
    freedom = sum(estimate.freedom for estimate in estimates)
    return sum(e.residual + 1e-6 * e.energy + 1e-24 for e in estimates) / freedom


class Estimator:
    """Fits the channel to pilots at the flat indices ``cells`` of a grid of ``symbols`` rows."""

    def __init__(self, cells: np.ndarray, symbols: int) -> None:
        self._cells = cells
        self._rows, self._columns = np.divmod(cells, WIDTH)
        across = legvander(CARRIERS / EDGE, min(9, len(cells) // 6))
        along = legvander(np.linspace(-1, 1, symbols), min(4, symbols // 6))[:, 1:]
        basis, triangle = np.linalg.qr(np.hstack([across[self._columns], along[self._rows]]))
        to_terms = np.linalg.inv(triangle)
        self._basis = np.ascontiguousarray(basis.T)
        self._across = np.ascontiguousarray(across @ to_terms[: across.shape[1]])
        self._along = np.ascontiguousarray(along @ to_terms[across.shape[1] :])
        self._leverage = float(np.var(self._rows)) * SYMBOL**2

    def __call__(self, grid: np.ndarray, pilots: np.ndarray, max_turn: float) -> ChannelEstimate:
        """``pilots`` were sent, all of one size. The phase turns at most ``max_turn`` a symbol."""
        power = float(abs(pilots[0])) ** 2
        seen = (grid.take(self._cells) * pilots.conj()).astype(complex) / power
        gains, slope, turn, energy, residual = _fit(
            seen, self._rows, self._columns, self._basis, self._across, self._along, max_turn
        )
        return ChannelEstimate(
            gains,
            delay=-slope * FFT_SIZE / math.tau,
            frequency=turn / math.tau / SYMBOL,
            energy=energy * power,
            residual=residual * power,
            freedom=len(seen) - len(self._basis),
            frequency_leverage=self._leverage,
        )


@numba.njit(cache=True, nogil=True, fastmath=True)
def _turn_of(values: np.ndarray, limit: float) -> float:
    """The phase step between neighbours, within ±limit, that best lines the values up."""
    spacing = 1.5 / len(values)
    steps = int(limit / spacing + 0.5)
    turn, highest = 0.0, 0.0
    for candidate in range(-steps, steps + 1):
        step, total = np.exp(-1j * candidate * spacing), 0j
        for index in range(len(values) - 1, -1, -1):
            total = total * step + values[index]
        if total.real**2 + total.imag**2 > highest:
            turn, highest = candidate * spacing, total.real**2 + total.imag**2
    for _ in range(2 if limit > 0 else 0):  # Newton's method on the periodogram.
        step, phasor = np.exp(-1j * turn), 1 + 0j
        total = first = second = 0j
        for index in range(len(values)):
            term = values[index] * phasor
            total, first, second = total + term, first + index * term, second + index**2 * term
            phasor *= step
        curvature = (np.conj(total) * second).real - first.real**2 - first.imag**2
        if curvature > 0:
            turn += max(-spacing, min(spacing, (np.conj(total) * first).imag / curvature))
    return turn


@numba.njit(cache=True, nogil=True, fastmath=True)
def _phasors(turn: float, first: int, count: int) -> np.ndarray:
    phasors = np.empty(count, np.complex128)
    phasor, step = np.exp(1j * turn * first), np.exp(1j * turn)
    for index in range(count):
        phasors[index] = phasor
        phasor *= step
    return phasors


@numba.njit(cache=True, nogil=True, fastmath=True)
def _find_offsets(
    seen: np.ndarray, rows: np.ndarray, columns: np.ndarray, symbols: int, max_turn: float
) -> tuple[float, float]:
    """The phase step from carrier to carrier, and from symbol to symbol."""
    by_carrier = np.zeros(2 * EDGE + 1, np.complex128)
    for pilot in range(len(seen)):
        if rows[pilot] < _FIRST_SYMBOLS:
            by_carrier[CARRIERS[columns[pilot]] + EDGE] += seen[pilot]
    across = _phasors(-_turn_of(by_carrier, _MAX_SLOPE), -EDGE, len(by_carrier))
    by_symbol = np.zeros(symbols, np.complex128)
    for pilot in range(len(seen)):
        by_symbol[rows[pilot]] += seen[pilot] * across[CARRIERS[columns[pilot]] + EDGE]
    turn = _turn_of(by_symbol, max_turn)
    along = _phasors(-turn, 0, symbols)
    by_carrier[:] = 0
    for pilot in range(len(seen)):
        by_carrier[CARRIERS[columns[pilot]] + EDGE] += seen[pilot] * along[rows[pilot]]
    return _turn_of(by_carrier, _MAX_SLOPE), turn


@numba.njit(cache=True, nogil=True, fastmath=True)
def _project(seen: np.ndarray, basis: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Shrunken coefficients on an orthonormal basis, the first one's energy, and the residual."""
    terms = np.zeros(len(basis), np.complex128)
    residual = 0.0
    for pilot in range(len(seen)):
        residual += seen[pilot].real ** 2 + seen[pilot].imag ** 2
    for term in range(len(basis)):
        total = 0j
        for pilot in range(len(seen)):
            total += basis[term, pilot] * seen[pilot]
        terms[term] = total
        residual -= abs(total) ** 2
    residual = max(residual, 0.0)
    threshold = 2 * residual / (len(seen) - len(basis))
    for term in range(1, len(basis)):
        energy = abs(terms[term]) ** 2
        terms[term] *= 1 - threshold / energy if energy > threshold else 0.0
    return terms, abs(terms[0]) ** 2, residual


@numba.njit(cache=True, nogil=True, fastmath=True)
def _fit(
    seen: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    basis: np.ndarray,
    across: np.ndarray,
    along: np.ndarray,
    max_turn: float,
) -> tuple[np.ndarray, float, float, float, float]:
    symbols = len(along)
    slope, turn = _find_offsets(seen, rows, columns, symbols, max_turn)
    by_carrier, by_symbol = _phasors(slope, -EDGE, 2 * EDGE + 1), _phasors(turn, 0, symbols)
    for pilot in range(len(seen)):
        seen[pilot] *= np.conj(by_carrier[CARRIERS[columns[pilot]] + EDGE] * by_symbol[rows[pilot]])
    terms, energy, residual = _project(seen, basis)

    tilt, response = np.empty(WIDTH, np.complex64), np.zeros(WIDTH, np.complex64)
    for column in range(WIDTH):
        tilt[column] = by_carrier[CARRIERS[column] + EDGE]
        for term in range(len(terms)):
            response[column] += across[column, term] * terms[term] * tilt[column]
    gains = np.empty((symbols, WIDTH), np.complex64)
    for row in range(symbols):
        wander = 0j
        for term in range(len(terms)):
            wander += along[row, term] * terms[term]
        phasor, offset = np.complex64(by_symbol[row]), np.complex64(wander * by_symbol[row])
        for column in range(WIDTH):
            gains[row, column] = response[column] * phasor + tilt[column] * offset
    return gains, slope, turn, energy, residual
