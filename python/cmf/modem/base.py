"""What users and relays share: finding the beacon, keeping time, and working the schedule."""

import collections
import heapq
import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import schemes
from ..errors import InputError, check_choice, check_number
from ..phy import acquisition, flags, ofdm
from ..phy.control import BEACON
from ..phy.estimation import ChannelEstimate
from ..phy.layout import Layout
from ..phy.ofdm import Offsets
from ..protocol.messages import Complexes, Status
from ..protocol.rate_control import AUTO, FIRST_RATE, FORMAT_1_RATES
from ..protocol.recent import Recent
from ..rounds import ROUND_MODULUS
from .beacon import Beacon
from .clock import Clock
from .history import History
from .schedule import GUARD, Schedule, Stage
from .settings import Settings

BACK_OFF_DB = 14.0
MAX_ADVANCE = 512
COAST_ROUNDS = 32
"""Rounds without a beacon after which a user falls silent."""

_BLOCK = 4096  # Samples from one search for beacons to the next.
_SEARCH_AFTER_ROUNDS = 12
_LONGEST_GAP_ROUNDS = 256
_TAIL = np.zeros(GUARD // 4, np.complex64)  # Flushes the radio's filters.
_PHASE_WANDER = 0.05  # Radians that oscillator noise may add over one burst.

_log = logging.getLogger(__name__)

Step = Callable[[int], None]
"""What a node does about one stage, given the round."""


@dataclass
class Burst:
    """Samples to transmit from a given sample of the node's own clock."""

    time: int
    samples: Complexes
    round: int | None = None
    """Modulo 65536. A radio ignores it; simulated air may fade by it."""


def amplitude(back_off_db: float) -> float:
    """The amplitude of a subcarrier that puts a burst's RMS so far below full scale."""
    return 10 ** (-back_off_db / 20) * (ofdm.FFT_SIZE / ofdm.WIDTH) ** 0.5


class Modem:
    """Takes steps in the order of their sample times, however the samples are cut into pieces.

    A stage is heard when its last sample is in, and sent one latency before its first, so bursts
    leave in the order in which they are due.
    """

    def __init__(
        self,
        name: str,
        settings: Settings,
        transmit: Callable[[Burst], object],
        back_off_db: float = BACK_OFF_DB,
        tx_advance: float = 0.0,
    ) -> None:
        self.name = name
        self.settings = settings
        self.samp_rate = settings.samp_rate
        self.schedule = Schedule(settings)
        self.counts: collections.Counter[str] = collections.Counter()
        """Beacons heard and sent, bursts sent, and mishaps."""
        self.status: int = Status.RUNNING
        """Of a user's exchange of files. A relay knows nothing of that."""
        self.complaint = ""
        """Why the last beacon that could not be followed was refused."""
        self.on_heard: Callable[[Stage, int, int, int], None] = lambda *span: None
        """Called with the stage, round, first sample and length of each burst found."""
        self._scheme = schemes.by_name(settings.scheme)
        self._transmit = transmit
        self._amplitude = amplitude(check_number("back_off_db", back_off_db, 0, 60))
        self._tx_advance = check_number("tx_advance", tx_advance, -MAX_ADVANCE, MAX_ADVANCE)
        self._history = History(self.schedule.period + 2 * _BLOCK)
        self._hearing: dict[Stage, Step] = {Stage.BEACON: self._hear_beacon}
        self._sending: dict[Stage, Step] = {}
        self._agenda: list[tuple[int, int, int, Step]] = []  # Network time, rank, round, step.
        self._clock: Clock | None = None
        self._started = False
        self._now = self._next_block = self._beacon_time = 0
        self._round = -1  # The newest that has been on the agenda.
        check_choice("on the air, rate", settings.rate, (*FORMAT_1_RATES, AUTO))
        check_choice("on the air, code", settings.code, ("lattice", AUTO))
        self._beacon = Beacon(0, 0, FIRST_RATE if settings.rate == AUTO else float(settings.rate))
        self._beacons: Recent[Beacon] = Recent()

    @property
    def locked(self) -> bool:
        return self._clock is not None

    def receive(self, time: int, samples: np.ndarray) -> None:
        """Take samples that start at ``time``. A jump in time means that some were lost."""
        if not self._started or time != self._history.end:
            self._jump_to(time)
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
        while True:
            due = self._clock.local_time(self._agenda[0][0]) if self._clock else self._next_block
            if min(due, self._next_block) > self._history.end:
                return
            self._now = min(due, self._next_block)
            if due < self._next_block:
                time, rank, round, step = self._agenda[0]
                heapq.heapreplace(
                    self._agenda, (time + self.schedule.period, rank, round + 1, step)
                )
                self._round = max(self._round, round)
                step(round)
            else:
                self._next_block += _BLOCK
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
        now, spans = clock.network_time(self._now), self.schedule.spans
        steps = [(spans[s].end, step) for s, step in self._hearing.items() if s in spans]
        lead = self.schedule.latency
        steps += [(spans[s].start - lead, step) for s, step in self._sending.items() if s in spans]
        for rank, (time, step) in enumerate(steps):
            round = max(first_round, (now - time) // self.schedule.period + 1)
            heapq.heappush(self._agenda, (time + round * self.schedule.period, rank, round, step))

    def _unlock(self) -> None:
        self._clock = None
        self._agenda.clear()

    def _should_search(self) -> bool:
        return not self.locked or self._rounds_since(self._beacon_time) > _SEARCH_AFTER_ROUNDS

    def _search(self) -> None:
        count = _BLOCK + BEACON.layout.length
        samples = self._history.get(self._now - count, count)
        for start, frequency, sighting in acquisition.search(_TAIL if samples is None else samples):
            beacon = self._understand(sighting.word)
            if beacon is not None and self._may_follow(beacon):
                # Rounds are counted on from where they were, whatever the new leader's count.
                round = self._round + 1 + (beacon.round - self._round - 1) % ROUND_MODULUS
                time = self.schedule.start(Stage.BEACON, round)
                clock = Clock(time, self._now - count + start, self.settings.shared_reference)
                clock.frequency = 0.0 if self.settings.shared_reference else frequency
                self._lock(clock, round)
                self._follow(round, beacon, sighting.estimate)
                _log.info("%s follows the beacon of relay %d", self.name, beacon.relay)
                return

    def _may_follow(self, beacon: Beacon) -> bool:
        return True

    def _understand(self, word: int) -> Beacon | None:
        try:
            return Beacon.parse(word, self.settings)
        except InputError as error:
            self.counts["refused_beacons"] += 1
            if str(error) != self.complaint:
                self.complaint = str(error)
                _log.warning("%s: %s", self.name, error)
            return None

    def _hear_beacon(self, round: int) -> None:
        found = self._samples(Stage.BEACON, round, BEACON.layout.length)
        sighting = found and acquisition.read_beacon(*found)
        beacon = sighting and self._understand(sighting.word)
        if sighting and beacon and beacon.round == round % ROUND_MODULUS:
            self._follow(round, beacon, sighting.estimate)

    def _follow(self, round: int, beacon: Beacon, estimate: ChannelEstimate) -> None:
        self.counts["beacons_heard"] += 1
        self._beacon_time = self._now
        self._beacon = self._beacons[round] = beacon
        self._note(Stage.BEACON, round)
        self._track(Stage.BEACON, round, estimate, timing=True)

    def _track(self, stage: Stage, round: int, estimate: ChannelEstimate, timing: bool) -> None:
        """Pull this node's clock towards that of a burst's sender."""
        time = self.schedule.start(stage, round)
        wander = (_PHASE_WANDER / (2 * np.pi * self.schedule.spans[stage].burst)) ** 2
        if self._clock is not None:
            variance = estimate.frequency_variance + wander
            self._clock.correct_frequency(time, estimate.frequency, variance)
            if timing:
                self._clock.correct_time(time, estimate.delay, estimate.delay_variance)

    def _beacon_of(self, round: int) -> Beacon:
        """The round's beacon or, if that was missed, the last one heard when first asked."""
        if round not in self._beacons:
            self._beacons[round] = self._beacon
        return self._beacons[round]

    def _locate(self, time: int, advance: float = 0.0) -> tuple[int, Offsets]:
        assert self._clock is not None, "steps are taken only while locked"
        return self._clock.locate(time, advance)

    def _samples(
        self, stage: Stage, round: int, count: int, burst: int = 0
    ) -> tuple[np.ndarray, Offsets] | None:
        start, offsets = self._locate(self.schedule.start(stage, round, burst))
        samples = self._history.get(start, count)
        return None if samples is None else (samples, offsets)

    def _grid(self, stage: Stage, round: int, layout: Layout, burst: int = 0) -> np.ndarray | None:
        found = self._samples(stage, round, layout.length, burst)
        return None if found is None else ofdm.demodulate(*found)

    def _note(self, stage: Stage, round: int, burst: int = 0) -> None:
        start, _ = self._locate(self.schedule.start(stage, round, burst))
        self.on_heard(stage, round, start, self.schedule.spans[stage].burst)

    def _send_grid(self, time: int, round: int, grid: np.ndarray, advance: float = 0.0) -> None:
        start, offsets = self._locate(time, advance + self._tx_advance)
        self._send(start, round, ofdm.modulate(grid, offsets))

    def _send_flag(self, time: int, round: int, kind: int, advance: float = 0.0) -> None:
        start, offsets = self._locate(time, advance + self._tx_advance)
        self._send(start, round, flags.modulate(kind, offsets))

    def _send(self, start: int, round: int, samples: np.ndarray) -> None:
        if start <= self._history.end - _BLOCK:  # Its time went by in an overflow.
            self.counts["skipped_bursts"] += 1
            return
        self.counts["bursts"] += 1
        samples = np.concatenate([samples * np.float32(self._amplitude), _TAIL])
        self._transmit(Burst(start, samples, round % ROUND_MODULUS))
