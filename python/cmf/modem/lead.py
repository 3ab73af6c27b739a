"""The leading relay's duties: ranging the others, advising them, and knowing when to stand down."""

import math

from ..lattice import Choice
from ..phy.estimation import ChannelEstimate
from ..protocol.encoder import USER_NAMES
from ..units import to_db
from .beacon import CUT_STEP_DB, MAX_CUT_DB, RELAYS_A_PAGE, Beacon, Page
from .schedule import Schedule

_LOST_ROUNDS = 32  # A user that has not been heard for so long is ranged anew.
_IDLE_PATIENCE = 4  # Times the usual, when no user is about and nothing is urgent.
_ADVANCE_MEMORY = 0.02**2  # Variance, in samples squared, of a delay that counts for 1/32.
# A transmitter distorts about 30 dB below its signal. Up to this SNR that is under the noise.
_LOUD_DB = 24.0
# Half of those 30 dB. The weaker user is then as far above the distortion as below the stronger.
_IMBALANCE_DB = 15.0
_LEVEL_ROUNDS, _RECENT_ROUNDS = 128, 8


def _excess_db(levels_db: list[float], user: int) -> float:
    excess = levels_db[user] - max(_LOUD_DB, levels_db[1 - user] + _IMBALANCE_DB)
    return min(max(excess, 0), MAX_CUT_DB)


class Lead:
    """Times are in rounds, on the clock of the relay that leads."""

    def __init__(self, relay: int, schedule: Schedule, code: Choice, now: float) -> None:
        self._relay, self._schedule = relay, schedule
        self.code = code
        """The one to announce next."""
        self._advances: list[float | None] = [None, None]
        self._relay_advances: dict[int, float] = {}  # The one to announce soonest comes first.
        self._heard = [-math.inf, -math.inf]
        self._follower_heard = -math.inf
        self._since = self._served = now
        self._announced = False
        self._levels_db = [0.0, 0.0]  # SNRs without any cut in power.
        self._recent_db = [0.0, 0.0]
        self._level_count = 0
        self._cuts_db = [0, 0]

    @property
    def serving(self) -> bool:
        return None not in self._advances

    def hear_probe(self, node: int, advance: float, now: float) -> None:
        """That node's probe would have been on time if it had been sent ``advance`` early."""
        if node >= 2:
            self._follower_heard = now
            known = self._relay_advances.pop(node - 2, math.inf)
            news = {node - 2: advance}
            changed = abs(advance - known) > 1
            self._relay_advances = (
                news | self._relay_advances if changed else self._relay_advances | news
            )
            return
        self._heard[node] = now
        if not self._announced:
            self._advances[node] = advance

    def take_half(self) -> float:
        """Move half of the users' mean advance to the leader, and return it.

        A probe shows only the sum of two radios' delays. Sharing it out keeps every radio's deaf
        spell inside the guards.
        """
        half = sum(advance or 0.0 for advance in self._advances) / 4
        self._advances = [None if each is None else each - half for each in self._advances]
        self._relay_advances = {relay: each - half for relay, each in self._relay_advances.items()}
        return half

    def hear_user(self, user: int, now: float) -> None:
        self._heard[user] = now

    def refine(self, user: int, used: Beacon, estimate: ChannelEstimate) -> None:
        """A burst that was sent on the advice of ``used`` came so late."""
        advance = self._advances[user]
        if advance is not None and used.advances is not None:
            gain = _ADVANCE_MEMORY / (_ADVANCE_MEMORY + estimate.delay_variance) / 16
            self._advances[user] = advance + gain * (used.advances[user] + estimate.delay - advance)

    def balance(self, used: Beacon, snrs: list[float]) -> None:
        """Turn a user down if it is both loud and far stronger than the other."""
        self._level_count = min(self._level_count + 1, _LEVEL_ROUNDS)
        recent = min(self._level_count, _RECENT_ROUNDS)
        for user, snr in enumerate(snrs):
            level = to_db(snr) + used.cuts_db[user]
            self._levels_db[user] += (level - self._levels_db[user]) / self._level_count
            self._recent_db[user] += (level - self._recent_db[user]) / recent
        if max(self._levels_db) <= _LOUD_DB and not any(self._cuts_db):
            return
        for user in range(2):
            # A cut that has outlived its cause costs far more than one that comes late.
            excess = min(_excess_db(self._levels_db, user), _excess_db(self._recent_db, user))
            if abs(excess - self._cuts_db[user]) > 0.8 * CUT_STEP_DB:
                self._cuts_db[user] = CUT_STEP_DB * round(excess / CUT_STEP_DB)

    def beacon(self, round: int, now: float) -> Beacon | None:
        """The one to send, or None if this slot stays empty."""
        for user, heard in enumerate(self._heard):
            if now - heard > _LOST_ROUNDS + 2 * self._schedule.latency_rounds * self._announced:
                self._advances[user] = None
        if self._announced and not self.serving:
            self._advances, self._announced = [None, None], False
        turn, slot = divmod(round // self._schedule.beacon_every, 4)
        first, second = self._advances
        if first is None or second is None:
            # With no user about it keeps quiet, in case a hidden relay has them.
            lonely = now - max(self._since, *self._heard) > self._patience
            skips = lonely and slot != self._relay % 3
            return None if skips else Beacon(self._relay, round, self.code)
        self._served = now
        if slot % 2 == 0 or not self._announced:
            self._announced, cuts = True, (self._cuts_db[0], self._cuts_db[1])
            return Beacon(self._relay, round, self.code, True, Page.USERS, (first, second), cuts)
        if turn % 4 == 3 or not self._relay_advances:
            return Beacon(self._relay, round, self.code, True)
        named = list(self._relay_advances)[:RELAYS_A_PAGE]
        self._relay_advances |= {relay: self._relay_advances.pop(relay) for relay in named}
        advice = tuple((relay, math.floor(self._relay_advances[relay] + 0.5)) for relay in named)
        return Beacon(self._relay, round, self.code, True, Page.RELAYS, relay_advances=advice)

    @property
    def _patience(self) -> int:
        """Time for the users to find the beacon, and for their probes to come."""
        return 40 + self._schedule.depth

    def reason_to_resign(self, now: float) -> str:
        """Why another relay should try; empty while there is no such reason."""
        waited = now - self._served
        if self.serving or waited < self._patience:
            return ""
        heard = [user for user in range(2) if now - self._heard[user] < _LOST_ROUNDS]
        if len(heard) == 1:
            return f"it hears user {USER_NAMES[heard[0]]}, but not user {USER_NAMES[1 - heard[0]]}"
        heir = now - self._follower_heard < _IDLE_PATIENCE * self._patience
        if not heard and heir and waited > _IDLE_PATIENCE * self._patience:
            return "it hears neither user, and another relay may"
        return ""
