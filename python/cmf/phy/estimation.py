"""One sender's channel over a whole burst, from its pilots.

The channel is a response across the band times a factor for each symbol. The response is the Wiener
estimate under whichever delay profile explains the pilots best, so a flat channel costs two
parameters' worth of noise and a rough one gets the terms that it needs. The factor is a carrier
offset times a polynomial, whose terms are kept only if they stand out of the noise.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from .fitting import fit
from .ofdm import Numerology
from .profiles import priors_for

NOISE_FLOOR = 1e-6
"""Of the pilots' energy. It keeps a perfect signal's SNR finite."""
_PRESENT = 12.0  # Nats. Noise alone gets there about once in 100,000 bursts.
_BAND_LEVERAGE = (math.tau * 13 / 32) ** 2 / 3  # The carriers' variance, in (radians a sample)².


@dataclass(slots=True)
class ChannelEstimate:
    response: np.ndarray
    """On each carrier, in the middle of the burst."""
    factors: np.ndarray
    """What multiplies that in each symbol."""
    power: float
    """The response's, on the average carrier."""
    delay: float
    """Of the paths' centre of power, in samples."""
    frequency: float
    """Cycles a sample."""
    energy: float
    """Of the pilots as received, without their noise."""
    evidence: float
    """The log-likelihood of a sender over that of noise alone."""
    errors: np.ndarray
    """The power that the fit leaves unexplained on each pilot."""
    freedom: float
    """How many noise samples those errors amount to."""
    frequency_leverage: float
    """Variance of the pilots' times, in samples squared."""
    noise: float = math.inf
    """Noise and distortion on one carrier. A burst's reader may know it better."""

    @property
    def gains(self) -> np.ndarray:
        """Shape (symbols, carriers)."""
        return np.outer(self.factors, self.response)

    @property
    def snr(self) -> float:
        """On the average carrier."""
        return self.power / self.noise

    @property
    def quality(self) -> float:
        """The pilots' total energy over the noise variance."""
        return self.energy / self.noise + 1e-9

    @property
    def present(self) -> bool:
        return self.evidence > _PRESENT

    @property
    def delay_variance(self) -> float:
        """The Cramér-Rao bound, which the estimate is close to."""
        return 1 / (2 * self.quality * _BAND_LEVERAGE)

    @property
    def frequency_variance(self) -> float:
        return 1 / (2 * self.quality * math.tau**2 * self.frequency_leverage)


class Estimator:
    """Fits the channel to pilots at the flat indices ``cells`` of a grid of ``symbols`` rows."""

    def __init__(self, numerology: Numerology, cells: np.ndarray, symbols: int) -> None:
        rows, columns = np.divmod(cells, numerology.width)
        polynomials = legvander(np.linspace(-1, 1, symbols), min(4, symbols // 6))
        _, triangle = np.linalg.qr(polynomials[rows])
        along = np.ascontiguousarray((polynomials @ np.linalg.inv(triangle))[:, 1:].T)
        self._leverage = float(np.var(rows)) * numerology.symbol**2
        max_slope = math.tau * (numerology.prefix - numerology.margin) / numerology.size
        self._tables = max_slope, rows, columns, along, *priors_for(numerology, columns)
        self._shape, self._count = (symbols, numerology.width), len(cells)
        self._delay_by_slope = -numerology.size / math.tau
        self._frequency_by_turn = 1 / (math.tau * numerology.symbol)

    def __call__(
        self,
        grid: np.ndarray,
        pilots: np.ndarray,
        excess: np.ndarray,
        max_turn: float,
        errors: np.ndarray | None = None,
    ) -> ChannelEstimate:
        """``pilots`` were sent, all of one size; those in symbols with an ``excess`` are not used.

        The phase turns by at most ``max_turn`` radians a symbol. The estimate's noise is what these
        pilots alone show. ``errors``, if given, is the array to keep their errors in.
        """
        symbols, width = shape = self._shape
        response, factors = np.empty(width, np.complex64), np.empty(symbols, np.complex64)
        errors = np.empty(self._count) if errors is None else errors
        if grid.shape != shape or not len(pilots) == len(errors) == self._count:
            raise ValueError(f"this burst cannot have the shape {grid.shape}")
        power, slope, turn, energy, evidence, residual, freedom = fit(
            grid, pilots, excess, max_turn, *self._tables, response, factors, errors
        )
        return ChannelEstimate(
            response,
            factors,
            power,
            slope * self._delay_by_slope,
            turn * self._frequency_by_turn,
            energy,
            evidence,
            errors,
            freedom,
            self._leverage,
            (residual + NOISE_FLOOR * energy) / freedom,
        )
