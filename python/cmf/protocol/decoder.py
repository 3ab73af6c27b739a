"""A user's receiving half: the broadcast in, the other user's traffic out."""

import logging
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .. import schemes
from ..errors import InputError, RunError, check_integer
from ..lattice import choice_of
from ..schemes.band import judge_link
from ..units import to_db
from . import frame
from .encoder import USER_NAMES
from .frame import Header
from .messages import Codeword, Downlink, Report, UserRecord
from .recent import Recent
from .retransmission import Receiver
from .shapes import code_for, shaped_gains
from .sinks import ByteSink
from .traffic import Incoming

_GAIN_STRIDE = 11  # A prime, so that it visits every carrier.

_log = logging.getLogger(__name__)


class UserDecoder:
    """Removes the user's own message from each broadcast and puts the rest in order."""

    def __init__(
        self,
        user: int,
        scheme: str = "m-cmf",
        file: Path | ByteSink | None = None,
        *,
        deliver: Callable[[bytes], None] = lambda datagram: None,
        log: Callable[[UserRecord], None] = lambda record: None,
    ) -> None:
        self.user = check_integer("user", user, 0, 1)
        self._scheme = schemes.by_name(scheme, coded=True)
        self.incoming = Incoming(file, deliver)
        self._log = log
        self._receiver = Receiver()
        self._own: Recent[Codeword] = Recent()
        self._session = 0
        self._peer = 0
        self._downlink_rates: list[float] = []  # The mean and the least.
        ways = self._scheme.steers, self._scheme.sounds, self._scheme.amplifies
        self._aligned = any(ways) or self._scheme.uplink_slots == 2
        self.absurd_frames = 0
        self.failure = ""

    def remember(self, own: Codeword) -> None:
        """Keep what this user sent until the round's broadcast comes."""
        if own.round is not None and own.symbols.size:
            code_for(own.rate, own.symbols.size, kind=own.kind)
            self._own[own.round] = own
            self._session = own.session

    def decode(self, downlink: Downlink) -> Report:
        self._downlink_rates = []
        header = b"" if downlink.round is None else self._receive(downlink.round, downlink)
        report = self.report(downlink, header)
        if self._downlink_rates:
            report.capacity, least = self._downlink_rates
            report.dip = report.capacity - least
        return report

    def report(self, downlink: Downlink, header: bytes = b"") -> Report:
        """What the encoder needs for its next frame."""
        return Report(
            downlink.round,
            downlink.rate,
            downlink.send_round,
            downlink.send_rate,
            downlink.feedback,
            header,
            self._peer,
            self._receiver.received,
            history=0 if downlink.round is None else self._receiver.history(downlink.round),
            expects_file=self.incoming.file is not None,
            has_file=self.incoming.has_file,
            failed=bool(self.failure),
            kind=downlink.kind,
            send_kind=downlink.send_kind,
            aligned=self._aligned,
        )

    def _receive(self, round: int, downlink: Downlink) -> bytes:
        """Deliver the round's frame and return its header, or nothing if it did not come."""
        record = UserRecord(round, self.user, downlink.rate, sent=round in self._own)
        record.kind = downlink.kind
        record.carrier_offset = downlink.carrier_offset
        found = self._find_frame(round, downlink, record) if downlink.samples.size else None
        self._own.pop(round, None)
        if found is not None:
            record.received = True
            record.delivered_bytes = self._accept(round, *found)
        self._log(record)
        return b"" if found is None else found[0].pack()

    def _find_frame(
        self, round: int, downlink: Downlink, record: UserRecord
    ) -> tuple[Header, bytes] | None:
        code = code_for(downlink.rate, downlink.samples.size, kind=downlink.kind)
        paired = self._scheme.amplifies or downlink.gains.size in (2, 2 * code.n)
        gains = shaped_gains(downlink.gains, 2 if paired else 1, code.n)
        rows = np.ascontiguousarray(gains, np.complex64).reshape(-1, gains.shape[-1])
        amplified = self._scheme.amplifies or (self._scheme.fallback and paired)
        sender = 1 - self.user if amplified else 0
        snr, *self._downlink_rates = judge_link(rows, sender, _GAIN_STRIDE)
        record.snr_db = to_db(snr)
        own = self._own.get(round)
        if own is None or own.symbols.size != code.n:
            return None
        sent, came = (own.rate, own.kind), (downlink.rate, downlink.kind)
        if sent != came and choice_of(*sent) != choice_of(*came):
            return None
        heard = schemes.Reception(
            code, round, downlink.samples.reshape(1, -1), gains, sent=own.message
        )
        message = self._scheme.recover(heard, self.user, own.symbols)
        try:
            return None if message is None else frame.parse(code, 1 - self.user, round, message)
        except InputError as error:
            self.absurd_frames += 1
            if self.absurd_frames == 1:
                _log.warning("user %s: dropped a frame: %s", USER_NAMES[self.user], error)
            return None

    def _accept(self, round: int, header: Header, data: bytes) -> int:
        if self._peer and header.session != self._peer:
            name = USER_NAMES[1 - self.user]
            _log.warning("user %s restarted: files start again, datagrams under way are lost", name)
            self._receiver = Receiver()
            self.incoming.restart()
        self._peer = header.session
        if self.failure or header.peer not in (0, self._session):
            return 0
        if self.incoming.full:
            data = b""  # It is not acknowledged, so it comes again.
        before = self._receiver.received
        try:
            return self.incoming.write(self._receiver.accept(round, header.offset, data))
        except RunError as error:
            self._receiver.received = before  # What was not stored must not be acknowledged.
            self.fail(str(error))
            return 0

    def fail(self, reason: str) -> None:
        """Take no more traffic, and end the exchange."""
        self.failure = reason
        self.incoming.close()
        _log.error("user %s: %s", USER_NAMES[self.user], reason)
