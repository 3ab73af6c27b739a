"""A relay on the air: it measures both users, races with flags, and broadcasts if it wins."""

import functools
from collections.abc import Callable
from concurrent.futures import Future

import numpy as np

from ..lattice import choices_of
from ..phy import notes
from ..phy.estimation import ChannelEstimate
from ..phy.noise import NoiseLevel
from ..phy.ofdm import BASIC
from ..protocol.messages import Broadcast, Flag, RelayEnd, Uplink
from ..protocol.rate_control import candidates
from ..protocol.recent import Recent
from ..schemes.band import weaker_link_rate
from .bids import Bid
from .member import NetworkMember
from .outlook import Outlook
from .schedule import Stage
from .settings import Settings
from .transmitter import BACK_OFF_DB, Aim, Burst, Grid
from .words import SoundingWord, reported_relays

_DOWNLINK_SLACK = 0.5  # Bits by which a link may recover before the round that is claimed.


class RelayModem(NetworkMember):
    def __init__(
        self,
        relay: int,
        end: RelayEnd,
        settings: Settings,
        transmit: Callable[[Burst], object],
        back_off_db: float = BACK_OFF_DB,
        tx_advance: float = 0.0,
        mixer_frequency: float = 0.0,
    ) -> None:
        super().__init__(relay, settings, transmit, back_off_db, tx_advance, mixer_frequency)
        self._end = end
        self.decode_ahead: Callable[[Uplink], Future] | None = None
        """Starts on another core the work that ``end.contend`` will be asked for."""
        self._hearing |= {
            Stage.SOUNDING: self._hear_sounding,
            Stage.UPLINK: self._hear_uplink,
            Stage.FLAGS: self._hear_flags,
        }
        self._sending |= {Stage.FLAGS: self._send_flag, Stage.FEEDBACK: self._send_feedback}
        if not self.schedule.steers:
            self._sending[Stage.BROADCAST] = self._send_broadcast
        self._outlook: Outlook | None = None
        self._notes = [notes.sounding(self.schedule.numerology, user) for user in range(2)]
        self._sounding_noise = NoiseLevel()
        self._wish: int | None = None
        allowed, codes = candidates(settings.rate, settings.code), choices_of(settings.code)
        self._allowed = {wish: code for wish, code in enumerate(codes) if code in allowed}
        self._bids: Recent[Bid] = Recent()
        self._claims_won: Recent[bool] = Recent()
        self._answers: Recent[Broadcast] = Recent()
        self._grids: Recent[np.ndarray] = Recent()

    def _unlock(self) -> None:
        super()._unlock()
        self._outlook = None  # It counted in the old clock's time and phase.

    # The sounding

    def _hear_sounding(self, round: int) -> None:
        if self._users_late is None or not self._beacon_of(round).serving:
            return
        estimates = self._read_sounding(round, self._users_late)
        heard = [estimate for estimate in estimates if estimate is not None]
        if heard:
            self._note(Stage.SOUNDING, round)
        if self._scheme.sounds:
            self._learn_from_unweighted(round, estimates)
        if heard and self.schedule.races_first:
            gains = [0 if e is None else e.response.mean() / e.noise**0.5 for e in estimates]
            rate, kind = self._beacon_of(round).code
            self._contend(Uplink(round, rate, np.array(gains, np.complex64), kind=kind))

    def _read_sounding(self, round: int, late: float) -> list[ChannelEstimate | None]:
        numerology = self.schedule.numerology
        estimates: list[ChannelEstimate | None] = [None, None]
        if (spectrum := self._spectrum(Stage.SOUNDING, round, numerology, late=late)) is None:
            return estimates
        outlook = self._outlook = self._outlook or Outlook(
            self._relay, self.schedule, self.samp_rate, self.settings.shared_reference
        )
        powers = [0.0, 0.0]
        for user, note in enumerate(self._notes):
            if (word := note.decode(spectrum.grid)) is None:
                powers[user] = note.power(spectrum.grid)
                continue
            estimates[user] = estimate = note.measure(spectrum.grid, word)
            estimate.noise = self._sounding_noise.steady(estimate.noise, estimate.freedom)
            self._hear_word(outlook, round, user, SoundingWord.parse(word))
        if self.schedule.steers or self.settings.relays > 1:
            outlook.hear(round, estimates, powers)
        return estimates

    def _hear_word(self, outlook: Outlook, round: int, user: int, word: SoundingWord) -> None:
        reported = reported_relays(round, self.settings.relays)
        if self._relay in reported:
            snr_db = word.downlinks_db[reported[1] == self._relay]
            if snr_db is not None:
                outlook.downlinks[user].hear(round - self.schedule.report_lag, snr_db)
        if user == 0 and self._lead is not None and word.wish is not None:
            # A note's check is short, so a wish counts only when it has been heard twice.
            repeated, self._wish = word.wish == self._wish, word.wish
            if repeated and word.wish in self._allowed:
                self._lead.code = self._allowed[word.wish]

    # The uplink

    def _hear_uplink(self, round: int) -> None:
        if not self._await_users(round):
            return
        layout, count = self.schedule.uplink_layout, self.schedule.spans[Stage.UPLINK].count
        late = self._users_late or 0.0
        heard, estimates = [], []
        for burst in range(count):
            if found := self._read(Stage.UPLINK, round, layout, burst, late):
                heard.append(found)
                estimates += found.estimates
        won = self.schedule.races_first and self._answers.pop(round, None) is not None
        if len(heard) < count or not self._learn_from_uplink(round, estimates):
            return
        if not self._scheme.sounds:
            self._learn_from_unweighted(round, [e if e.present else None for e in estimates])
        for burst in range(count):
            self._note(Stage.UPLINK, round, burst)
        if self._scheme.amplifies or self._scheme.fallback:
            self._grids[round] = heard[0].grid
        (rate, kind), (first, second) = self._beacon_of(round).code, estimates
        uplink = Uplink(
            round,
            rate,
            heard[0].gains if count == 1 else np.hstack([burst.gains for burst in heard]),
            heard[0].samples if count == 1 else np.concatenate([burst.samples for burst in heard]),
            np.array((first.frequency * self.samp_rate, second.frequency * self.samp_rate)),
            np.array((first.delay, second.delay)),
            kind,
        )
        if won:
            self._answers[round] = self._end.forward(uplink)
        elif not self.schedule.races_first:
            if self._outlook is not None:
                self._outlook.noise = first.noise
                uplink.aligned, uplink.phase_error = self._outlook.check(round, estimates)
                if self.settings.relays > 1:
                    uplink.downlinks = self._outlook.expected_downlinks(round)
            self._contend(uplink)

    # The race

    def _contend(self, uplink: Uplink) -> None:
        margin = self._margin(uplink)
        # Where the race comes first, each decoding changes the next sounding's answer.
        if self.decode_ahead is None or self.schedule.races_first:
            self._bid(uplink, margin)
        else:
            job = functools.partial(self._bid, uplink, margin)
            self.backlog.add(job, uplink.round, self.decode_ahead(uplink))

    def _margin(self, uplink: Uplink) -> float | None:
        """Bits that this relay would have to spare in the round that it may claim to steer."""
        if not self.schedule.steers or self._outlook is None or self.settings.relays == 1:
            return None
        rate = self._outlook.aligned_rate(uplink.round + self.schedule.steering_lag)
        if rate is not None and uplink.downlinks.size:
            rate = min(rate, weaker_link_rate(uplink.downlinks) + _DOWNLINK_SLACK)
        return None if rate is None else rate - uplink.rate

    def _bid(self, uplink: Uplink, margin: float | None) -> None:
        round, bidding = uplink.round, self.schedule.bidding
        slot = self._end.contend(uplink).slot
        if Stage.FLAGS not in self.schedule.spans:
            if slot is not None:
                self._answers[round] = self._end.resolve(Flag(round))
        elif slot is not None:
            timer = min(max(slot // self.settings.relays, 0), bidding.no_timer - 1)
            self._bids[round] = Bid(timer, bidding.claim(margin, uplink.phase_error is not None))
        elif margin is not None:
            self._bids[round] = Bid(bidding.no_timer, bidding.claim(margin, proven=False))

    def _send_flag(self, round: int) -> None:
        if self._advice is not None:
            aim = self._aim(self.schedule.start(Stage.FLAGS, round, self._relay), self._advice)
            self.backlog.add(functools.partial(self._emit_flag, aim, round), round)

    def _emit_flag(self, aim: Aim, round: int) -> None:
        if round in self._bids and (offsets := self._release(aim)) is not None:
            gain = self.transmitter.amplitude
            flag = self.schedule.flags.modulate(
                self.schedule.bidding.number(self._bids[round]), offsets, gain
            )
            self.transmitter.send(aim.start, round, flag)

    def _rival_bids(self, round: int) -> dict[int, int] | None:
        """Each rival's flag, by its id; None if this relay was deaf, or too new to take part."""
        if self._users_late is None or not self.ranged:
            return None
        flags, bids = self.schedule.flags, {}
        for relay in range(self.settings.relays):
            if relay != self._relay:
                # Followers time their flags for the leader's ears, as the users do.
                late = 0.0 if relay == self._beacon.relay else self._users_late
                found = self._window(Stage.FLAGS, round, flags.length, relay, late)
                if found is None:
                    return None
                if chord := flags.detect(*found):
                    bids[relay] = chord.number
        return bids

    def _hear_flags(self, round: int) -> None:
        self.backlog.finish(round)
        if (own := self._bids.pop(round, None)) is None:
            return
        bidding, relays = self.schedule.bidding, self.settings.relays
        numbers = self._rival_bids(round)
        bids, first = {self._relay: own}, None
        for relay, number in (numbers or {}).items():
            bids[relay] = bid = bidding.parse(number)
            if bid.timer < bidding.no_timer:
                slot = bid.timer * relays + relay
                first = slot if first is None else min(slot, first)
        if self.schedule.steers and numbers is not None:
            self._claims_won[round] = self._steerer(bids) == self._relay
        if own.timer == bidding.no_timer:
            return
        beaten = numbers is None or (first is not None and first < own.timer * relays + self._relay)
        answer = self._end.resolve(Flag(round, first, beaten))
        if not beaten and (answer.symbols.size or answer.feedback is not None):
            self._answers[round] = answer

    def _steerer(self, bids: dict[int, Bid]) -> int:
        """The best claim's relay. A selection rule of the user's own speaks through the timers."""
        if self._scheme.selection is not None:
            return min(bids, key=lambda relay: (bids[relay], relay))
        return min(bids, key=lambda relay: (bids[relay].claim, bids[relay].timer, relay))

    # The winner's bursts

    def _send_feedback(self, round: int) -> None:
        time = self.schedule.start(Stage.FEEDBACK, round)
        if not self.schedule.steers:
            if round in self._answers and (word := self._answers[round].feedback) is not None:
                self._send(time, round, self.advance, (BASIC, notes.FEEDBACK.grid(word % 2**24)))
            return
        won = round - self.schedule.steering_lag
        steers, word = self._claims_won.pop(won, self.settings.relays == 1), None
        if steers and self._outlook is not None:
            word = self._outlook.steer(round, self._beacon_of(round).code)
        if word is None:
            self._send_broadcast(won)
            return
        aim, note = self._aim(time, self.advance), (BASIC, notes.FEEDBACK.grid(word))
        self.backlog.add(lambda: self._emit(aim, won, note, *self._broadcast_grids(won)))

    def _send_broadcast(self, round: int) -> None:
        aims = [
            self._aim(self.schedule.start(Stage.BROADCAST, round, burst), self.advance)
            for burst in range(self.schedule.spans[Stage.BROADCAST].count)
        ]
        self.backlog.add(functools.partial(self._emit_broadcast, aims, round))

    def _emit_broadcast(self, aims: list[Aim], round: int) -> None:
        for aim, grid in zip(aims, self._broadcast_grids(round), strict=False):
            self._emit(aim, round, grid)

    def _broadcast_grids(self, round: int) -> list[Grid]:
        answer, heard = self._answers.pop(round, None), self._grids.pop(round, None)
        layout, count = self.schedule.broadcast_layout, self.schedule.spans[Stage.BROADCAST].count
        if answer is None or answer.symbols.size != count * len(layout.data_cells):
            return []
        grids = []
        for symbols in answer.symbols.reshape(count, -1):
            if heard is None or (self._scheme.fallback and not answer.amplification):
                grid = layout.grid(symbols, self._relay % 2)
            else:  # The users' own pilots go with it, and show them both hops and all the noise.
                grid = heard * np.float32(answer.amplification)
                grid.flat[layout.data_cells] = symbols
            grids.append((layout.numerology, grid))
        return grids
