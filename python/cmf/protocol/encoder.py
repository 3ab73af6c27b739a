"""A user's sending half: traffic in, one codeword a round out."""

import functools
import logging
import secrets
from pathlib import Path

import numpy as np

from ..errors import RunError, check_integer, choose
from ..lattice import KINDS, LENGTHS, Choice, choice_of
from ..rounds import round_dither
from . import feedback, frame
from .frame import FileState, Header
from .messages import Codeword, Report, Status
from .rate_control import AUTO, FORMAT_1_RATES, RateControl, candidates, check_rate
from .retransmission import Sender
from .shapes import code_of
from .sources import ByteSource
from .traffic import Outgoing

USER_NAMES = "AB"
PATIENCE = 500
QUEUE_DEPTH = 1024

_log = logging.getLogger(__name__)
_known_choice = functools.cache(choice_of)


class UserEncoder:
    """Sends a file and datagrams, and decides when the exchange has finished or failed."""

    def __init__(
        self,
        user: int,
        rate: float | str = 1,
        length: str = "short",
        file: Path | ByteSource | None = None,
        *,
        patience: int = PATIENCE,
        queue_depth: int = QUEUE_DEPTH,
        seed: int | None = None,
        wait_for_peer: bool = False,
        code: str = AUTO,
    ) -> None:
        self.user = check_integer("user", user, 0, 1)
        self._length = choose("length", length, LENGTHS)
        rate, code = check_rate(rate), choose("code", code, (AUTO, *KINDS))
        self._rate, self._code, self._candidates = rate, code, candidates(rate, code)
        self._rate_control: RateControl | None = None
        self._patience = check_integer("patience", patience, 0)
        self._wait_for_peer = wait_for_peer
        self.outgoing = Outgoing(file, queue_depth)
        self._sender = Sender(self.outgoing.read)
        self._seed = None if seed is None else check_integer("seed", seed, 0)
        self._session = 0
        self._peer = 0
        self._peer_file = FileState.NONE
        self._expects_file = False
        self._stalled_rounds = 0
        self.status = Status.RUNNING
        self.failure = ""

    @property
    def acknowledged_bytes(self) -> int:
        return self._sender.acknowledged

    def encode(self, report: Report) -> Codeword:
        """Take in what the decoder heard, and make the frame that the link asks for."""
        self._expects_file = report.expects_file
        progress = self._listen(report)
        if report.send_round is not None and not self._session:
            self._session = self._draw_session(report.send_round)
            self._start_rate_control(report)
        codeword = Codeword(report.send_round, report.send_rate, session=self._session)
        codeword.kind = report.send_kind
        if report.send_round is not None:
            try:
                self._fill(codeword, report.send_round, report)
            except RunError as error:
                self._fail(str(error))
        if report.feedback is not None:
            codeword.weight = complex(feedback.weights_of(report.feedback)[self.user])
        self._update_status(report, progress)
        codeword.status = self.status
        codeword.wanted_rate, codeword.wanted_kind = self._wish()
        return codeword

    def _start_rate_control(self, first: Report) -> None:
        if self._rate == AUTO and not first.send_kind:  # The link names a code by its rate alone.
            plain = [choice_of(rate) for rate in FORMAT_1_RATES]
            self._candidates = tuple(c for c in self._candidates if c in plain) or self._candidates
        elif not first.send_kind:
            return
        if self.user == 0 and len(self._candidates) > 1:
            self._rate_control = RateControl(self._length, self._candidates)

    def _wish(self) -> Choice:
        """Both users must send with one code, so A alone chooses what the settings leave open."""
        if self.user == 0:
            return self._rate_control.choice if self._rate_control else self._candidates[0]
        rate = 0.0 if self._rate == AUTO else float(self._rate)
        return Choice(rate, "" if self._code == AUTO else self._code)

    def _listen(self, report: Report) -> bool:
        """Apply the other user's acknowledgements; tell whether the exchange moved on."""
        if self._peer and report.peer != self._peer:
            self.outgoing.restart()
            self._sender = Sender(self.outgoing.read)
        self._peer = report.peer
        if report.round is None:
            return False
        header = Header.parse(report.header) if report.header else None
        if self._rate_control:
            if report.capacity is not None:
                self._rate_control.hint(report.capacity, report.dip, report.aligned)
            self._rate_control.hear(report.round, _known_choice(report.rate, report.kind), header)
        if header is None:
            return False
        before = self._sender.acknowledged
        # A user that has not yet noticed our restart speaks of an exchange that is gone.
        if header.peer in (0, self._session):
            self._peer_file = header.file_state
        if header.peer == self._session:
            self._sender.acknowledge(header.received, report.round - header.lag, header.history)
        # While the frames get through, what holds the bytes up is a slow source or a slow sink.
        heard = header.peer == self._session and bool(header.history & 1)
        return heard or self._sender.acknowledged > before or self._file_state != FileState.SENDING

    def _fill(self, codeword: Codeword, round: int, report: Report) -> None:
        code = code_of(report.send_rate, self._length, report.send_kind)
        offset, data = self._sender.segment(round, frame.capacity(code))
        lag, history = frame.MAX_LAG, 0
        if report.round is not None and 0 <= round - report.round <= frame.MAX_LAG:
            lag, history = round - report.round, report.history
        header = Header(
            self._file_state,
            self._session,
            self._peer,
            offset,
            len(data),
            report.received,
            lag,
            history,
        )
        codeword.message = frame.build(code, self.user, round, header, data)
        codeword.symbols = code.encode(codeword.message, round_dither(code, self.user, round))

    @property
    def _file_state(self) -> FileState:
        """The end of a file ends the link, so it waits for any datagrams too."""
        drained = self.outgoing.exhausted and self._sender.acknowledged == self._sender.end
        if self.outgoing.file is not None:
            return FileState.ACKNOWLEDGED if drained else FileState.SENDING
        return FileState.NONE if drained or not self._expects_file else FileState.SENDING

    def _update_status(self, report: Report, progress: bool) -> None:
        if report.failed or self.status == Status.FAILED:
            self.status = Status.FAILED
            return
        unheard = report.expects_file and not self._peer
        files = self._file_state, FileState.SENDING if unheard else self._peer_file
        self.status = Status.RUNNING
        if not any(files):
            return
        if FileState.SENDING not in files:
            if report.expects_file and not report.has_file:
                self._fail("the other user sent no file, though this one was given one to write")
            else:
                self.status = Status.FINISHED
            return
        waiting = self._wait_for_peer and not self._peer
        self._stalled_rounds = 0 if progress or waiting else self._stalled_rounds + 1
        if not 0 < self._patience < self._stalled_rounds:
            return
        if self._file_state != FileState.SENDING and report.has_file:
            self.status = Status.FINISHED  # All has crossed; only the other's last word is missing.
        else:
            self._fail(
                f"the link is too weak, or the other side is gone: nothing more was delivered "
                f"in {self._patience} rounds"
            )

    def _fail(self, reason: str) -> None:
        if self.status != Status.FAILED:
            self.status, self.failure = Status.FAILED, reason
            _log.error("user %s: %s", USER_NAMES[self.user], reason)

    def _draw_session(self, first_round: int) -> int:
        """Even with a seed it depends on the round, so that the other user notices a restart."""
        if self._seed is None:
            return 1 + secrets.randbelow(0xFFFF)
        return 1 + int(np.random.default_rng([self._seed, self.user, first_round]).integers(0xFFFF))
