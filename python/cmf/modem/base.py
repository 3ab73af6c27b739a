"""What users and relays share: finding the beacon, keeping time, and working the schedule."""

import collections
import functools
import logging
from collections.abc import Callable

import numpy as np

from .. import schemes
from ..errors import InputError
from ..phy import acquisition
from ..phy.control import BEACON, PROBE
from ..phy.estimation import ChannelEstimate
from ..phy.layout import Heard, Layout
from ..phy.noise import NoiseLevel
from ..phy.ofdm import BASIC, Numerology, Offsets, Spectrum
from ..protocol.messages import Status
from ..protocol.rate_control import candidates
from ..protocol.recent import Recent
from ..rounds import ROUND_MODULUS
from ..units import quantity
from .agenda import Agenda, Step
from .backlog import Backlog
from .beacon import MAX_ADVANCE, Beacon, BeaconCodec
from .clock import Clock
from .history import History
from .levels import Levels
from .schedule import Schedule, Stage
from .settings import Settings
from .transmitter import BACK_OFF_DB, Aim, Burst, Grid, Transmitter
from .words import ProbeWord

COAST_ROUNDS = 48
"""Rounds without a beacon after which a user falls silent."""

_BLOCK = 4096  # Samples from one search for beacons to the next.
_SEARCH_AFTER_ROUNDS = 18
_LONGEST_GAP_ROUNDS = 256
_PHASE_WANDER = 0.05  # Radians that oscillator noise may add over one burst.
_PEAK_EVERY = 4  # Rounds.

_log = logging.getLogger(__name__)


