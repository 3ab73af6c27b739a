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
from .member import NetworkMember
from .outlook import Outlook
from .schedule import CLAIM_MARGINS, Stage
from .settings import Settings
from .transmitter import BACK_OFF_DB, Aim, Burst, Grid
from .words import SoundingWord, reported_relays

_HOPEFUL_CLAIMS = sum(margin > 0 for margin in CLAIM_MARGINS)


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
        self._sounding_noise = NoiseLevel()
        self._wish: int | None = None
        self._bids: Recent[int] = Recent()
        """Timer levels, and after them the levels of claims."""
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
            self._relay, self.schedule, self.samp_rate
        )
        powers = [0.0, 0.0]
        for user in range(2):
            note = notes.sounding(numerology, user)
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
        snr_db = dict(zip(reported, word.downlinks_db, strict=True)).get(self._relay)
        if snr_db is not None:
            outlook.downlinks[user].hear(round - self.schedule.report_lag, snr_db)
        if user == 0 and self._lead is not None and word.wish is not None:
            # A note's check is short, so a wish counts only when it has been heard twice.
            wanted = choices_of(self.settings.code)[word.wish : word.wish + 1]
            repeated, self._wish = word.wish == self._wish, word.wish
            if repeated and wanted and wanted[0] != self._lead.code:
                allowed = candidates(self.settings.rate, self.settings.code)
                self._lead.code = wanted[0] if wanted[0] in allowed else self._lead.code

    # The uplink

    def _hear_uplink(self, round: int) -> None:
        if not self._await_users(round):
            return
        layout, count = self.schedule.uplink_layout, self.schedule.spans[Stage.UPLINK].count
        late = self._users_late or 0.0
        bursts = (self._read(Stage.UPLINK, round, layout, burst, late) for burst in range(count))
        heard = [burst for burst in bursts if burst is not None]
        estimates = [estimate for burst in heard for estimate in burst.estimates]
        won = self.schedule.races_first and self._answers.pop(round, None) is not None
        if len(heard) < count or not self._learn_from_uplink(round, estimates):
            return
        if not self._scheme.sounds:
            self._learn_from_unweighted(round, [e if e.present else None for e in estimates])
        for burst in range(count):
            self._note(Stage.UPLINK, round, burst)
        if self._scheme.amplifies:
            self._grids[round] = heard[0].grid
        rate, kind = self._beacon_of(round).code
        uplink = Uplink(
            round,
            rate,
            heard[0].gains if count == 1 else np.hstack([burst.gains for burst in heard]),
            heard[0].samples if count == 1 else np.concatenate([burst.samples for burst in heard]),
            np.array([estimate.frequency * self.samp_rate for estimate in estimates]),
            np.array([estimate.delay for estimate in estimates]),
            kind,
        )
        if won:
            self._answers[round] = self._end.forward(uplink)
        elif not self.schedule.races_first:
            if self._outlook is not None:
                self._outlook.noise = estimates[0].noise
                uplink.aligned, uplink.phase_error = self._outlook.check(round, estimates)
                if self.settings.relays > 1:
                    uplink.downlinks = self._outlook.expected_downlinks(round)
            self._contend(uplink)

    # The race

    def _contend(self, uplink: Uplink) -> None:
        # Where the race comes first, each decoding changes the next sounding's answer.
        if self.decode_ahead is None or self.schedule.races_first:
            self._bid(uplink, functools.partial(self._claim, uplink))
        else:
            decoding, claim = self.decode_ahead(uplink), self._claim(uplink)
            self.backlog.add(lambda: self._bid(uplink, lambda: claim), uplink.round, decoding)

    def _bid(self, uplink: Uplink, claim: Callable[[], int | None]) -> None:
        round, levels = uplink.round, self.settings.timer_levels
        slot = self._end.contend(uplink).slot
        if Stage.FLAGS not in self.schedule.spans:
            if slot is not None:
                self._answers[round] = self._end.resolve(Flag(round))
        elif slot is not None:
            self._bids[round] = min(max(slot // self.settings.relays, 0), levels - 1)
        elif (level := claim()) is not None:
            self._bids[round] = levels + level

    def _claim(self, uplink: Uplink) -> int | None:
        if not self.schedule.steers or self._outlook is None or self.settings.relays == 1:
            return None
        return self._outlook.claim(uplink.round + self.schedule.steering_lag, uplink.rate)

    def _send_flag(self, round: int) -> None:
        if self._advice is not None:
            aim = self._aim(self.schedule.start(Stage.FLAGS, round, self._relay), self._advice)
            self.backlog.add(functools.partial(self._emit_flag, aim, round), round)

    def _emit_flag(self, aim: Aim, round: int) -> None:
        if round in self._bids and (offsets := self._release(aim)) is not None:
            gain = self.transmitter.amplitude
            flag = self.schedule.flags.modulate(self._bids[round], offsets, gain)
            self.transmitter.send(aim.start, round, flag)

    def _rival_bids(self, round: int, own: int) -> dict[int, int] | None:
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

    def _rank(self, bid: int) -> float:
        """The last timer level's broadcast would hardly arrive, so hopeful claims go before it."""
        last = self.settings.timer_levels - 1
        return bid + _HOPEFUL_CLAIMS + 0.5 if bid == last > 0 else bid

    def _hear_flags(self, round: int) -> None:
        self.backlog.finish(round)
        if (own := self._bids.pop(round, None)) is None:
            return
        rivals, levels = self._rival_bids(round, own), self.settings.timer_levels
        ranks = [(self._rank(bid), relay) for relay, bid in (rivals or {}).items()]
        beaten = rivals is None or any(rank < (self._rank(own), self._relay) for rank in ranks)
        answer = Broadcast(round)
        if own < levels:
            timers = ((bid, relay) for relay, bid in (rivals or {}).items() if bid < levels)
            slots = (bid * self.settings.relays + relay for bid, relay in timers)
            answer = self._end.resolve(Flag(round, min(slots, default=None), beaten))
        speaks = self.schedule.steers or answer.symbols.size or answer.feedback is not None
        if speaks and not beaten:
            self._answers[round] = answer

    # The winner's bursts

    def _send_feedback(self, round: int) -> None:
        time = self.schedule.start(Stage.FEEDBACK, round)
        if not self.schedule.steers:
            if round in self._answers and (word := self._answers[round].feedback) is not None:
                self._send(time, round, self.advance, (BASIC, notes.FEEDBACK.grid(word % 2**24)))
            return
        won = round - self.schedule.steering_lag
        if won not in self._answers and self.settings.relays > 1:
            return
        code = self._beacon_of(round).code
        word = None if self._outlook is None else self._outlook.steer(round, code)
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
            if heard is None:
                grid = layout.grid(symbols, self._relay % 2)
            else:  # The users' own pilots go with it, and show them both hops and all the noise.
                grid = heard * np.float32(answer.amplification)
                grid.flat[layout.data_cells] = symbols
            grids.append((layout.numerology, grid))
        return grids
