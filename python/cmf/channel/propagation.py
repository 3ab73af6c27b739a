"""The kernel that carries a burst along its paths into a receiver's samples."""

import math

import numba
import numpy as np

TAPS = 24
"""The length of the interpolator, which reaches half as many samples to either side."""
HOLD = 16
"""Samples for which one value of the phase noise stands."""

_PHASES = 1024
_CHUNK = 8  # Taps in one pass over the samples. So many fit in a processor's registers.
_LONGEST_RUN = 512
_RUN_ERROR = 2e-3  # Cycles by which a subcarrier may turn unseen during a run.


def _interpolator() -> np.ndarray:
    """A windowed sinc for each fraction of a sample."""
    distance = np.arange(_PHASES)[:, None] / _PHASES + TAPS // 2 - 1 - np.arange(TAPS)
    window = np.interp(distance, np.linspace(-TAPS / 2, TAPS / 2, 257), np.kaiser(257, 5), 0, 0)
    return np.asarray(np.sinc(distance) * window, np.float32)


_SINC = _interpolator()


def padding_for(spread: float) -> int:
    """The zeros that a signal needs at each end, for paths that spread over so many samples."""
    return TAPS + math.ceil(spread) + 2 * _CHUNK


def run_for(doppler: float, drift: float) -> int:
    """How many samples may share one filter, at a Doppler shift and a clock error per sample."""
    run = _LONGEST_RUN
    while run > HOLD and run * max(2 * doppler, 0.4 * drift) > _RUN_ERROR:
        run //= 2
    return run


@numba.njit(cache=True, nogil=True, fastmath=True)
def add_signal(
    out: np.ndarray,
    first: int,
    run: int,
    signal: np.ndarray,
    position: tuple[float, float],
    delays: np.ndarray,
    knots: np.ndarray,
    knot: tuple[float, float],
    gain: complex,
    turn: float,
    sender_phases: np.ndarray,
    receiver_phases: np.ndarray,
    phase_index: tuple[float, float],
) -> None:
    """Add a signal to ``out``, through paths of the given delays.

    ``signal`` has a row for I and one for Q, padded. ``knots`` has the paths' gains, a row for
    each moment. Three pairs say where ``out[0]`` lies, and how far each further sample moves: in
    the signal, among the knots, and in the two oscillators' phase noise. The carrier turns by
    ``turn`` radians a sample.

    A filter serves for ``run`` samples. Runs start where the receiver's own count, which is
    ``first`` at ``out[0]``, is a multiple of that. So the size of ``out`` changes no sample.
    """
    taps = np.empty((2, TAPS + int(delays[-1]) + 1 + _CHUNK), np.float32)
    filtered, carrier = np.empty((2, run), np.float32), np.empty(run, np.complex64)
    rotation = np.exp(1j * turn * np.arange(HOLD)).astype(np.complex64)
    for start in range(-(first % run), len(out), run):
        middle = start + run / 2
        at = position[0] + position[1] * middle - run / 2
        if not -run - TAPS < at < signal.shape[1]:
            continue
        source, length = _design(taps, at, delays, knots, knot[0] + knot[1] * middle)
        low = max(0, -start, -source)
        high = min(run, len(out) - start, signal.shape[1] - source - length + 1)
        if low >= high:
            continue
        real, imaginary = filtered[0, low:high], filtered[1, low:high]
        real[:], imaginary[:] = 0, 0
        for tap in range(0, length, _CHUNK):
            near = source + low + tap
            _filter(real, imaginary, signal[0, near:], signal[1, near:], taps[:, tap:])
        for held in range(low - low % HOLD, high, HOLD):
            index = int(phase_index[0] + phase_index[1] * (start + held))
            angle = turn * (start + held) + sender_phases[index] - receiver_phases[index]
            angle = np.float32(angle - math.tau * math.floor(angle / math.tau + 0.5))
            phasor = np.complex64(gain * complex(np.cos(angle), np.sin(angle)))
            for sample in range(HOLD):
                carrier[np.uint64(held + sample)] = phasor * rotation[sample]
        _mix(out[start + low :], real, imaginary, carrier[low:])


@numba.njit(cache=True, nogil=True, fastmath=True)
def _mix(out: np.ndarray, real: np.ndarray, imaginary: np.ndarray, carrier: np.ndarray) -> None:
    for index in range(len(real)):
        turn, i, q = carrier[index], real[index], imaginary[index]
        out[index] += complex(turn.real * i - turn.imag * q, turn.real * q + turn.imag * i)


@numba.njit(cache=True, nogil=True, fastmath=True)
def _design(
    taps: np.ndarray, position: float, delays: np.ndarray, knots: np.ndarray, knot: float
) -> tuple[int, int]:
    """Sum the paths into one filter. Returns the first sample that it reads, and its length."""
    taps[:] = 0
    before = int(knot)
    weight = np.float32(knot - before)
    earliest, offset = 0, 0
    for path in range(len(delays) - 1, -1, -1):
        whole, phase = divmod(math.floor((position - delays[path]) * _PHASES + 0.5), _PHASES)
        if path == len(delays) - 1:
            earliest = whole
        offset = whole - earliest
        gain = knots[before, path] + weight * (knots[before + 1, path] - knots[before, path])
        real, imaginary, sinc = taps[0, offset:], taps[1, offset:], _SINC[phase]
        for tap in range(TAPS):
            real[tap] += gain.real * sinc[tap]
            imaginary[tap] += gain.imag * sinc[tap]
    return earliest - TAPS // 2 + 1, -(-(offset + TAPS) // _CHUNK) * _CHUNK


@numba.njit(cache=True, nogil=True, fastmath=True)
def _filter(
    real: np.ndarray, imaginary: np.ndarray, i: np.ndarray, q: np.ndarray, taps: np.ndarray
) -> None:
    """Add a chunk of complex taps. With the taps in tuples and unsigned indices, it vectorises."""
    r, m = taps[0], taps[1]
    by_real = r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7]
    by_imaginary = m[0], m[1], m[2], m[3], m[4], m[5], m[6], m[7]
    for index in range(len(real)):
        first, second = real[index], imaginary[index]
        for tap in range(_CHUNK):
            near = np.uint64(index + tap)
            first += by_real[tap] * i[near] - by_imaginary[tap] * q[near]
            second += by_real[tap] * q[near] + by_imaginary[tap] * i[near]
        real[index], imaginary[index] = first, second