class Modem:
    """Takes steps in the order of their sample times, however the samples are cut into pieces."""

    _schedule_kind = Schedule
    _steadies_noise = True

    def __init__(
        self,
        name: str,
        settings: Settings,
        transmit: Callable[[Burst], object],
        back_off_db: float = BACK_OFF_DB,
        tx_advance: float = 0.0,
        mixer_frequency: float = 0.0,
    ) -> None:
        self.name = name
        self.settings = settings
        self.samp_rate = settings.samp_rate
        self.schedule = self._schedule_kind(settings)
        self.transmitter = Transmitter(transmit, back_off_db, mixer_frequency)
        self.counts: collections.Counter[str] = collections.Counter()
        """Beacons heard and sent, bursts sent, and mishaps."""
        self.levels = Levels()
        self.backlog = Backlog()
        self.status: int = Status.RUNNING
        """Of a user's exchange of files. A relay knows nothing of that."""
        self.complaint = ""
        """Why the last beacon that could not be followed was refused."""
        self.on_heard: Callable[[Stage, int, int, int], None] | None = None
        """Called with the stage, round, first sample and length of each burst found."""
        self._scheme = schemes.by_name(settings.scheme)
        self._codec = BeaconCodec(settings)
        self._tx_advance = quantity("tx_advance", tx_advance, "samples", -MAX_ADVANCE, MAX_ADVANCE)
        self._history = History(self.schedule.period + 2 * _BLOCK)
        self._noise = NoiseLevel() if self._steadies_noise else None
        self._hearing: dict[Stage, Step] = {Stage.BEACON: self._hear_beacon}
        self._sending: dict[Stage, Step] = {}
        self._agenda: Agenda
        """It is good for as long as the clock."""
        self._clock: Clock | None = None
        self._started = False
        self._fraction = 0.0
        self._now = self._next_block = self._beacon_time = 0
        self._round = -1  # The newest that has been on the agenda.
        self._no_beacon = self._beacon = Beacon(0, 0, candidates(settings.rate, settings.code)[0])
        self._beacons: Recent[Beacon] = Recent()

    @property
    def locked(self) -> bool:
        return self._clock is not None

    def receive(self, time: int, samples: np.ndarray, fraction: float = 0.0) -> None:
        """Take samples that start at ``time + fraction``. A jump in time means some were lost."""
        if not self._started or time != self._history.end:
            self._jump_to(time)
        if fraction != self._fraction:
            if self._clock is not None:
                self._clock.shift(self._fraction - fraction)
            self._fraction = fraction
        samples = np.ascontiguousarray(samples, np.complex64)
        for start in range(0, len(samples), _BLOCK):
            self._history.append(samples[start : start + _BLOCK])
            self._work()

    def _jump_to(self, time: int) -> None:
        self.counts["overflows"] += self._started
        gap = time - self._history.end
        if not (self._started and 0 < gap < _LONGEST_GAP_ROUNDS * self.schedule.period):
            self._now, self._next_block, self._beacon_time = time, time + _BLOCK, time
            self._unlock()
        self._started = True
        self._history.restart(time)

    def _work(self) -> None:
        end = self._history.end
        while True:
            due = (
                self._clock.local_time(self._agenda.next_time) if self._clock else self._next_block
            )
            if due < self._next_block:
                if due > end:
                    return
                step, round = self._agenda.pop()
                self._now = due
                if round > self._round:
                    self._round = round
                step(round)
            else:
                if self._next_block > end:
                    return
                self._now, self._next_block = self._next_block, self._next_block + _BLOCK
                self._history.track_offset(self._now - _BLOCK, _BLOCK)
                if self._should_search():
                    self._search()
                self._watch()

    def _rounds_since(self, time: float) -> float:
        return (self._now - time) / self.schedule.period

    def _watch(self) -> None:
        """Called every few thousand samples, locked or not."""

    def _lock(self, clock: Clock, first_round: int) -> None:
        """Work the schedule by ``clock``, from now on but from no round before ``first_round``."""
        self._unlock()
        self._clock = clock
        now = clock.network_time(self._now)
        self._agenda = Agenda(self.schedule, self._hearing, self._sending, first_round, now)

    def _unlock(self) -> None:
        self._clock = None
        self._beacons.clear()
        self._beacon = self._no_beacon

    def _new_clock(self, network_time: int, local_time: int) -> Clock:
        return Clock(network_time, local_time, self.settings.shared_reference, self.samp_rate)

    # Following the beacon

    def _should_search(self) -> bool:
        return not self.locked or self._rounds_since(self._beacon_time) > _SEARCH_AFTER_ROUNDS

    def _search(self) -> None:
        count = _BLOCK + BEACON.length
        samples = self._history.get(self._now - count, count)
        found = () if samples is None else acquisition.search(BEACON, samples)
        for start, frequency, sighting in found:
            beacon, start = self._understand(sighting.word), self._now - count + start
            if beacon is None or not self._may_follow(beacon, start):
                continue
            # Rounds are counted on from where they were, whatever the new leader's count.
            round = self._round + 1 + (beacon.round - self._round - 1) % ROUND_MODULUS
            clock = self._new_clock(self.schedule.start(Stage.BEACON, round), start)
            clock.frequency = 0.0 if self.settings.shared_reference else frequency
            self._lock(clock, round)
            self._follow(round, beacon, sighting.estimate)
            _log.info("%s follows the beacon of relay %d", self.name, beacon.relay)
            return

    def _may_follow(self, beacon: Beacon, start: int) -> bool:
        """Whether to lock to a beacon that a search found at the local time ``start``."""
        return True

    def _round_of(self, beacon: Beacon) -> int:
        """The round, in this node's count, of a beacon of its own network."""
        return self._round - (self._round - beacon.round) % ROUND_MODULUS

    def _lateness(self, beacon: Beacon, start: int) -> int:
        """Samples by which a beacon at ``start`` came after its place in this node's schedule."""
        return start - self._locate(self.schedule.start(Stage.BEACON, self._round_of(beacon)))[0]

    def _parse(self, word: int) -> Beacon | None:
        return self._codec.parse(word)

    def _understand(self, word: int) -> Beacon | None:
        try:
            beacon = self._parse(word)
        except InputError as error:
            beacon = None
            if str(error) != self.complaint:
                self.complaint = str(error)
                _log.warning("%s: %s", self.name, error)
        if beacon is None:
            self.counts["refused_beacons"] += 1
        return beacon

    def _hear_beacon(self, round: int) -> None:
        if self._is_probe_slot(round):
            return
        found = self._window(Stage.BEACON, round, BEACON.length)
        sighting = found and BEACON.read(found[0], found[1], dc=found[2])
        beacon = sighting and self._understand(sighting.word)
        if sighting and beacon and beacon.round == round % ROUND_MODULUS:
            self._follow(round, beacon, sighting.estimate)

    def _is_probe_slot(self, round: int) -> bool:
        """Every fourth slot of the beacon is left to a following relay's probe."""
        return self.settings.relays > 1 and round // self.schedule.beacon_every % 4 == 3

    def _follow(self, round: int, beacon: Beacon, estimate: ChannelEstimate) -> None:
        self.counts["beacons_heard"] += 1
        self._beacon_time = self._now
        self._adopt(round, beacon)
        self._note(Stage.BEACON, round)
        self.levels.note_snr(2 + beacon.relay, estimate.snr)
        self._track(Stage.BEACON, round, estimate, timing=True)

    def _adopt(self, round: int, beacon: Beacon) -> None:
        self._beacon = self._beacons[round] = beacon.after(self._beacon)
        self.levels.power_cuts_db = self._beacon.cuts_db

    def _beacon_of(self, round: int) -> Beacon:
        """The last beacon that was heard of those up to the round's own."""
        every = self.schedule.beacon_every
        if own := self._beacons.get(round - round % every):
            return own
        for earlier in range(round - round % every, round - 4 * COAST_ROUNDS, -every):
            if earlier in self._beacons:
                return self._beacons[earlier]
        return self._no_beacon

    def _track(self, stage: Stage, round: int, estimate: ChannelEstimate, timing: bool) -> None:
        """Pull this node's clock towards that of a burst's sender."""
        time = self.schedule.start(stage, round)
        wander = (_PHASE_WANDER / (2 * np.pi * self.schedule.spans[stage].burst)) ** 2
        if self._clock is not None:
            variance = estimate.frequency_variance + wander
            self._clock.correct_frequency(time, estimate.frequency, variance)
            if timing:
                self._clock.correct_time(time, estimate.delay, estimate.delay_variance)

    # Hearing and sending

    def _locate(self, time: int, advance: float = 0.0) -> tuple[int, Offsets]:
        assert self._clock is not None, "steps are taken only while locked"
        return self._clock.locate(time, advance)

    def _window(
        self, stage: Stage, round: int, count: int, burst: int = 0, late: float = 0.0
    ) -> tuple[np.ndarray, Offsets, complex] | None:
        """Samples to read at once, and the DC that is in them. None if an overflow took any."""
        assert self._clock is not None, "steps are taken only while locked"
        start, offsets = self._clock.locate(self.schedule.start(stage, round, burst), -late)
        samples = self._history.view(start, count)
        return None if samples is None else (samples, offsets, self._history.dc)

    def _samples(
        self, stage: Stage, round: int, count: int, burst: int = 0, late: float = 0.0
    ) -> tuple[np.ndarray, Offsets] | None:
        """A copy of those without the DC."""
        found = self._window(stage, round, count, burst, late)
        return None if found is None else (found[0] - np.complex64(found[2]), found[1])

    def _spectrum(
        self, stage: Stage, round: int, numerology: Numerology, burst: int = 0, late: float = 0.0
    ) -> Spectrum | None:
        found = self._window(stage, round, self.schedule.spans[stage].burst, burst, late)
        if found is None:
            return None
        if round % _PEAK_EVERY == 0:
            self.levels.note_peak(found[0], found[2])
        return numerology.demodulate(*found)

    def _read(
        self, stage: Stage, round: int, layout: Layout, burst: int = 0, late: float = 0.0
    ) -> Heard | None:
        spectrum = self._spectrum(stage, round, layout.numerology, burst, late)
        return None if spectrum is None else layout.read(spectrum, memory=self._noise)

    def _note(self, stage: Stage, round: int, burst: int = 0) -> None:
        if self.on_heard is not None:
            start, _ = self._locate(self.schedule.start(stage, round, burst))
            self.on_heard(stage, round, start, self.schedule.spans[stage].burst)

    def _aim(self, time: int, advance: float) -> Aim:
        start, offsets = self._locate(time, advance - self._fraction)
        return Aim(start, offsets, start <= self._history.end - _BLOCK)

    def _send(self, time: int, round: int, advance: float, *grids: Grid) -> None:
        """Send grids, one straight after the other, as one burst."""
        self.backlog.add(functools.partial(self._emit, self._aim(time, advance), round, *grids))

    def _emit(self, aim: Aim, round: int, *grids: Grid) -> None:
        """Only a job of the backlog may call it, so that bursts leave in order."""
        if (offsets := self._release(aim)) is not None:
            self.transmitter.send_grids(aim.start, round, offsets, grids)

    def _release(self, aim: Aim) -> Offsets | None:
        """Count a burst, and give the offsets to modulate it with; None if it is too late."""
        self.counts["skipped_bursts" if aim.missed else "bursts"] += 1
        if aim.missed:
            return None
        return self.transmitter.turned(aim.start, aim.offsets, self.samp_rate)

    def _send_probe(self, time: int, round: int, node: int, advance: float) -> None:
        self._send(time, round, advance, (BASIC, PROBE.grid(ProbeWord(node, advance).pack())))
