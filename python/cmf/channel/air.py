"""Simulated air between radios that share nothing. Nodes 0 and 1 are users, the rest relays."""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, check_integer, check_number, choose
from ..modem.transmitter import BACK_OFF_DB, Burst, amplitude
from ..protocol.messages import MAX_RELAYS
from ..schemes.base import Powers
from ..units import quantity
from .devices import IDEAL, RadioModel, Radios, radio_models
from .front_end import ReceiveChain, TransmitChain
from .multipath import direct_path
from .noise import Interference, Interferer, fill_noise
from .oscillator import Oscillator
from .propagation import HOLD, TAPS, add_signal, padding_for, run_for
from .room import CHANNELS, Link, Room

MAX_PPM = 50

_RECEIVE_LEVEL = 0.25  # Of the transmitted amplitude, which leaves room for both users and a peak.
_MAX_PENDING = 4096
_SPARE_PHASES = 3  # A clock's samples begin and end a little to either side of the air's step.


class SimulatedRadio:
    """One node's radio."""

    def __init__(
        self,
        model: RadioModel,
        clock: Oscillator,
        samp_rate: float,
        frequency: float,
        rng: np.random.Generator,
    ) -> None:
        self.model, self.clock = model, clock
        self.transmitter = TransmitChain(model, samp_rate, frequency, rng)
        self.receiver = ReceiveChain(model, samp_rate, rng)
        self.leakage = 0.0 if model.leakage_db is None else 10 ** (model.leakage_db / 20)


@dataclass(slots=True)
class _Transmission:
    sender: int
    start: int
    """In the sender's samples since its origin."""
    count: int
    rows: np.ndarray
    phasor: complex
    gains: list[complex]
    """To each node."""
    heard_from: float
    heard_until: float
    """The true times between which some node may hear it."""


