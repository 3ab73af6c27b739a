"""A relay on the air: it measures both users, races with flags, and may lead with the beacon."""

import logging
import math
from collections.abc import Callable

import numpy as np

from ..errors import check_integer
from ..phy import flags
from ..phy.control import BEACON, FEEDBACK
from ..phy.estimation import ChannelEstimate, noise_variance
from ..phy.layout import sounding_layout
from ..protocol import feedback
from ..protocol.messages import Broadcast, Flag, RelayEnd, Uplink
from ..protocol.rate_control import FORMAT_1_RATES
from ..protocol.recent import Recent
from .base import BACK_OFF_DB, COAST_ROUNDS, Burst, Modem
from .beacon import Beacon
from .clock import Clock
from .schedule import Stage
from .settings import Settings

_SPARSE = 8  # With no user about, a leader sends one beacon in so many, in its own turn.
_REQUESTS = range(flags.RACE + 1, flags.RACE + 1 + len(FORMAT_1_RATES))
_ADVANCE_MEMORY = 0.02**2  # Variance, in samples squared, of a delay that counts for 1/16.

_log = logging.getLogger(__name__)


class RelayModem(Modem):
    def __init__(
        self,
        relay: int,
        end: RelayEnd,
        settings: Settings,
        transmit: Callable[[Burst], object],
        back_off_db: float = BACK_OFF_DB,
        tx_advance: float = 0.0,
    ) -> None:
        self._relay = check_integer("relay", relay, 0, settings.relays - 1)
        super().__init__(f"relay {relay}", settings, transmit, back_off_db, tx_advance)
        self._end = end
        self._hearing |= {
            Stage.SOUNDING: self._hear_sounding,
            Stage.UPLINK: self._hear_uplink,
            Stage.FLAGS: self._hear_flags,
        }
        self._sending |= {
            Stage.BEACON: self._send_beacon,
            Stage.FLAGS: self._send_race_flag,
            Stage.FEEDBACK: self._send_feedback,
            Stage.BROADCAST: self._send_broadcast,
        }
        self.leads = False
        self._role_time = 0  # When it last began to listen, follow or lead.
        self._user_times = [-math.inf, -math.inf]
        self._advances = [0.0, 0.0]
        self._rate = self._beacon.rate
        self._sounding_noise = 0.0
        self._slots: Recent[int] = Recent()
        self._answers: Recent[Broadcast] = Recent()
        self._grids: Recent[np.ndarray] = Recent()

    # Leading

    def _unlock(self) -> None:
        super()._unlock()
        self._take_role(leads=False)

    def _take_role(self, leads: bool) -> None:
        self.leads, self._role_time = leads, self._now
        self._user_times = [-math.inf, -math.inf]

    @property
    def _serving(self) -> bool:
        return self._rounds_since(min(self._user_times)) <= COAST_ROUNDS

    @property
    def _rounds_alone(self) -> float:
        return self._rounds_since(max(self._role_time, *self._user_times))

    def _watch(self) -> None:
        """Take over when all is quiet, the lowest id first.

        Users that still send mean that a leader is alive, though it may be hidden from here.
        """
        silence = min(self._rounds_since(self._beacon_time), self._rounds_alone)
        turn = 2 * _SPARSE + self.schedule.depth
        if self.leads or silence < turn * (1 + self._relay):
            return
        if not self.locked:
            first_round = self._round + 1
            time = self.schedule.start(Stage.BEACON, first_round) - self.schedule.latency - 1
            self._lock(Clock(time, self._now, self.settings.shared_reference), first_round)
        self._take_role(leads=True)
        _log.info("%s sends the beacon", self.name)

    def _should_search(self) -> bool:
        if self.leads:  # A missing user may be following another leader.
            return self.settings.relays > 1 and not self._serving
        return super()._should_search()

    def _may_follow(self, beacon: Beacon) -> bool:
        if not self.leads:
            return True
        # Its own id is its own leakage.
        return beacon.relay < self._relay or (beacon.serving and beacon.relay != self._relay)

    def _hear_beacon(self, round: int) -> None:
        if not self.leads:
            super()._hear_beacon(round)
            self._rate = self._beacon.rate

    def _send_beacon(self, round: int) -> None:
        lonely = self._rounds_alone > COAST_ROUNDS + self.schedule.depth
        if not self.leads or (lonely and round % _SPARSE != self._relay):
            return
        advances = self._advances[0], self._advances[1]
        beacon = Beacon(self._relay, round, self._rate, advances, self._serving)
        self._beacon = self._beacons[round] = beacon
        self.counts["beacons_sent"] += 1
        grid = BEACON.grid(beacon.pack(self.settings))
        self._send_grid(self.schedule.start(Stage.BEACON, round), round, grid)

    def _learn_from(self, stage: Stage, round: int, estimates: list[ChannelEstimate]) -> bool:
        """A leader refines its timing advice, a follower its clock. False if no user is there."""
        for user, estimate in enumerate(estimates):
            if not estimate.present:
                continue
            self._user_times[user] = self._now
            if self.leads:
                wanted = self._beacon_of(round).advances[user] + estimate.delay
                gain = _ADVANCE_MEMORY / (_ADVANCE_MEMORY + estimate.delay_variance) / 8
                self._advances[user] += gain * (wanted - self._advances[user])
            elif stage == Stage.UPLINK:
                self._track(stage, round, estimate, timing=self._should_search())
        return any(estimate.present for estimate in estimates)

    # Relaying

    def _hear_sounding(self, round: int) -> None:
        grid = self._grid(Stage.SOUNDING, round, sounding_layout())
        estimates = [] if grid is None else sounding_layout().estimate(grid, max_turn=0.0)
        if not self._learn_from(Stage.SOUNDING, round, estimates):
            return
        self._note(Stage.SOUNDING, round)
        # One symbol is too little to judge the noise by.
        noise = noise_variance(estimates)
        self._sounding_noise = noise + 0.9 * (min(self._sounding_noise, 2 * noise) - noise)
        self._sounding_noise = max(self._sounding_noise, noise / 2)
        gains = np.array([e.gains.mean() for e in estimates]) / np.sqrt(self._sounding_noise)
        self._contend(Uplink(round, self._beacon_of(round).rate, gains.astype(np.complex64)))

    def _hear_uplink(self, round: int) -> None:
        self._hear_request(round)
        if self._scheme.sounds and self._answers.pop(round, None) is None:
            return  # Another relay won this round.
        layout, count = self.schedule.uplink_layout, self.schedule.spans[Stage.UPLINK].count
        grids = [self._grid(Stage.UPLINK, round, layout, burst) for burst in range(count)]
        heard = [layout.read(grid) for grid in grids if grid is not None]
        estimates = [estimate for burst in heard for estimate in burst.estimates]
        if len(heard) < count or not self._learn_from(Stage.UPLINK, round, estimates):
            return
        for burst in range(count):
            self._note(Stage.UPLINK, round, burst)
        if self._scheme.amplifies:
            self._grids[round] = heard[0].grid
        uplink = Uplink(
            round,
            self._beacon_of(round).rate,
            np.hstack([burst.gains for burst in heard]),
            np.concatenate([burst.samples for burst in heard]),
            np.array([estimate.frequency * self.samp_rate for estimate in estimates]),
            np.array([estimate.delay for estimate in estimates]),
        )
        if self._scheme.sounds:
            self._answers[round] = self._end.forward(uplink)
        else:
            self._contend(uplink)

    def _hear_request(self, round: int) -> None:
        span = self.schedule.spans[Stage.UPLINK]
        if self.leads and span.extra:
            found = self._samples(Stage.UPLINK, round, flags.MINI_SLOT, span.count)
            for _, kind in flags.detect(*found, _REQUESTS) if found else []:
                self._rate = FORMAT_1_RATES[_REQUESTS.index(kind)]

    def _contend(self, uplink: Uplink) -> None:
        slot = self._end.contend(uplink).slot
        if slot is None:
            return
        if Stage.FLAGS in self.schedule.spans:
            last = self.settings.timer_levels * self.settings.relays - 1
            self._slots[uplink.round] = min(max(slot, 0), last)
        else:
            self._answers[uplink.round] = self._end.resolve(Flag(uplink.round))

    def _send_race_flag(self, round: int) -> None:
        if round in self._slots:
            time = self.schedule.start(Stage.FLAGS, round) + self._slots[round] * flags.MINI_SLOT
            self._send_flag(time, round, flags.RACE)

    def _hear_flags(self, round: int) -> None:
        """Only the mini-slots before this relay's own matter, so half duplex costs nothing."""
        own = self._slots.pop(round, None)
        if own is None:
            return
        earliest = None
        if own > 0:
            found = self._samples(Stage.FLAGS, round, own * flags.MINI_SLOT)
            # Deaf through an overflow, it must assume that it lost.
            heard = flags.detect(*found, range(flags.RACE + 1)) if found else [(0, flags.RACE)]
            earliest = heard[0][0] if heard else None
        answer = self._end.resolve(Flag(round, earliest))
        if answer.symbols.size or answer.feedback is not None:
            self._answers[round] = answer

    def _send_feedback(self, round: int) -> None:
        word = self._answers[round].feedback if round in self._answers else None
        if word is not None:
            grid = FEEDBACK.grid(word % (1 << feedback.BITS))
            self._send_grid(self.schedule.start(Stage.FEEDBACK, round), round, grid)

    def _send_broadcast(self, round: int) -> None:
        answer, heard = self._answers.pop(round, None), self._grids.pop(round, None)
        layout, count = self.schedule.broadcast_layout, self.schedule.spans[Stage.BROADCAST].count
        if answer is None or answer.symbols.size != count * len(layout.data_cells):
            return
        for burst, symbols in enumerate(answer.symbols.reshape(count, -1)):
            if heard is None:
                grid = layout.grid(symbols, self._relay % 2)
            else:  # The users' own pilots go with it, and show them both hops and all the noise.
                grid = heard * np.float32(answer.amplification)
                grid.flat[layout.data_cells] = symbols
            self._send_grid(self.schedule.start(Stage.BROADCAST, round, burst), round, grid)
