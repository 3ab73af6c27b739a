"""The Wiener estimate of a band, under the likeliest of the profiles in profiles.py."""

import math

import numpy as np

from ..lattice.memory import load_rows, store
from ..lattice.simd import WIDTH, Complex, Rows, unrolled
from .fourier import PARTS
from .kernels import in_every_lane, kernel, power_of


@unrolled
def _add_match(total: Complex, vector: Rows, value: Complex) -> Complex:
    return total + Complex(*vector).conjugate() * value


@kernel
def _project(values: np.ndarray, vectors: np.ndarray, terms: np.ndarray, group: int) -> None:
    """Onto a group of 16 vectors. ``terms`` has a row of real and a row of imaginary parts."""
    total, own = in_every_lane(0j), vectors[group]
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
def fit_band(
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
