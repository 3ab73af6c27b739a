"""The kernels of channel estimation. estimation.py says what they fit."""

import math

import numba
import numpy as np

from .ofdm import phasors

_FIRST_SYMBOLS = 32  # So few that a carrier offset cannot cancel them while the delay is sought.
_REFITS = 4

kernel = numba.njit(cache=True, nogil=True, fastmath=True)


@kernel
def power_of(value: complex) -> float:
    return value.real**2 + value.imag**2


@kernel
def _refine(values: np.ndarray, turn: float, reach: float) -> float:
    """Newton's method on the periodogram."""
    for _ in range(2):
        step, phasor = np.exp(-1j * turn), 1 + 0j
        total = first = second = 0j
        for index in range(len(values)):
            term = values[index] * phasor
            total, first, second = total + term, first + index * term, second + index**2 * term
            phasor *= step
        curvature = (np.conj(total) * second).real - power_of(first)
        if curvature > 0:
            turn += max(-reach, min(reach, (np.conj(total) * first).imag / curvature))
    return turn


@kernel
def turn_of(values: np.ndarray, limit: float) -> float:
    """The phase step between neighbours, within ±limit radians, that best lines the values up."""
    if limit <= 0:
        return 0.0
    spacing = 1.5 / len(values)
    steps = int(limit / spacing + 0.5)
    turns = phasors(steps * spacing / math.tau, -spacing / math.tau, 2 * steps + 1)
    cosines, sines = turns.real.copy(), turns.imag.copy()
    reals, imags = np.zeros(len(turns), np.float32), np.zeros(len(turns), np.float32)
    scale = 1 / (np.abs(values.view(np.float64)).max() + 1e-60)
    for value in values[::-1]:  # Horner's rule, for all the candidates at once.
        real, imag = np.float32(value.real * scale), np.float32(value.imag * scale)
        for each in range(len(turns)):
            turned = reals[each] * cosines[each] - imags[each] * sines[each] + real
            imags[each] = reals[each] * sines[each] + imags[each] * cosines[each] + imag
            reals[each] = turned
    best = np.argmax(reals * reals + imags * imags)
    return _refine(values, (best - steps) * spacing, spacing)


@kernel
def _find_offsets(
    seen: np.ndarray,
    rows: np.ndarray,
    places: np.ndarray,
    shape: tuple[int, int],
    max_slope: float,
    max_turn: float,
) -> tuple[float, float]:
    """The phase step from carrier to carrier, and from symbol to symbol."""
    symbols, width = shape
    by_carrier = np.zeros(width + 1, np.complex128)
    for pilot in range(len(seen)):
        if rows[pilot] < _FIRST_SYMBOLS:
            by_carrier[places[pilot]] += seen[pilot]
    slope = turn_of(by_carrier, max_slope)
    if symbols == 1:
        return slope, 0.0
    across = phasors(0.0, -slope / math.tau, width + 1)
    by_symbol = np.zeros(symbols, np.complex128)
    for pilot in range(len(seen)):
        by_symbol[rows[pilot]] += seen[pilot] * across[places[pilot]]
    turn = turn_of(by_symbol, max_turn)
    along = phasors(0.0, -turn / math.tau, symbols)
    by_carrier[:] = 0
    for pilot in range(len(seen)):
        by_carrier[places[pilot]] += seen[pilot] * along[rows[pilot]]
    return turn_of(by_carrier, max_slope), turn


@kernel
def _project(values: np.ndarray, vectors: np.ndarray, terms: np.ndarray) -> None:
    reals, imags = values.real.copy(), values.imag.copy()
    for term in range(len(terms)):
        first, second = vectors[term, 0], vectors[term, 1]
        real = imag = 0.0
        for pilot in range(len(reals)):
            real += first[pilot] * reals[pilot] + second[pilot] * imags[pilot]
            imag += first[pilot] * imags[pilot] - second[pilot] * reals[pilot]
        terms[term] = complex(real, imag)


@kernel
def _cost(
    terms: np.ndarray, strengths: np.ndarray, total: float, count: int
) -> tuple[float, float]:
    """A profile's negative log-likelihood, and the SNR of a pilot at which it is about least."""
    outside = total
    for term in terms:
        outside -= power_of(term)
    noise = (max(outside, 0.0) + 1e-7 * total) / (count - len(terms))
    snr = max(total / count / noise - 1, 1e-3)
    unexplained, volume = max(outside, 0.0) + 1e-7 * total, 0.0
    for term in range(len(terms)):
        growth = 1 + snr * strengths[term]
        unexplained += power_of(terms[term]) / growth
        volume += math.log(growth)
    return count * math.log(unexplained / total) + volume, snr


