"""A user on the air: it locks to the beacon, and sends so that the relays see no offset."""

import logging
from collections.abc import Callable

import numpy as np

from ..errors import check_integer
from ..phy import flags
from ..phy.control import FEEDBACK
from ..phy.layout import sounding_layout
from ..protocol.encoder import USER_NAMES
from ..protocol.messages import Codeword, Downlink, UserEnd
from ..protocol.rate_control import FORMAT_1_RATES
from ..protocol.recent import Recent
from .base import BACK_OFF_DB, COAST_ROUNDS, Burst, Modem
from .schedule import Stage
from .settings import Settings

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
    ) -> None:
        self._user = check_integer("user", user, 0, 1)
        super().__init__(f"user {USER_NAMES[user]}", settings, transmit, back_off_db, tx_advance)
        self._end = end
        self._hearing |= {
            Stage.FEEDBACK: self._hear_feedback,
            Stage.BROADCAST: self._hear_broadcast,
        }
        self._sending |= {Stage.SOUNDING: self._send_sounding, Stage.UPLINK: self._send_uplink}
        self._downlink = Downlink()
        self._feedback: Recent[int | None] = Recent()
        self._exchange_time = 0

    def _watch(self) -> None:
        if self.locked and self._rounds_since(self._beacon_time) > COAST_ROUNDS:
            _log.info("%s has lost the beacon", self.name)
            self._unlock()
        if not self.locked and abs(self._rounds_since(self._exchange_time)) >= 1:
            self._exchange()  # With nothing to send, so that the user's patience can run out.

    def _exchange(self) -> Codeword:
        downlink, self._downlink = self._downlink, Downlink()
        codeword = self._end.exchange(downlink)
        self._exchange_time, self.status = self._now, codeword.status
        return codeword

    def _send_sounding(self, round: int) -> None:
        grid = sounding_layout().grid(np.zeros(0), self._user)
        advance = self._beacon_of(round).advances[self._user]
        self._send_grid(self.schedule.start(Stage.SOUNDING, round), round, grid, advance)

    def _hear_feedback(self, round: int) -> None:
        grid = self._grid(Stage.FEEDBACK, round, FEEDBACK.layout)
        self._feedback[round] = None if grid is None else FEEDBACK.decode(grid)

    def _send_uplink(self, round: int) -> None:
        beacon, layout = self._beacon_of(round), self.schedule.uplink_layout
        self._downlink.send_round, self._downlink.send_rate = round, beacon.rate
        self._downlink.feedback = self._feedback.pop(round, None)
        codeword = self._exchange()
        if codeword.symbols.size != len(layout.data_cells):
            self.counts["missing_codewords"] += 1
            return
        # Users that send at once each have their own pilots; users that take turns, their own slot.
        span, advance = self.schedule.spans[Stage.UPLINK], beacon.advances[self._user]
        sender, burst = divmod(self._user, span.count)
        grid = layout.grid(codeword.symbols, sender) * np.complex64(codeword.weight)
        self._send_grid(self.schedule.start(Stage.UPLINK, round, burst), round, grid, advance)
        if span.extra and codeword.wanted_rate in FORMAT_1_RATES:
            kind = flags.RACE + 1 + FORMAT_1_RATES.index(codeword.wanted_rate)
            time = self.schedule.start(Stage.UPLINK, round, span.count)
            self._send_flag(time, round, kind, advance)

    def _hear_broadcast(self, round: int) -> None:
        downlink = self._downlink = Downlink(round, self._beacon_of(round).rate)
        layout = self.schedule.broadcast_layout
        burst = self._user % self.schedule.spans[Stage.BROADCAST].count
        grid = self._grid(Stage.BROADCAST, round, layout, burst)
        heard = None if grid is None else layout.read(grid)
        if heard is None or not any(estimate.present for estimate in heard.estimates):
            return
        self._note(Stage.BROADCAST, round, burst)
        downlink.samples, downlink.gains = heard.samples, heard.gains
        if not self._scheme.amplifies:
            senders = [sender for sender in range(2) if heard.estimates[sender].present]
            senders.sort(key=lambda sender: -heard.estimates[sender].energy)
            downlink.gains = heard.gains.take(senders, axis=1)
            # A broadcast is far longer than a beacon, so it shows the carrier far better.
            self._track(Stage.BROADCAST, round, heard.estimates[senders[0]], timing=False)
        if self._clock is not None:
            downlink.carrier_offset = self._clock.frequency * self.samp_rate