class Air:
    """Takes timed bursts and gives each node what it hears, in simulated time.

    What a seed draws does not depend on what is sent, nor on the steps in which time passes.

    Args:
        relays: How many, from 1 to 8. Nodes 0 and 1 are the users, and relay i is node 2 + i.
        powers: Of user A, user B and the relays, as linear SNRs per occupied subcarrier, for a
            burst at the default back-off over a link with no loss.
        fading: A room, ``flat``, ``epa``, ``eva`` or ``etu``; a cable, ``awgn``; or the paper's
            block fading, ``rayleigh`` or ``complex`` (default).
        variances: E|h|² between relays and users: a number (default 1), a pair, or a pair for
            each relay.
        relay_variance: E|h|² among the relays. Default 1.
        doppler: The largest Doppler shift in Hz. At the default of 0 a room stands still, and
            block fading is drawn afresh for each round.
        ppm: Each clock's error is drawn within so many parts in a million. Default 2.5.
        shared_reference: All clocks run at one rate. Default False.
        samp_rate: Samples a second. Default 1e6.
        frequency: The carrier in Hz. Default 2.45e9.
        longest_path: A link with no distance gets a delay of up to so many seconds; default 100
            ns. Block fading has echoes 1 and 2.5 times that much later.
        seed: Of everything that is drawn. Default 0.
        radios: One model for all nodes, or one for each; names will do. Default ``ideal``.
        links: The links that have a loss or a distance. By default none has.
        rician_db: A line of sight's power over the scatter's, in dB. By default there is none.
        separate_downlinks: The two directions of a link fade independently. Default False.
        interference: Bursts of noise. By default there are none.
        room_time: How far the fading has got when the air begins, in samples. Default 0.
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
        radios: Radios = IDEAL,
        links: Sequence[Link] = (),
        rician_db: float | None = None,
        separate_downlinks: bool = False,
        interference: Interference | None = None,
        room_time: float = 0.0,
    ) -> None:
        self.nodes = 2 + check_integer("relays", relays, 1, MAX_RELAYS)
        check_integer("seed", seed, 0)
        fading, doppler = choose("channel", fading, CHANNELS), quantity("doppler", doppler, "Hz")
        ppm = quantity("ppm", ppm, "ppm", 0, MAX_PPM)
        self.samp_rate = samp_rate = quantity("samp_rate", samp_rate, "S/s", 1e4, 1e9)
        self.frequency = frequency = quantity("frequency", frequency, "Hz", 0, 1e11)
        self.powers = powers
        self.time = 0
        """Nominal samples gone by."""
        self.late_bursts = 0
        self._room_time = check_number("room_time", room_time, -1e12, 1e12)
        self.room = room = Room(
            self.nodes,
            fading,
            samp_rate,
            doppler=doppler,
            rician_db=rician_db,
            separate_downlinks=separate_downlinks,
            longest_path=quantity("longest_path", longest_path, "seconds"),
            links=links,
            seed=seed,
        )
        self.set_variances(variances, relay_variance)
        self.radios = []
        for node, model in enumerate(radio_models(radios, self.nodes)):
            rng = np.random.default_rng([seed, 3, node])
            clock = Oscillator(rng, samp_rate, ppm, shared_reference)
            self.radios.append(SimulatedRadio(model, clock, samp_rate, frequency, rng))
        self._interferer = interference and Interferer(
            interference, samp_rate, np.random.default_rng([seed, 5])
        )
        spread = max(paths.delays[-1] for paths in room.paths.values())
        slowest = max(radio.model.receive_delay(samp_rate) for radio in self.radios)
        self._padding = padding_for(spread)
        self._reach = float(room.delays.max() + slowest + self._padding)
        self._run = run_for(doppler / samp_rate, 0 if shared_reference else 2e-6 * ppm)
        self._leakage_path = direct_path()
        self._pending: list[_Transmission] = []
        self._phase_noise: list[np.ndarray] = []
        self._first_phase = 0

    def set_variances(
        self, variances: ArrayLike | Sequence, relay_variance: float | None = None
    ) -> None:
        """Change E|h|², from the next step on.

        Args:
            variances: Between relays and users: a number, a pair, or a pair for each relay.
            relay_variance: Among the relays. By default it stays as it is.
        """
        self.room.set_variances(variances, relay_variance)

    def set_loss(self, a: int, b: int, loss_db: float) -> None:
        """Change one link's loss in both directions, from the next step on.

        Args:
            a: One node.
            b: The other.
            loss_db: In dB. ``math.inf`` cuts the link.
        """
        self.room.set_loss(a, b, loss_db)

    def mixer_frequency(self, node: int) -> float:
        """What UHD tells a host when it tunes its transmitter, as ``actual_dsp_freq``.

        Args:
            node: Whose radio.

        Returns:
            The digital mixer's frequency f in Hz. A burst stamped t seconds goes out turned by
            exp(-2πj f t).
        """
        return self.radios[node].transmitter.mixer_frequency

    def local_time(self, node: int) -> int:
        """Read a radio's clock.

        Args:
            node: Whose.

        Returns:
            The time, in its own samples, of the next one that it will hear.
        """
        clock = self.radios[node].clock
        return clock.origin + math.ceil(clock.samples_at(self.time))

    def transmit(self, node: int, burst: Burst, ends: bool = True) -> bool:
        """Queue a burst.

        Args:
            node: The sender.
            burst: Its ``samples``, its ``time`` on the sender's clock, and its ``round``.
            ends: False if the next call brings more of the same burst. Default True.

        Returns:
            False if its time has come already. It is then dropped whole.
        """
        if burst.time < self.local_time(node):
            self.late_bursts += 1
            return False
        if len(self._pending) >= _MAX_PENDING:
            raise InputError(f"{_MAX_PENDING} bursts are waiting for their time already")
        radio, count = self.radios[node], len(burst.samples)
        rows, phasor = radio.transmitter.emit(burst.time, burst.samples, self._padding, ends)
        start = burst.time - radio.clock.origin
        begin, end = radio.clock.true_time(start), radio.clock.true_time(start + count)
        gains = self.room.burst_gains(node, burst.round, begin + self._room_time)
        heard = begin - TAPS, end + radio.transmitter.delay + self._reach
        self._pending.append(_Transmission(node, start, count, rows, phasor, gains, *heard))
        return True

    def advance(self, count: int) -> list[tuple[int, np.ndarray]]:
        """Let time pass.

        Args:
            count: Nominal samples.

        Returns:
            For each node, its clock at the first sample, and the samples as complex64.
        """
        starts = [self.local_time(node) for node in range(self.nodes)]
        begin = self.time
        self.time += check_integer("count", count, 0)
        self._first_phase = begin // HOLD
        phases = self._first_phase, self.time // HOLD + 2 * _SPARE_PHASES
        self._phase_noise = [radio.clock.phase_noise(*phases) for radio in self.radios]
        due = [sent for sent in self._pending if sent.heard_from < self.time]
        # The sort makes sums repeat to the bit, whichever node's burst was handed in first.
        due.sort(key=lambda sent: (sent.sender, sent.start))
        interference = self._interferer.bursts(begin - 2, self.time + 2) if self._interferer else []
        heard = [
            (start, self._hear(node, start, due, interference)) for node, start in enumerate(starts)
        ]
        self._pending = [sent for sent in self._pending if sent.heard_until > self.time]
        return heard

    def _hear(
        self,
        node: int,
        start: int,
        due: list[_Transmission],
        interference: list[tuple[float, float]],
    ) -> np.ndarray:
        radio = self.radios[node]
        first = start - radio.clock.origin
        # As an operator would, set the receive gain to suit the strongest sender or the noise.
        unit = _RECEIVE_LEVEL / math.sqrt(1 + max(self.powers) * self.room.strongest)
        out = np.empty(self.local_time(node) - start, np.complex64)
        fill_noise(out, radio.receiver.noise_key, first, unit * amplitude(BACK_OFF_DB))
        for span in interference:
            low, high = (max(0, math.ceil(radio.clock.samples_at(t)) - first) for t in span)
            out[low:high] *= np.float32(self._interferer.boost if self._interferer else 1)
        own = [sent for sent in due if sent.sender == node]
        listening = list(_gaps(self._deafness(radio, own), first, first + len(out)))
        for sent in due:
            if sent.sender == node:
                gain, spans = complex(radio.leakage), [(first, first + len(out))]
            else:
                gain, spans = sent.gains[node] * self.room.amplitudes[sent.sender][node], listening
                gain *= unit * math.sqrt(self.powers[min(sent.sender, 2)])
            if gain:
                self._carry(sent, node, gain, out, first, spans)
        return radio.receiver.digitise(out)

    @staticmethod
    def _deafness(radio: SimulatedRadio, own: list[_Transmission]) -> Iterator[tuple[int, int]]:
        """A node is half duplex. These are the samples that it takes while its switch is over."""
        for sent in own:
            start = sent.start + radio.receiver.delay
            yield math.ceil(start), math.ceil(start + sent.count + max(radio.transmitter.delay, 0))

    def _carry(
        self,
        sent: _Transmission,
        node: int,
        gain: complex,
        out: np.ndarray,
        first: int,
        spans: list[tuple[int, int]],
    ) -> None:
        """Add a transmission to those spans of a node's samples, which begin at ``first``."""
        sender, radio = self.radios[sent.sender], self.radios[node]
        paths = self.room.paths.get((sent.sender, node), self._leakage_path)
        delay = float(self.room.delays[sent.sender, node])
        tick = 1 / (1 + radio.clock.error)  # True time in one of the receiver's samples.
        step = (1 + sender.clock.error) * tick
        offset = self.frequency / self.samp_rate * (sender.clock.error - radio.clock.error)
        gain *= sent.phasor * sender.clock.tx_phasor * radio.clock.rx_phasor
        arrival = sender.clock.true_time(sent.start + sender.transmitter.delay) + delay
        arrival = radio.clock.samples_at(arrival) + radio.receiver.delay
        begin, end = int(arrival) - TAPS, int(arrival + sent.count / step) + self._padding
        for low, high in spans:
            low, high = max(low, begin), min(high, end)
            if low >= high:
                continue
            time = radio.clock.true_time(low)
            moment, length = time + self._room_time, (high - low) * tick
            knot_time, knots = paths.knots(moment - self._run, moment + length + self._run)
            add_signal(
                out[low - first : high - first],
                low,
                self._run,
                sent.rows,
                (self._padding + (low - arrival) * step, step),
                paths.delays,
                knots,
                ((moment - knot_time) / paths.spacing, tick / paths.spacing),
                gain * cmath.exp(2j * math.pi * (offset * time % 1)),
                math.tau * offset * tick,
                self._phase_noise[sent.sender],
                self._phase_noise[node],
                (time / HOLD + _SPARE_PHASES - self._first_phase, tick / HOLD),
            )


def _gaps(spans: Iterable[tuple[int, int]], begin: int, end: int) -> Iterator[tuple[int, int]]:
    """What sorted spans leave of the samples from ``begin`` to ``end``."""
    for low, high in [*spans, (end, end)]:
        if begin < min(low, end):
            yield begin, min(low, end)
        begin = max(begin, high)