@kernel
def _fit_band(
    level: np.ndarray,
    tilt: np.ndarray,
    columns: np.ndarray,
    starts: np.ndarray,
    strengths: np.ndarray,
    on_pilots: np.ndarray,
    on_carriers: np.ndarray,
) -> tuple[np.ndarray, float, float]:
    """The Wiener estimate under the likeliest profile, its evidence, and the pilots it uses up.

    ``tilt`` is what the strongest path's delay does to each carrier.
    """
    total, untilted = 1e-60, np.empty_like(level)
    for pilot in range(len(level)):
        total += power_of(level[pilot])
        untilted[pilot] = level[pilot] * np.conj(tilt[columns[pilot]])
    terms, last = np.empty(len(strengths), np.complex128), len(starts) - 2
    _project(untilted, on_pilots, terms[: starts[last]])
    _project(level, on_pilots[starts[last] :], terms[starts[last] :])
    best, least, best_snr = 0, 0.0, 0.0
    for profile in range(last + 1):
        low, high = starts[profile], starts[profile + 1]
        cost, snr = _cost(terms[low:high], strengths[low:high], total, len(level))
        if profile == 0 or cost < least:
            best, least, best_snr = profile, cost, snr
    response, used = np.zeros(len(tilt), np.complex128), 0.5
    for term in range(starts[best], starts[best + 1]):
        share = 1 - 1 / (1 + best_snr * strengths[term])
        used += share * (2 - share)
        weight, vector = share * terms[term], on_carriers[term]
        for column in range(len(tilt)):
            response[column] += weight * vector[column]
    if best < last:
        response *= tilt
    return response, -least, used


@kernel
def _fit_wander(
    level: np.ndarray, fitted: np.ndarray, rows: np.ndarray, along: np.ndarray, freedom: float
) -> np.ndarray:
    """The factor by which the band wanders in each symbol, where it stands out of the noise."""
    wander, residual, energy = np.ones(along.shape[1], np.complex128), 0.0, 1e-60
    for pilot in range(len(level)):
        residual += power_of(level[pilot] - fitted[pilot])
        energy += power_of(fitted[pilot])
    for polynomial in along:
        match, norm = 0j, 1e-9 * energy
        for pilot in range(len(level)):
            shaped = fitted[pilot] * polynomial[rows[pilot]]
            match += np.conj(shaped) * (level[pilot] - fitted[pilot])
            norm += power_of(shaped)
        explained, threshold = power_of(match) / norm, 2.5 * residual / freedom
        if explained > threshold:
            wander += (1 - threshold / explained) * match / norm * polynomial
    return wander


@kernel
def fit(
    grid: np.ndarray,
    pilots: np.ndarray,
    clean: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    priors: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    along: np.ndarray,
    max_slope: float,
    max_turn: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float, float, float, float, float]:
    """Fit the pilots of the ``clean`` symbols.

    Returns the response, each symbol's factor, each pilot's squared error, the phase steps a
    carrier and a symbol, the pilots' energy, the evidence, and the pilots left to show the noise.
    """
    symbols, width = grid.shape
    power, count = power_of(pilots[0]), len(pilots)
    usable, places = clean[rows], columns + (columns >= width // 2)
    seen = np.empty(count, np.complex128)
    for pilot in range(count):
        seen[pilot] = grid[rows[pilot], columns[pilot]] * np.conj(pilots[pilot]) / power
    slope, turn = _find_offsets(seen * usable, rows, places, grid.shape, max_slope, max_turn)
    steps = phasors(0.0, slope / math.tau, width + 1).astype(np.complex128)
    tilt = np.concatenate((steps[: width // 2], steps[width // 2 + 1 :]))
    factors = phasors(-turn * (symbols - 1) / 2 / math.tau, turn / math.tau, symbols)
    level, hit = seen * np.conj(factors[rows]), count - usable.sum()

    # Pilots that interference has hit are replaced by the fit's own guess, a few times over.
    fitted = tilt[columns]
    fitted *= np.sum(level * np.conj(fitted) * usable) / max(count - hit, 1)
    for _ in range(_REFITS if hit else 1):
        mended = np.where(usable, level, fitted)
        response, evidence, used = _fit_band(mended, tilt, columns, *priors)
        fitted = response[columns]
    freedom = max(count - hit - used - 0.5 * (symbols > 1), 1.0)
    wander = _fit_wander(np.where(usable, level, fitted), fitted, rows, along, freedom)

    errors, energy, lag = np.empty(count), 0.0, 0j
    for pilot in range(count):
        errors[pilot] = power * power_of(level[pilot] - fitted[pilot] * wander[rows[pilot]])
        energy += power * power_of(fitted[pilot]) * usable[pilot]
    for column in range(1, width):
        lag += response[column] * np.conj(response[column - 1]) * (column != width // 2)
    evidence *= (count - hit) / count
    factors = (factors * wander).astype(np.complex64)
    response = response.astype(np.complex64)
    return (
        response,
        factors,
        errors,
        math.atan2(lag.imag, lag.real),
        turn,
        energy,
        evidence,
        freedom,
    )
