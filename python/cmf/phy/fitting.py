"""The kernels of channel estimation. estimation.py says what they fit."""

import math

import numpy as np

from ..lattice.memory import load_complex, load_rows, store
from ..lattice.simd import WIDTH, Complex, Rows, Vector, unrolled
from .fourier import PARTS
from .kernels import kernel, phasor, phasors, power_of

_FIRST_SYMBOLS = 32  # So few that a carrier offset cannot cancel them while the delay is sought.
_REFITS = 4
_ROUGH = 3.0  # Terms. A channel that needs more is not flat.
_TURN_COST = 1.5  # Nats, for one more parameter.


@unrolled
def _in_every_lane(value: Complex) -> Complex:
    return value


@unrolled
def _horner_step(total: Complex, turn: Complex, value: Complex) -> Complex:
    return total * turn + value


@unrolled
def _norm(value: Complex) -> Vector:
    return value.norm()


@unrolled
def _add_match(total: Complex, vector: Rows, value: Complex) -> Complex:
    return total + Complex(*vector).conjugate() * value


@kernel
def _refine(values: np.ndarray, turn: float, reach: float) -> float:
    """Newton's method on the periodogram."""
    for _ in range(2):
        step, rotation = phasor(-turn / math.tau), 1 + 0j
        total = first = second = 0j
        for index in range(len(values)):
            term = values[index] * rotation
            total, first, second = total + term, first + index * term, second + index * index * term
            rotation *= step
        curvature = (total.conjugate() * second).real - power_of(first)
        if curvature > 0:
            turn += max(-reach, min(reach, (total.conjugate() * first).imag / curvature))
    return turn


@kernel
def turn_of(values: np.ndarray, limit: float) -> float:
    """The phase step between neighbours, within ±limit radians, that best lines the values up."""
    if limit <= 0:
        return 0.0
    spacing = 1.5 / len(values)
    steps = int(limit / spacing + 0.5)
    turns = phasors(steps * spacing / math.tau, -spacing / math.tau, 2 * steps + WIDTH)
    powers, energy = np.empty(len(turns), np.float32), 1e-120
    for value in values:
        energy += power_of(value)
    scale = energy**-0.5  # So that single precision will do.
    for first in range(0, 2 * steps + 1, WIDTH):
        total, turn = _in_every_lane(0j), load_complex(turns, first)
        for index in range(len(values) - 1, -1, -1):
            total = _horner_step(total, turn, values[index] * scale)
        store(powers, first, _norm(total))
    best = 0
    for each in range(2 * steps + 1):
        best = each if powers[each] > powers[best] else best
    return _refine(values, (best - steps) * spacing, spacing)


@kernel
def _find_offsets(
    seen: np.ndarray,
    usable: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    shape: tuple[int, int],
    max_slope: float,
    max_turn: float,
) -> tuple[float, float]:
    """The phase step from carrier to carrier, and from symbol to symbol."""
    (symbols, width), edge = shape, shape[1] // 2
    by_carrier = np.zeros(width + 1, np.complex128)
    for pilot, column in enumerate(columns):
        if usable[pilot] and rows[pilot] < _FIRST_SYMBOLS:
            by_carrier[column + (column >= edge)] += seen[pilot]
    slope = turn_of(by_carrier, max_slope)
    if symbols == 1:
        return slope, 0.0
    across = phasors(0.0, -slope / math.tau, width + 1)
    by_symbol = np.zeros(symbols, np.complex128)
    for pilot, column in enumerate(columns):
        if usable[pilot]:
            by_symbol[rows[pilot]] += seen[pilot] * across[column + (column >= edge)]
    turn = turn_of(by_symbol, max_turn)
    along = phasors(0.0, -turn / math.tau, symbols)
    by_carrier.fill(0)
    for pilot, column in enumerate(columns):
        if usable[pilot]:
            by_carrier[column + (column >= edge)] += seen[pilot] * along[rows[pilot]]
    return turn_of(by_carrier, max_slope), turn


@kernel
def _project(values: np.ndarray, vectors: np.ndarray, terms: np.ndarray, group: int) -> None:
    """Onto a group of 16 vectors. ``terms`` has a row of real and a row of imaginary parts."""
    total, own = _in_every_lane(0j), vectors[group]
    for pilot in range(len(values)):
        total = _add_match(total, load_rows(own, pilot, PARTS), values[pilot])
    store(terms[0], group * WIDTH, total[0])
    store(terms[1], group * WIDTH, total[1])


