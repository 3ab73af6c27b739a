"""What a radio does to samples between its host and its antenna."""

import cmath
import math

import numba
import numpy as np

from .devices import RadioModel

_RECEIVE_DC = 0.01
_CARRIER_LEAKAGE = 0.002


@numba.njit(cache=True, nogil=True, inline="always")
def _convert(part: np.float32, steps: np.float32) -> np.float32:
    """Saturate at ±1 and round to ``steps`` a unit, as a converter does. NaN becomes zero."""
    part = part if part == part else np.float32(0)
    part = part if part < 1 else np.float32(1)
    part = part if part > -1 else np.float32(-1)
    return np.floor(part * steps + np.float32(0.5)) / steps if steps else part


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _amplify(
    samples: np.ndarray, padding: int, steps: float, image: complex, dc: complex, softness: float
) -> np.ndarray:
    """Through the converter, the modulator and the amplifier, into padded rows of I and Q."""
    rows = np.zeros((2, len(samples) + 2 * padding), np.float32)
    parts, real, imaginary = samples.view(np.float32), rows[0, padding:], rows[1, padding:]
    mirror, spur = np.complex64(image), np.complex64(dc)
    for index in range(len(samples)):
        i = _convert(parts[np.uint64(2 * index)], np.float32(steps))
        q = _convert(parts[np.uint64(2 * index + 1)], np.float32(steps))
        real[index] = i + mirror.real * i + mirror.imag * q + spur.real
        imaginary[index] = q + mirror.imag * i - mirror.real * q + spur.imag
    if softness:  # Rapp's model of a solid-state amplifier, with smoothness 2.
        for index in range(len(samples)):
            i, q = real[index], imaginary[index]
            drive = (i * i + q * q) * np.float32(softness)
            gain = np.float32(1) / np.sqrt(np.sqrt(np.float32(1) + drive * drive))
            real[index], imaginary[index] = gain * i, gain * q
    return rows


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _digitise(samples: np.ndarray, steps: float, image: complex, dc: complex) -> None:
    parts, mirror, spur = samples.view(np.float32), np.complex64(image), np.complex64(dc)
    for index in range(len(samples)):
        real, imaginary = np.uint64(2 * index), np.uint64(2 * index + 1)
        i, q = parts[real], parts[imaginary]
        i, q = i + mirror.real * i + mirror.imag * q, q + mirror.imag * i - mirror.real * q
        parts[real] = _convert(i + spur.real, np.float32(steps))
        parts[imaginary] = _convert(q + spur.imag, np.float32(steps))


class _Flaws:
    """Of one direction's converter and modulator."""

    def __init__(
        self, model: RadioModel, samp_rate: float, dc: float, rng: np.random.Generator
    ) -> None:
        self._samp_rate = samp_rate
        self.steps = 2.0 ** (model.bits - 1) if model.bits else 0.0
        image = 0.0 if model.image_db is None else 10 ** (model.image_db / 20)
        self._spurs = np.array([image, dc]) * np.exp(2j * np.pi * rng.random(2))
        self.offset_by(model.lo_offset)

    def offset_by(self, hertz: float) -> None:
        """The image and the DC spur go where the oscillator goes, and so may leave the band."""
        self.image, self.dc = map(complex, self._spurs * (abs(hertz) < 0.99 * self._samp_rate))


class TransmitChain:
    """Turns bursts into what leaves the antenna. They must come in the order in which they go."""

    def __init__(
        self, model: RadioModel, samp_rate: float, frequency: float, rng: np.random.Generator
    ) -> None:
        self._model, self._samp_rate = model, samp_rate
        self._flaws = _Flaws(model, samp_rate, _CARRIER_LEAKAGE, rng)
        self._softness = model.saturation**-2 if model.saturation else 0.0
        held = math.ceil(model.filter_delay(samp_rate))
        self._in_filters: np.ndarray = np.zeros(held, np.complex64)
        self.delay = model.transmit_delay(samp_rate) - len(self._in_filters)
        """Samples from the timestamp to the antenna, for what comes out of the filters first."""
        self.mixer_frequency = model.mixer_frequency(frequency)
        """In Hz."""
        self._burst_time: int | None = None

    def tune(self, mixer_frequency: float) -> None:
        """Leave so many Hz of the carrier to the digital mixer."""
        self.mixer_frequency = mixer_frequency
        self._flaws.offset_by(mixer_frequency)

    def end_burst(self) -> None:
        """Stop the filters. What comes next starts a burst."""
        self._burst_time = None
        if not self._model.keeps_end:
            self._in_filters[:] = 0

    def emit(
        self, time: int, samples: np.ndarray, padding: int, ends: bool
    ) -> tuple[np.ndarray, complex]:
        """Padded rows of I and Q, and the burst's phase. More of it follows unless it ``ends``.

        The filters run only while samples come in, so as many leave as were given.
        """
        start = time if self._burst_time is None else self._burst_time
        self._burst_time = start
        held, count = len(self._in_filters), len(samples)
        stream = np.concatenate([self._in_filters, samples], dtype=np.complex64)
        stream[held : held + max(0, start + self._model.settling - time)] = 0
        self._in_filters = stream[count:].copy()
        if ends:
            self.end_burst()
        # The mixer starts again from 0, while the oscillator that it should offset has run on.
        cycles = self.mixer_frequency * start / self._samp_rate % 1
        flaws = self._flaws
        rows = _amplify(stream[:count], padding, flaws.steps, flaws.image, flaws.dc, self._softness)
        return rows, cmath.exp(-2j * math.pi * cycles)


class ReceiveChain:
    """Turns what the antenna gathered into the host's samples."""

    def __init__(self, model: RadioModel, samp_rate: float, rng: np.random.Generator) -> None:
        self.flaws = _Flaws(model, samp_rate, _RECEIVE_DC, rng)
        self.noise_key = int(rng.integers(1 << 62))
        self._rng, self._delay = rng, model.receive_delay(samp_rate)
        self._ticks = model.ratio(samp_rate) if model.half_bands else 1
        self.restart()

    def restart(self) -> None:
        """Start the decimators at some tick of the master clock, as after an overflow."""
        self.fraction = int(self._rng.integers(self._ticks)) / self._ticks
        """By how much of a sample the true timestamps lie after the whole ones."""
        self.delay = self._delay - self.fraction
        """Samples from the antenna to the whole timestamp."""

    def digitise(self, samples: np.ndarray) -> np.ndarray:
        """Add the image and the DC spur, clip and round, in place."""
        _digitise(samples, self.flaws.steps, self.flaws.image, self.flaws.dc)
        return samples
