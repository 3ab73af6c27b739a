"""Lets a link call the blocks of a user or a relay as if they were plain objects."""

import queue
from collections.abc import Callable
from typing import Any, TypeVar

from ..errors import RunError
from ..protocol.messages import Broadcast, Codeword, Downlink, Flag, Uplink

M = TypeVar("M")

_POLL_SECONDS = 0.1
_POLLS = 1200  # Long enough for a first run, which compiles the decoder.


class Stopped(Exception):
    """The flowgraph was stopped while an answer was awaited."""


class Mailbox:
    """Hands messages from a block's handler to a thread that waits for them."""

    def __init__(self) -> None:
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.open = True

    def put(self, message: Any) -> None:
        self._messages.put(message)

    def take(self, sender: str, wanted: Callable[[Any], bool] = lambda message: True) -> Any:
        """The next wanted message. Any before it answered no question, and are passed over."""
        polls = 0
        while self.open:
            try:
                message = self._messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                polls += 1
                if polls == _POLLS:
                    raise RunError(f"{sender} does not answer: is every port wired?") from None
            else:
                if wanted(message):
                    return message
        raise Stopped


class RemoteUser:
    def __init__(self, name: str, send: Callable[[Downlink], None], answers: Mailbox) -> None:
        self._name, self._send, self._answers = name, send, answers

    def exchange(self, downlink: Downlink) -> Codeword:
        self._send(downlink)
        return self._answers.take(
            self._name,
            lambda answer: type(answer) is Codeword and answer.round == downlink.send_round,
        )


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
