"""The kernel of channel estimation. estimation.py says what it fits."""

import math

import numpy as np

from .kernels import kernel, phasors, power_of
from .turns import find_offsets
from .wiener import fit_band

_REFITS = 4
_ROUGH = 3.0  # Terms. A channel that needs more is not flat.
_TURN_COST = 1.5  # Nats, for one more parameter.


@kernel
def _fit_wander(
    level: np.ndarray, fitted: np.ndarray, rows: np.ndarray, along: np.ndarray, freedom: float
) -> np.ndarray:
    """The factor by which the band wanders in each symbol, where it stands out of the noise."""
    symbols, residual, energy = along.shape[1], 0.0, 1e-60
    wander, matches = np.empty(symbols, np.complex128), np.zeros(symbols, np.complex128)
    powers = np.zeros(symbols)
    wander.fill(1)
    for pilot, row in enumerate(rows):
        error = level[pilot] - fitted[pilot]
        residual, energy = residual + power_of(error), energy + power_of(fitted[pilot])
        matches[row] += fitted[pilot].conjugate() * error
        powers[row] += power_of(fitted[pilot])
    for degree in range(len(along)):
        match, norm = 0j, 1e-9 * energy
        for row in range(symbols):
            match += matches[row] * along[degree, row]
            norm += powers[row] * along[degree, row] * along[degree, row]
        explained, threshold = power_of(match) / norm, 2.5 * residual / freedom
        if explained > threshold:
            weight = match * ((1 - threshold / explained) / norm)
            for row in range(symbols):
                wander[row] += weight * along[degree, row]
    return wander


@kernel
def _fit_turned(
    turn: float,
    symbols: int,
    given: tuple,
    priors: tuple,
    mended: np.ndarray,
    fitted: np.ndarray,
    response: np.ndarray,
) -> tuple[float, float]:
    """Undo that phase step a symbol, and fit the band. ``mended`` gets the pilots as fitted to."""
    level, usable, rows, columns, tilt = given
    spans, strengths, on_pilots, on_carriers = priors
    turns = phasors(turn * (symbols - 1) / 2 / math.tau, -turn / math.tau, symbols)
    mean, count = 0j, 0
    for pilot, row in enumerate(rows):
        mended[pilot] = level[pilot] * turns[row]
        if usable[pilot]:
            mean, count = mean + mended[pilot] * tilt[columns[pilot]].conjugate(), count + 1
    # Pilots that interference has hit are replaced by the fit's own guess, a few times over.
    for pilot in range(len(rows)):
        if not usable[pilot]:
            mended[pilot] = tilt[columns[pilot]] * mean * (1 / max(count, 1))
    evidence = used = 0.0
    for _ in range(_REFITS if count < len(rows) else 1):
        evidence, used = fit_band(
            mended, tilt, columns, spans, strengths, on_pilots, on_carriers, response
        )
        for pilot in range(len(rows)):
            fitted[pilot] = response[columns[pilot]]
            if not usable[pilot]:
                mended[pilot] = fitted[pilot]
    return evidence, used


@kernel
def _turn_left(level: np.ndarray, fitted: np.ndarray, rows: np.ndarray, symbols: int) -> float:
    """The phase step a symbol in what the fit leaves, by least squares."""
    match, norm = 0.0, 1e-60
    for pilot, row in enumerate(rows):
        time = row - (symbols - 1) / 2
        match += time * (fitted[pilot].conjugate() * level[pilot]).imag
        norm += time * time * power_of(fitted[pilot])
    return match / norm


@kernel
def fit(
    grid: np.ndarray,
    pilots: np.ndarray,
    excess: np.ndarray,
    max_turn: float,
    max_slope: float,
    rows: np.ndarray,
    columns: np.ndarray,
    along: np.ndarray,
    spans: np.ndarray,
    strengths: np.ndarray,
    on_pilots: np.ndarray,
    on_carriers: np.ndarray,
    response: np.ndarray,
    factors: np.ndarray,
    errors: np.ndarray,
) -> tuple[float, float, float, float, float, float, float]:
    """Fit the pilots of the symbols that have no ``excess`` of interference.

    Fills in the response, each symbol's factor, and each pilot's squared error. Returns the
    response's mean power, the phase steps a carrier and a symbol, the pilots' energy, the evidence,
    the errors' total, and the pilots left to show the noise.
    """
    (symbols, width), count, power = grid.shape, len(rows), float(power_of(pilots[0]))
    level, fitted = np.empty(count, np.complex128), np.empty(count, np.complex128)
    usable, hit = np.empty(count, np.bool_), 0
    for pilot, row in enumerate(rows):
        level[pilot] = grid[row, columns[pilot]] * pilots[pilot].conjugate() * (1 / power)
        usable[pilot] = excess[row] == 0
        hit += not usable[pilot]
    slope, turn = find_offsets(level, usable, rows, columns, grid.shape, max_slope, max_turn)
    tilt = phasors(0.0, slope / math.tau, width + 1)
    for column in range(width // 2, width):  # Nothing is sent at DC.
        tilt[column] = tilt[column + 1]
    mended, given = np.empty(count, np.complex128), (level, usable, rows, columns, tilt)
    priors = spans, strengths, on_pilots, on_carriers
    evidence, used = _fit_turned(turn, symbols, given, priors, mended, fitted, response)
    offset = turn
    if used > _ROUGH and symbols > 1:
        # Echoes can pass for a turn, since each symbol has its pilots on other carriers. So the
        # turn is taken from what a fit leaves, and is used only if it explains more than none.
        still = _fit_turned(0.0, symbols, given, priors, mended, fitted, response)[0]
        if still < evidence - _TURN_COST:
            _fit_turned(turn, symbols, given, priors, mended, fitted, response)
        else:
            turn, evidence = 0.0, still
        offset = turn + _turn_left(mended, fitted, rows, symbols) * count / (count - used)
        refit = _fit_turned(offset, symbols, given, priors, mended, fitted, response)
        for _ in range(_REFITS):
            if refit[0] < evidence + _TURN_COST:
                break
            turn, evidence = offset, refit[0]
            offset += _turn_left(mended, fitted, rows, symbols) * count / (count - used)
            refit = _fit_turned(offset, symbols, given, priors, mended, fitted, response)
        evidence, used = _fit_turned(turn, symbols, given, priors, mended, fitted, response)
    turns = phasors(-turn * (symbols - 1) / 2 / math.tau, turn / math.tau, symbols)
    freedom = max(count - hit - used - 0.5 * (symbols > 1), 1.0)
    wander = _fit_wander(mended, fitted, rows, along, freedom)

    energy, residual, lag = 0.0, 0.0, 0j
    for pilot, row in enumerate(rows):
        errors[pilot] = power * power_of(level[pilot] - fitted[pilot] * turns[row] * wander[row])
        residual += errors[pilot]
        energy += power * power_of(fitted[pilot]) * usable[pilot]
    for column in range(1, width):
        if column != width // 2:
            lag += np.complex128(response[column]) * response[column - 1].conjugate()
    strength = 0.0
    for gain in response:
        strength += power_of(np.complex128(gain)) / width
    for row in range(symbols):
        factors[row] = turns[row] * wander[row]
    evidence *= (count - hit) / count
    return strength, math.atan2(lag.imag, lag.real), offset, energy, evidence, residual, freedom
