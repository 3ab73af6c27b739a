"""A node's estimate of the network's time and carrier, against its own."""

import math

from ..phy.ofdm import Offsets

_DRIFT_AT_FIRST = 2e-5
# Variances gained in a second. They allow for a crystal that is still warming up.
_DRIFT_WALK = 4e-16
_FREQUENCY_WALK = 1.0  # Hz². Any more, and the filter's own jitter would spoil A-CMF's alignment.
_DELAY_WALK = 1e-18  # Seconds².
_ECHO_WANDER = 30e-9  # Seconds by which multipath moves a burst's apparent start, at any SNR.
_BIAS_MEMORY = 16
_BIAS_LIMIT = 4.0  # In deviations of the mean error. Past it the carrier has really moved.


class Clock:
    """Two Kalman filters: one for time and its drift, one for the carrier.

    Whole samples are kept as integers, since a float cannot hold a GPS time to a sample.
    """

    def __init__(
        self, network_time: int, local_time: int, shared_reference: bool, samp_rate: float
    ) -> None:
        self._shared, self._samp_rate = shared_reference, samp_rate
        self._anchor = network_time
        self._whole = local_time - network_time
        self._delay = self._drift = self.frequency = self._phase = 0.0
        self._delay_variance = 100.0
        self._covariance = 0.0
        self._drift_variance = 0.0 if shared_reference else _DRIFT_AT_FIRST**2
        self._frequency_variance = 0.0 if shared_reference else 1.0
        self._frequency_bias = 0.0

    def local_time(self, network_time: int) -> int:
        delay = self._delay + self._drift * (network_time - self._anchor)
        return network_time + self._whole + round(delay)

    def network_time(self, local_time: int) -> int:
        guess = local_time - self._whole
        return guess - (self.local_time(guess) - local_time)

    def locate(self, network_time: int, advance: float = 0.0) -> tuple[int, Offsets]:
        """The local sample at which a burst starts, and what is left to correct in it."""
        elapsed = network_time - self._anchor
        delay = self._delay + self._drift * elapsed - advance
        whole = round(delay)
        # The phase runs on between bursts, as A-CMF needs from the sounding to the data.
        phase = self._phase + self.frequency * (elapsed + whole)
        offsets = Offsets(delay - whole, self._drift, self.frequency, phase % 1)
        return network_time + self._whole + whole, offsets

    def shift(self, samples: float) -> None:
        """From now on, everything happens so many local samples later."""
        self._delay += samples

    def correct_time(self, network_time: int, error: float, variance: float) -> None:
        """A burst came ``error`` samples later than expected."""
        self._advance_to(network_time)
        total = self._delay_variance + variance + (_ECHO_WANDER * self._samp_rate) ** 2
        delay_gain, drift_gain = self._delay_variance / total, self._covariance / total
        self._delay += delay_gain * error
        self._drift += drift_gain * error
        self._drift_variance -= drift_gain * self._covariance
        self._covariance *= 1 - delay_gain
        self._delay_variance *= 1 - delay_gain

    def correct_frequency(self, network_time: int, error: float, variance: float) -> None:
        """A burst came ``error`` cycles a sample higher than expected."""
        if self._shared:
            return
        self._advance_to(network_time)
        deviations = min(max(error / math.sqrt(self._frequency_variance + variance), -5), 5)
        self._frequency_bias += (deviations - self._frequency_bias) / _BIAS_MEMORY
        if abs(self._frequency_bias) * math.sqrt(2 * _BIAS_MEMORY) > 2 * _BIAS_LIMIT:
            self._frequency_variance, self._frequency_bias = error**2, 0.0
        gain = self._frequency_variance / (self._frequency_variance + variance)
        self.frequency += gain * error
        self._frequency_variance *= 1 - gain

    def _advance_to(self, network_time: int) -> None:
        if (elapsed := network_time - self._anchor) <= 0:
            return
        seconds = elapsed / self._samp_rate
        self._anchor += elapsed
        self._delay += self._drift * elapsed
        self._phase = math.fmod(self._phase + self.frequency * elapsed, 1)
        self._delay_variance += elapsed * (2 * self._covariance + elapsed * self._drift_variance)
        self._delay_variance += seconds * _DELAY_WALK * self._samp_rate**2
        self._covariance += elapsed * self._drift_variance
        if not self._shared:
            self._drift_variance += seconds * _DRIFT_WALK
            self._frequency_variance += seconds * _FREQUENCY_WALK / self._samp_rate**2
