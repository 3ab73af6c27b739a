"""Finds a radio's own delay, from its transmit to its receive timestamps, in its leakage."""

import numpy as np
import scipy.fft

from ...modem.beacon import MAX_ADVANCE
from ...modem.transmitter import amplitude
from ...phy.known import known_bits, qpsk
from ...phy.ofdm import BASIC, Offsets

_SYMBOLS = 8
_FINER = 16  # Points a sample.
_THRESHOLD = 30  # Of the peak over the median. Noise alone gets to about 15 in a single window.

WINDOW = _SYMBOLS * BASIC.symbol + 2 * MAX_ADVANCE
"""Samples to keep of each probe, from MAX_ADVANCE before its timestamp."""


def probe(back_off_db: float) -> np.ndarray:
    """A burst with the level and the spectrum of a node's."""
    grid = qpsk(known_bits("probe", 2 * _SYMBOLS * BASIC.width)).reshape(_SYMBOLS, -1)
    return BASIC.modulate(grid, Offsets(), amplitude(back_off_db))


def delay(windows: list[np.ndarray]) -> float | None:
    """Samples by which the probes came after their timestamps, or None if they were not heard."""
    if not windows:
        return None
    reference = scipy.fft.fft(probe(0), WINDOW).conj()
    power: np.ndarray = np.zeros(_FINER * WINDOW)
    for window in windows:  # Each burst may have its own phase, so only their powers add.
        spectrum = scipy.fft.fftshift(scipy.fft.fft(window - window.mean()) * reference)
        power += np.abs(scipy.fft.ifft(spectrum, len(power))) ** 2
    power = power[: 2 * MAX_ADVANCE * _FINER + 1]
    if power.max() <= _THRESHOLD * np.median(power):
        return None
    return int(power.argmax()) / _FINER - MAX_ADVANCE
