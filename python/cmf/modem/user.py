"""A user on the air: it locks to the beacon, and sends so that the relays see no offset."""

import logging
from collections.abc import Callable

import numpy as np

from ..errors import check_integer
from ..lattice import Choice, choices_of
from ..phy import notes
from ..phy.estimation import ChannelEstimate
from ..phy.ofdm import BASIC
from ..protocol import feedback
from ..protocol.encoder import USER_NAMES
from ..protocol.messages import Codeword, Downlink, UserEnd
from ..protocol.recent import Recent
from ..units import from_db, to_db
from .base import COAST_ROUNDS, Modem
from .beacon import Beacon
from .schedule import Stage
from .settings import Settings
from .transmitter import BACK_OFF_DB, Burst
from .weights import UserWeights
from .words import PROBE_START, SoundingWord, reported_relays

_log = logging.getLogger(__name__)


class UserModem(Modem):
    def __init__(
        self,
        user: int,
        end: UserEnd,
        settings: Settings,
        transmit: Callable[[Burst], object],
        back_off_db: float = BACK_OFF_DB,
        tx_advance: float = 0.0,
        mixer_frequency: float = 0.0,
    ) -> None:
        self._user = check_integer("user", user, 0, 1)
        name = f"user {USER_NAMES[user]}"
        super().__init__(name, settings, transmit, back_off_db, tx_advance, mixer_frequency)
        self._end = end
        self._hearing |= {
            Stage.FLAGS: self._hear_flags,
            Stage.FEEDBACK: self._hear_feedback,
            Stage.BROADCAST: self._hear_broadcast,
        }
        self._sending |= {Stage.SOUNDING: self._send_sounding, Stage.UPLINK: self._send_uplink}
        self._downlink = Downlink()
        self._exchange_time = 0
        self._places: dict[tuple, int] = {c: n for n, c in enumerate(choices_of(settings.code))}
        self._wish: int | None = None
        self._sent: Recent[Choice] = Recent()
        self._feedback: Recent[int] = Recent()
        self._weights = UserWeights(user, self.schedule.uplink_layout)
        self._beacon_noise = 0.0
        self._flags_db: Recent[dict[int, float]] = Recent()

    @property
    def ranged(self) -> bool:
        """Whether the network has told this node its delay."""
        return self._beacon.advances is not None

    @property
    def advance(self) -> float:
        """Samples by which it sends early."""
        advances = self._beacon.advances
        return self._tx_advance if advances is None else advances[self._user]

    def _watch(self) -> None:
        if self.locked and self._rounds_since(self._beacon_time) > COAST_ROUNDS:
            _log.info("%s has lost the beacon", self.name)
            self._unlock()
        if abs(self._rounds_since(self._exchange_time)) >= 1 + self.ranged:
            self._exchange()  # With nothing to send, so that the user's patience can run out.

    def _follow(self, round: int, beacon: Beacon, estimate: ChannelEstimate) -> None:
        super()._follow(round, beacon, estimate)
        # One beacon under interference must not make every flag after it look weak.
        noise = min(estimate.noise, 2 * self._beacon_noise or estimate.noise)
        self._beacon_noise = min(noise + 0.7 * (self._beacon_noise - noise), 2 * noise)

    def _exchange(self) -> Codeword:
        downlink, self._downlink = self._downlink, Downlink()
        codeword = self._end.exchange(downlink)
        self._exchange_time, self.status = self._now, codeword.status
        self._wish = self._places.get((codeword.wanted_rate, codeword.wanted_kind))
        return codeword

    def _gain(self, beacon: Beacon) -> float:
        return from_db(-beacon.cuts_db[self._user] / 2)

    @property
    def _flag_noise(self) -> float:
        """Long echoes add to a beacon's noise, and an amplifying relay to a broadcast's."""
        beacon, broadcast = self._beacon_noise, self._noise.level if self._noise else 0.0
        return min(beacon, broadcast) or beacon or broadcast or 1.0

    def _hear_flags(self, round: int) -> None:
        """The flags show every contender's downlink, which need not fade as its uplink does."""
        if round not in self._sent and not self.schedule.races_first:
            return
        flags, heard = self.schedule.flags, {}
        for relay in reported_relays(round + self.schedule.report_lag, self.settings.relays):
            found = self._window(Stage.FLAGS, round, flags.length, relay)
            if chord := found and flags.detect(*found):
                heard[relay] = to_db(snr := chord.power / self._flag_noise)
                self.levels.note_snr(2 + relay, snr)
        self._flags_db[round] = heard

    def _send_sounding(self, round: int) -> None:
        beacon, numerology = self._beacon_of(round), self.schedule.numerology
        if beacon.advances is None:
            return
        heard = self._flags_db.pop(round - self.schedule.report_lag, {})
        first, second = map(heard.get, reported_relays(round, self.settings.relays))
        word = SoundingWord(self._wish, (first, second)).pack()
        grid = notes.sounding(numerology, self._user).grid(word)
        if beacon.cuts_db[self._user]:
            grid = grid * np.float32(self._gain(beacon))
        time = self.schedule.start(Stage.SOUNDING, round)
        self._send(time, round, beacon.advances[self._user], (numerology, grid))

    def _hear_feedback(self, round: int) -> None:
        spectrum = self._spectrum(Stage.FEEDBACK, round, BASIC) if self.ranged else None
        if spectrum is not None and (word := notes.FEEDBACK.decode(spectrum.grid)) is not None:
            self._feedback[round] = word

    def _send_uplink(self, round: int) -> None:
        beacon, layout = self._beacon_of(round), self.schedule.uplink_layout
        if beacon.advances is None:
            if not beacon.serving and round % 2 == self._user:
                time = self.schedule.start(Stage.UPLINK, round) + PROBE_START
                self._send_probe(time, round, self._user, self._tx_advance)
            return
        downlink, word = self._downlink, self._feedback.pop(round, None)
        downlink.send_round, (downlink.send_rate, downlink.send_kind) = round, beacon.code
        weights: np.ndarray | float = self._gain(beacon)
        if self.schedule.steers:
            weights = weights * self._weights.follow(word)
        elif word is not None:
            downlink.feedback = word % (1 << feedback.BITS)
        self._sent[round] = beacon.code
        codeword = self._exchange()
        if codeword.symbols.size != len(layout.data_cells):
            self.counts["missing_codewords"] += 1
            return
        # Users that send at once each have their own pilots; users that take turns, their own slot.
        sender, burst = divmod(self._user, self.schedule.spans[Stage.UPLINK].count)
        grid = layout.grid(codeword.symbols, sender)
        if self.schedule.steers or weights * codeword.weight != 1:
            grid *= np.asarray(weights * codeword.weight, np.complex64)
        time = self.schedule.start(Stage.UPLINK, round, burst)
        self._send(time, round, beacon.advances[self._user], (layout.numerology, grid))

    def _hear_broadcast(self, round: int) -> None:
        if (code := self._sent.pop(round, None)) is None:
            return
        if self._downlink.round is not None:  # No uplink has been due since the last broadcast.
            self._exchange()
        downlink = self._downlink = Downlink(round, code.rate, kind=code.kind)
        burst = self._user % self.schedule.spans[Stage.BROADCAST].count
        heard = self._read(Stage.BROADCAST, round, self.schedule.broadcast_layout, burst)
        if heard is None or not (senders := [each for each in heard.estimates if each.present]):
            return
        self._note(Stage.BROADCAST, round, burst)
        downlink.samples = heard.samples
        if self._scheme.amplifies or (self._scheme.fallback and len(senders) == 2):
            downlink.gains = heard.gains
        else:
            if senders[-1].energy > senders[0].energy:
                senders.reverse()
            downlink.gains = heard.gains_of(senders)
            # A broadcast is far longer than a beacon, so it shows the carrier far better.
            self._track(Stage.BROADCAST, round, senders[0], timing=False)
        if self._clock is not None:
            downlink.carrier_offset = self._clock.frequency * self.samp_rate
