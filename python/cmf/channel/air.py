"""Simulated air between radios that share nothing. Nodes 0 and 1 are users, the rest relays."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, check_choice, check_integer, check_number
from ..modem.base import BACK_OFF_DB, Burst, amplitude
from ..protocol.messages import MAX_RELAYS
from ..schemes.base import Powers
from .fading import KINDS, check_variances, complex_noise
from .propagation import HOLD, TAPS, Fading, add_signal, draw_filter
from .radio import SimulatedRadio, clip

_RECEIVE_LEVEL = 0.25  # Of the transmitted amplitude, which leaves room for both users and a peak.
_MAX_PENDING = 4096
_LONGEST_PATH = 1.5  # Samples. The interpolator and the receivers reach no further.

_log = logging.getLogger(__name__)


@dataclass
class _Transmission:
    sender: int
    start: int
    """In the sender's samples since its origin."""
    padded: np.ndarray
    gains: np.ndarray
    """To each node."""

    @property
    def end(self) -> int:
        return self.start + len(self.padded) - 2 * TAPS


class Air:
    """Takes timed bursts and gives each node what it hears, in simulated time.

    ``powers`` are SNRs per occupied subcarrier, for bursts at the default back-off over a link of
    unit gain. There is no path between the users. ``doppler`` is in Hz; at 0 each round fades
    afresh. ``longest_path`` is in seconds, and echoes come 1 and 2.5 times that much later.
    """

    def __init__(
        self,
        relays: int,
        powers: Powers,
        fading: str = "complex",
        *,
        variances: ArrayLike | Sequence = 1.0,
        relay_variance: float = 1.0,
        doppler: float = 0.0,
        ppm: float = 2.5,
        shared_reference: bool = False,
        samp_rate: float = 1e6,
        frequency: float = 2.45e9,
        longest_path: float = 100e-9,
        seed: int = 0,
    ) -> None:
        self.nodes = 2 + check_integer("relays", relays, 1, MAX_RELAYS)
        check_choice("channel", fading, KINDS)
        check_integer("seed", seed, 0)
        check_number("ppm", ppm, 0, 50)
        self.samp_rate = check_number("samp_rate", samp_rate, 1e4, 1e9)
        self._carrier = check_number("frequency", frequency, 0, 1e11) / samp_rate
        path = check_number("longest_path", longest_path, 0, 1) * samp_rate
        if path > _LONGEST_PATH:
            path = _LONGEST_PATH
            _log.warning("at this sample rate, paths are cut to %.3g s", path / samp_rate)
        self.powers = powers
        self._deviations: np.ndarray = np.zeros((self.nodes, self.nodes))
        self.set_variances(variances, relay_variance)
        doppler = check_number("doppler", doppler, 0, 1e4) / samp_rate
        self._fading = Fading(fading, self.nodes, doppler, seed)
        self.radios = [
            SimulatedRadio(np.random.default_rng([seed, 3, node]), samp_rate, ppm, shared_reference)
            for node in range(self.nodes)
        ]
        self._filters = {
            (low, high): draw_filter(
                np.random.default_rng([seed, 4, low, high]), path, echoes=fading != "awgn"
            )
            for high in range(2, self.nodes)
            for low in range(high)
        }
        self._pending: list[_Transmission] = []
        self.time = 0
        """Nominal samples gone by."""
        self.late_bursts = 0

    def set_variances(
        self, variances: ArrayLike | Sequence, relay_variance: float | None = None
    ) -> None:
        """E|h|² from each relay to each user: a number, a pair, or a pair for each relay."""
        table = self._deviations**2
        if relay_variance is not None:
            table[2:, 2:] = check_number("relay_variance", relay_variance, 0, 1e6)
        table[2:, :2] = check_variances(variances, self.nodes - 2)
        table[:2, 2:] = table[2:, :2].T
        self._deviations = np.sqrt(table)

    def local_time(self, node: int) -> int:
        """The time, on its own clock, of the next sample that ``node`` will hear."""
        radio = self.radios[node]
        return radio.origin + math.ceil(radio.samples_at(self.time))

    def transmit(self, node: int, burst: Burst) -> bool:
        """Queue a burst. One whose time has come already is dropped whole, and gives False."""
        if burst.time < self.local_time(node):
            self.late_bursts += 1
            return False
        if len(self._pending) >= _MAX_PENDING:
            raise InputError(f"{_MAX_PENDING} bursts are waiting for their time already")
        radio = self.radios[node]
        padded = np.zeros(len(burst.samples) + 2 * TAPS, np.complex64)
        padded[TAPS:-TAPS] = clip(burst.samples.astype(np.complex64)) + radio.tx_dc
        start = burst.time - radio.origin
        gains = self._fading.gains(burst.round, radio.true_time(start))[node]
        self._pending.append(_Transmission(node, start, padded, gains))
        return True

    def advance(self, count: int) -> list[tuple[int, np.ndarray]]:
        """Let ``count`` nominal samples pass. Each node gets its first sample's time, and them."""
        starts = [self.local_time(node) for node in range(self.nodes)]
        self.time += count
        phase_noise = [radio.phase_noise(count // HOLD + 2) for radio in self.radios]
        # The sort makes sums repeat to the bit, whichever node's burst was handed in first.
        self._pending.sort(key=lambda sent: (sent.sender, sent.start))
        heard = [(start, self._hear(node, start, phase_noise)) for node, start in enumerate(starts)]
        self._pending = [
            sent
            for sent in self._pending
            if sent.end + TAPS > self.radios[sent.sender].samples_at(self.time)
        ]
        return heard

    def _hear(self, node: int, start: int, phase_noise: list[np.ndarray]) -> np.ndarray:
        radio = self.radios[node]
        # As an operator would, set the receive gain to suit the strongest sender or the noise.
        unit = _RECEIVE_LEVEL / math.sqrt(1 + max(self.powers) * self._deviations.max() ** 2)
        out = complex_noise(radio.rng, self.local_time(node) - start)
        out *= np.float32(unit * amplitude(BACK_OFF_DB))
        first = start - radio.origin
        true_time = radio.true_time(first)
        for sent in self._pending:
            link = self._filters.get((min(node, sent.sender), max(node, sent.sender)))
            sender = self.radios[sent.sender]
            position = sender.samples_at(true_time) - sent.start + TAPS
            if link is None or not -len(out) < position < len(sent.padded):
                continue
            offset = self._carrier * (sender.error - radio.error)
            gain = unit * math.sqrt(self.powers[min(sent.sender, 2)]) * sent.gains[node]
            gain *= self._deviations[sent.sender, node] * sender.tx_phasor * radio.rx_phasor
            add_signal(
                out,
                sent.padded,
                link,
                position,
                (1 + sender.error) / (1 + radio.error),
                complex(gain * np.exp(2j * np.pi * (offset * true_time % 1))),
                math.tau * offset / (1 + radio.error),
                phase_noise[sent.sender] - phase_noise[node],
            )
        for sent in self._pending:
            low, high = max(sent.start, first), min(sent.end, first + len(out))
            if sent.sender == node and low < high:  # Half duplex: it hears only its own leakage.
                leakage = sent.padded[TAPS + low - sent.start : TAPS + high - sent.start]
                out[low - first : high - first] = _RECEIVE_LEVEL * leakage
        out += radio.rx_dc
        return clip(out)
