"""A relay's place in the network: whether it leads or follows, and its own delay."""

import logging
import math
from collections.abc import Callable

from ..errors import check_integer
from ..phy import acquisition
from ..phy.control import BEACON, PROBE
from ..phy.estimation import ChannelEstimate
from ..phy.ofdm import BASIC
from .base import Modem
from .beacon import Beacon
from .lead import Lead
from .schedule import GUARD, Stage
from .settings import Settings
from .transmitter import BACK_OFF_DB, Burst
from .words import PROBE_START, ProbeWord

_LISTEN_ROUNDS = 20  # Long enough to hear a leader that sends only every fourth beacon.
_TURN_ROUNDS = 12
_FOLLOWER_PROBE_START = 60
_LATEST = GUARD - 2  # Any later, and a burst would not be whole when its stage is heard.
_FOUND = 40.0  # Nats of evidence that settle where the uplink is.
_REFIND_ROUNDS = 8
_LATENESS_MEMORY = 32

_log = logging.getLogger(__name__)


class NetworkMember(Modem):
    """The part of a relay that joins the network.

    A leader has the users' bursts come exactly on time. A follower takes its time from the beacon,
    so at it they come early or late by what is left of the leader's own delay.
    """

    def __init__(
        self,
        relay: int,
        settings: Settings,
        transmit: Callable[[Burst], object],
        back_off_db: float = BACK_OFF_DB,
        tx_advance: float = 0.0,
        mixer_frequency: float = 0.0,
    ) -> None:
        self._relay = check_integer("relay", relay, 0, settings.relays - 1)
        name = f"relay {relay}"
        super().__init__(name, settings, transmit, back_off_db, tx_advance, mixer_frequency)
        self._sending[Stage.BEACON] = self._send_beacon
        self._lead: Lead | None = None
        self._last_leader = -1
        self._last_reason = ""
        self._role_time = 0  # When it last began to listen, follow or lead.
        self._user_time = self._search_time = -math.inf
        self._advice: float | None = None
        """The advance at which its bursts reach the leader as the users' do."""
        self._users_late: float | None = None
        """Samples by which the users' bursts come late here."""

    @property
    def leads(self) -> bool:
        return self._lead is not None

    @property
    def ranged(self) -> bool:
        """Whether this node knows its delay, and so may flag and broadcast."""
        return self._advice is not None and self._users_late is not None

    @property
    def advance(self) -> float:
        """Samples by which it broadcasts early."""
        if self._advice is None or self._users_late is None:
            return self._tx_advance
        return self._advice + self._users_late

    @property
    def _rounds(self) -> float:
        return self._rounds_since(self._role_time)

    # Who leads

    def _unlock(self) -> None:
        super()._unlock()
        self._lead, self._role_time, self._user_time = None, self._now, -math.inf
        self._advice = self._users_late = None

    def _patience(self) -> float:
        """Rounds of silence before it leads. Relays take turns, starting after the last leader."""
        relays = self.settings.relays
        if relays == 1:
            return 0
        turn = (self._relay - self._last_leader - 1) % relays
        listening = _LISTEN_ROUNDS * (2 if self._last_leader >= 0 else 1)
        return listening + turn * (_TURN_ROUNDS + self.schedule.latency_rounds)

    def _watch(self) -> None:
        """Users that still send mean that a leader is alive, though it may be hidden from here."""
        if self._lead is None:
            silence = self._rounds_since(max(self._beacon_time, self._role_time, self._user_time))
            if silence >= self._patience():
                self._take_lead()
        elif self.settings.relays > 1 and (reason := self._lead.reason_to_resign(self._rounds)):
            # While a user is switched off the lead goes round and round, which is said once.
            level = logging.DEBUG if reason == self._last_reason else logging.WARNING
            _log.log(level, "%s gives up the lead: %s", self.name, reason)
            self._last_reason, self._last_leader = reason, self._relay
            self.counts["leads_given_up"] += 1
            self._unlock()

    def _take_lead(self) -> None:
        every, advance, code = self.schedule.beacon_every, self.advance, self._beacon.code
        first_round = self._round + every - self._round % every
        time = self.schedule.start(Stage.BEACON, first_round) - self.schedule.latency - 1
        self._lock(self._new_clock(time, self._now), first_round)
        self._lead = Lead(self._relay, self.schedule, code, self._rounds)
        self._advice, self._users_late = advance, 0.0
        _log.log(
            logging.DEBUG if self._last_reason else logging.INFO, "%s sends the beacon", self.name
        )

    def _should_search(self) -> bool:
        if self._lead is not None:  # A missing user may be following another leader.
            return self.settings.relays > 1 and not self._lead.serving
        return super()._should_search()

    def _may_follow(self, beacon: Beacon, start: int) -> bool:
        if beacon.relay == self._relay:  # Its own transmission, leaking into its receiver.
            return False
        return not self.leads or beacon.relay < self._relay or beacon.serving

    def _follow(self, round: int, beacon: Beacon, estimate: ChannelEstimate) -> None:
        super()._follow(round, beacon, estimate)
        self._last_leader = beacon.relay
        if not beacon.serving:
            self._advice = self._users_late = None
        self._advice = dict(beacon.relay_advances).get(self._relay, self._advice)

    # The beacon's slot

    def _prober(self, round: int, leader: int) -> int:
        """The follower whose turn it is in that slot."""
        relays = self.settings.relays
        return (leader + 1 + round // (4 * self.schedule.beacon_every) % (relays - 1)) % relays

    def _send_beacon(self, round: int) -> None:
        time = self.schedule.start(Stage.BEACON, round)
        if self._is_probe_slot(round):
            if self._prober(round, self._beacon.relay) == self._relay and not self.leads:
                # Radios tend to be alike, so the users' advances are a fair first guess.
                guess = self._tx_advance or sum(self._beacon.advances or ()) / 2
                advance = guess if self._advice is None else self._advice
                self._send_probe(time + _FOLLOWER_PROBE_START, round, 2 + self._relay, advance)
        elif self._lead is not None and (beacon := self._lead.beacon(round, self._rounds)):
            word = self._codec.pack(beacon)
            self._adopt(round, self._codec.parse(word) or beacon)  # Rounded, as the others get it.
            self.counts["beacons_sent"] += 1
            self._send(time, round, self.advance, (BASIC, BEACON.grid(word)))

    def _hear_beacon(self, round: int) -> None:
        if self._lead is None:
            super()._hear_beacon(round)
        elif self._is_probe_slot(round):
            node = 2 + self._prober(round, self._relay)
            self._hear_probe(self._lead, Stage.BEACON, round, _FOLLOWER_PROBE_START, node)

    # Ranging

    def _hear_probe(self, lead: Lead, stage: Stage, round: int, aim: int, node: int) -> None:
        count = self.schedule.spans[stage].burst + 2 * GUARD - 1
        found = self._samples(stage, round, count, late=-GUARD)
        sighting = found and acquisition.find(PROBE, *found)
        if not sighting or (probe := ProbeWord.parse(sighting.word)).node != node:
            return
        was_serving = lead.serving
        lead.hear_probe(node, probe.advance + sighting.estimate.delay - GUARD - aim, self._rounds)
        self.levels.note_snr(node, sighting.estimate.snr)
        if lead.serving and not was_serving:
            self._last_reason = ""
            if not self._advice and self._clock is not None:
                self._advice = lead.take_half()
                self._clock.shift(self._advice)

    def _await_users(self, round: int) -> bool:
        """Range the users, or find their uplink. False while there is no data to read."""
        if not self._beacon_of(round).serving:
            if self._lead is not None:
                self._hear_probe(self._lead, Stage.UPLINK, round, PROBE_START, round % 2)
            return False
        unheard = self._rounds_since(max(self._user_time, self._search_time))
        if self._lead is None and (self._users_late is None or unheard > _REFIND_ROUNDS):
            self._find_uplink(round)
        return self._users_late is not None

    def _find_uplink(self, round: int) -> None:
        """Try every place inside the guards, in steps that the estimator can bridge."""
        layout, best = self.schedule.uplink_layout, _FOUND
        self._search_time = self._now
        for late in range(-GUARD + 8, GUARD, 8):
            spectrum = self._spectrum(Stage.UPLINK, round, layout.numerology, late=late)
            estimates = [] if spectrum is None else layout.estimate(spectrum)[0]
            if (evidence := sum(estimate.evidence for estimate in estimates)) > best:
                clearest = max(estimates, key=lambda estimate: estimate.evidence)
                best, self._users_late = evidence, min(late + clearest.delay, _LATEST)

    def _learn_from_uplink(self, round: int, estimates: list[ChannelEstimate]) -> bool:
        """A leader notes who is there, and a follower trims its clock. False if nobody is."""
        present = [user for user in range(2) if estimates[user].present]
        for user in present:
            self._user_time = self._now
            if self._lead is not None:
                self._lead.hear_user(user, self._rounds)
            else:  # Without the beacon, the users are the only clock that it has.
                self._track(Stage.UPLINK, round, estimates[user], timing=self._should_search())
        if self._lead is None and self._users_late is not None and len(present) == 2:
            late = (estimates[0].delay + estimates[1].delay) / 2
            # Moving the window turns the channel that is being forecast, so small errors stay.
            if abs(late) > self.schedule.numerology.margin / 2:
                self._users_late = min(self._users_late + late / _LATENESS_MEMORY, _LATEST)
        return bool(present)

    def _learn_from_unweighted(self, round: int, estimates: list[ChannelEstimate | None]) -> None:
        """From bursts that show the users' channels as they are."""
        beacon = self._beacon_of(round)
        snrs = []
        for user, estimate in enumerate(estimates):
            if estimate is not None:
                snrs.append(snr := estimate.snr)
                self.levels.note_snr(user, snr)
                if self._lead is not None:
                    self._lead.refine(user, beacon, estimate)
        if self._lead is not None and len(snrs) == 2:
            self._lead.balance(beacon, snrs)
