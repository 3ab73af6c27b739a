"""A node's estimate of the network's time and carrier, against its own."""

import math

from ..phy.ofdm import Offsets

_DRIFT_AT_FIRST = 2e-5
# Variances gained with each sample. They allow for a crystal that is still warming up.
_DRIFT_WALK = 4e-22
_FREQUENCY_WALK = 1e-16
_DELAY_WALK = 1e-12
_DELAY_FLOOR = 0.01**2  # Multipath moves a burst's apparent start, at any SNR.


class Clock:
    """Two Kalman filters: one for time and its drift, one for the carrier.

    Whole samples are kept as integers, since a float cannot hold a GPS time to a sample.
    """

    def __init__(self, network_time: int, local_time: int, shared_reference: bool) -> None:
        self._shared = shared_reference
        self._anchor = network_time
        self._whole = local_time - network_time
        self._delay = self._drift = self.frequency = self._phase = 0.0
        self._delay_variance = 100.0
        self._covariance = 0.0
        self._drift_variance = 0.0 if shared_reference else _DRIFT_AT_FIRST**2
        self._frequency_variance = 0.0 if shared_reference else 1.0

    def local_time(self, network_time: int) -> int:
        return network_time + self._whole + round(self._delay_at(network_time))

    def network_time(self, local_time: int) -> int:
        guess = local_time - self._whole
        return guess - round(self._delay_at(guess))

    def locate(self, network_time: int, advance: float = 0.0) -> tuple[int, Offsets]:
        """The local sample at which a burst starts, and what is left to correct in it."""
        delay = self._delay_at(network_time) - advance
        whole = round(delay)
        # The phase runs on between bursts, as A-CMF needs from the sounding to the data.
        phase = self._phase + self.frequency * (network_time - self._anchor + whole)
        offsets = Offsets(delay - whole, self._drift, self.frequency, phase % 1)
        return network_time + self._whole + whole, offsets

    def correct_time(self, network_time: int, error: float, variance: float) -> None:
        """A burst came ``error`` samples later than expected."""
        self._advance_to(network_time)
        total = self._delay_variance + variance + _DELAY_FLOOR
        delay_gain, drift_gain = self._delay_variance / total, self._covariance / total
        self._delay += delay_gain * error
        self._drift += drift_gain * error
        self._drift_variance -= drift_gain * self._covariance
        self._covariance *= 1 - delay_gain
        self._delay_variance *= 1 - delay_gain

    def correct_frequency(self, network_time: int, error: float, variance: float) -> None:
        """A burst came ``error`` cycles a sample higher than expected."""
        self._advance_to(network_time)
        gain = self._frequency_variance / (self._frequency_variance + variance)
        self.frequency += gain * error
        self._frequency_variance *= 1 - gain

    def _delay_at(self, network_time: int) -> float:
        return self._delay + self._drift * (network_time - self._anchor)

    def _advance_to(self, network_time: int) -> None:
        elapsed = max(network_time - self._anchor, 0)
        self._anchor += elapsed
        self._delay += self._drift * elapsed
        self._phase = math.fmod(self._phase + self.frequency * elapsed, 1)
        self._delay_variance += elapsed * (
            2 * self._covariance + elapsed * self._drift_variance + _DELAY_WALK
        )
        self._covariance += elapsed * self._drift_variance
        if not self._shared:
            self._drift_variance += elapsed * _DRIFT_WALK
            self._frequency_variance += elapsed * _FREQUENCY_WALK