@kernel
def _cost(
    terms: np.ndarray, strengths: np.ndarray, low: int, high: int, count: int
) -> tuple[float, float]:
    """A profile's negative log-likelihood, and the SNR of a pilot at which it is about least.

    The terms are those of pilots whose total power is 1.
    """
    outside = 1.0
    for term in range(low, high):
        outside -= power_of(complex(terms[0, term], terms[1, term]))
    unexplained = max(outside, 0.0) + 1e-7
    snr = max((count - high + low) / count / unexplained - 1, 1e-3)
    volume, product = 0.0, 1.0
    for term in range(low, high):
        growth = 1 + snr * strengths[term]
        unexplained += power_of(complex(terms[0, term], terms[1, term])) / growth
        product *= growth
        if product > 1e200:  # A logarithm for each term would take most of the time.
            volume, product = volume + math.log(product), 1.0
    return count * math.log(unexplained) + volume + math.log(product), snr


@kernel
def _fit_band(
    level: np.ndarray,
    tilt: np.ndarray,
    columns: np.ndarray,
    spans: np.ndarray,
    strengths: np.ndarray,
    on_pilots: np.ndarray,
    on_carriers: np.ndarray,
    response: np.ndarray,
) -> tuple[float, float]:
    """Make the Wiener estimate under the likeliest profile. Give its evidence and pilots used up.

    ``tilt`` is what the strongest path's delay does to each carrier.
    """
    total, last = 0.0, len(spans) - 1
    for value in level:
        total += power_of(value)
    size = math.sqrt(total + 1e-60)
    plain, untilted = np.empty(len(level), np.complex64), np.empty(len(level), np.complex64)
    for pilot in range(len(level)):
        plain[pilot] = level[pilot] * (1 / size)
        untilted[pilot] = plain[pilot] * tilt[columns[pilot]].conjugate()
    terms = np.empty((2, len(strengths)), np.float32)
    for group in range(len(on_pilots)):
        _project(untilted if group * WIDTH < spans[last, 0] else plain, on_pilots, terms, group)
    best, least, best_snr = 0, 0.0, 0.0
    for profile in range(last + 1):
        cost, snr = _cost(terms, strengths, spans[profile, 0], spans[profile, 1], len(level))
        if profile == 0 or cost < least:
            best, least, best_snr = profile, cost, snr
    used = 0.5
    response.fill(0)
    for term in range(spans[best, 0], spans[best, 1]):
        share = 1 - 1 / (1 + best_snr * strengths[term])
        used += share * (2 - share)
        weight = np.complex64(share * size * complex(terms[0, term], terms[1, term]))
        vector = on_carriers[term]
        for column in range(len(response)):
            response[column] += weight * vector[column]
    if best < last:
        for column in range(len(response)):
            response[column] *= tilt[column]
    return -least, used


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
        evidence, used = _fit_band(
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
) -> tuple[float, float, float, float, float, float]:
    """Fit the pilots of the symbols that have no ``excess`` of interference.

    Fills in the response, each symbol's factor, and each pilot's squared error. Returns the
    response's mean power, the phase steps a carrier and a symbol, the pilots' energy, the evidence,
    and the pilots left to show the noise.
    """
    (symbols, width), count, power = grid.shape, len(rows), float(power_of(pilots[0]))
    level, fitted = np.empty(count, np.complex128), np.empty(count, np.complex128)
    usable, hit = np.empty(count, np.bool_), 0
    for pilot, row in enumerate(rows):
        level[pilot] = grid[row, columns[pilot]] * pilots[pilot].conjugate() * (1 / power)
        usable[pilot] = excess[row] == 0
        hit += not usable[pilot]
    slope, turn = _find_offsets(level, usable, rows, columns, grid.shape, max_slope, max_turn)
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

    energy, lag = 0.0, 0j
    for pilot, row in enumerate(rows):
        errors[pilot] = power * power_of(level[pilot] - fitted[pilot] * turns[row] * wander[row])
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
    return strength, math.atan2(lag.imag, lag.real), offset, energy, evidence, freedom
