"""Lets a link call the blocks of a user or a relay as if they were plain objects."""

import logging
import queue
import threading
from collections.abc import Callable
from typing import Any

from ..errors import RunError
from ..protocol.messages import Broadcast, Codeword, Downlink, Flag, Uplink
from .stall import POLL_SECONDS, Stall

_log = logging.getLogger(__name__)


class Stopped(RunError):
    """An answer was awaited from a block that has ended."""


class Mailbox:
    """Hands messages from a block's handler to a thread that waits for them.

    While the flowgraph is stopped, a thread of GNU Radio's own must not wait, or it could never be
    joined. If ``waits_out_pauses`` is false, it gets None instead.
    """

    def __init__(self, waits_out_pauses: bool = True) -> None:
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._waits_out_pauses = waits_out_pauses
        self._change = threading.Condition()
        self._paused = self._closed = False

    def resume(self) -> None:
        with self._change:
            self._paused = self._closed = False
            self._change.notify_all()

    def pause(self) -> None:
        self._paused = True

    def close(self) -> None:
        with self._change:
            self._closed = True
            self._change.notify_all()

    def wait_while_paused(self) -> None:
        with self._change:
            self._change.wait_for(lambda: self._closed or not self._paused)
        if self._closed:
            raise Stopped("no running block is wired to the answers port")

    def put(self, message: Any) -> None:
        self._messages.put(message)

    def take(self, sender: str, wanted: Callable[[Any], bool] = lambda message: True) -> Any:
        """The next wanted message. Any before it answered no question, and are passed over."""
        stall = Stall()
        while True:
            if self._closed or self._waits_out_pauses:
                self.wait_while_paused()
            elif self._paused:
                return None
            try:
                message = self._messages.get(timeout=POLL_SECONDS)
            except queue.Empty:
                stall.poll()
                complaint = f"{sender} does not answer: is every port wired?"
                if stall.hopeless:
                    raise RunError(complaint) from None
                if stall.idle and stall.is_news():
                    _log.warning("%s", complaint)
            else:
                if wanted(message):
                    return message


class RemoteUser:
    def __init__(self, name: str, send: Callable[[Downlink], None], answers: Mailbox) -> None:
        self._name, self._send, self._answers = name, send, answers

    def exchange(self, downlink: Downlink) -> Codeword:
        self._send(downlink)
        answer = self._answers.take(
            self._name,
            lambda answer: type(answer) is Codeword and answer.round == downlink.send_round,
        )
        return answer or Codeword(downlink.send_round)


class RemoteRelay:
    def __init__(
        self,
        name: str,
        send_uplink: Callable[[Uplink], None],
        send_flag: Callable[[Flag], None],
        answers: Mailbox,
    ) -> None:
        self._name, self._answers = name, answers
        self._send_uplink, self._send_flag = send_uplink, send_flag

    def contend(self, uplink: Uplink) -> Flag:
        self._send_uplink(uplink)
        return self._take(Flag, uplink.round)

    def resolve(self, heard: Flag) -> Broadcast:
        self._send_flag(heard)
        return self._take(Broadcast, heard.round)

    def forward(self, uplink: Uplink) -> Broadcast:
        self._send_uplink(uplink)
        return self._take(Broadcast, uplink.round)

    def _take(self, kind: Any, round: int) -> Any:
        answer = self._answers.take(self._name, lambda answer: answer.round == round)
        return answer if type(answer) is kind else kind(round)
