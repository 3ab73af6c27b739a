"""The protocol's four objects as a flowgraph needs them, in the separate blocks and in the nodes.

The link waits for every answer, so a message that cannot be handled is dropped, and answered with
silence.
"""

import bisect
import contextlib
import weakref
from collections.abc import Callable
from concurrent.futures import Executor, Future
from pathlib import Path
from typing import Any, TypeVar

from ..errors import InputError, check_choice
from ..files import prepare_output, set_aside
from ..protocol.computer import Computer
from ..protocol.decoder import UserDecoder
from ..protocol.encoder import UserEncoder
from ..protocol.messages import (
    Broadcast,
    Codeword,
    Downlink,
    Equation,
    Flag,
    RelayRecord,
    Report,
    Status,
    Uplink,
)
from ..protocol.race import Selector
from ..protocol.sinks import WholeFile
from .base import MessageBlock, optional_path
from .pdu import datagram_to_pdu
from .streams import Inlet, Outlet

M = TypeVar("M")
A = TypeVar("A")

# The files that this process's encoders are sending, which no decoder may write over.
_sending: "weakref.WeakKeyDictionary[UserEncoder, Path]" = weakref.WeakKeyDictionary()


def _answer(host: MessageBlock, work: Callable[[M], A], message: M, silence: Callable[[M], A]) -> A:
    try:
        return work(message)
    except Exception as error:
        host._drop(error)
        return silence(message)


def _failure(report: Report) -> Codeword:
    return Codeword(report.send_round, status=Status.FAILED)


def _file_or_stream(file: str | Path, stream: bool) -> Path | None:
    if check_choice("stream", stream, (False, True)) and file:
        raise InputError(f"a stream takes the place of a file, so {file} cannot be given with it")
    return optional_path(file)


class HostedEncoder(UserEncoder):
    def __init__(self, host: MessageBlock, file: str | Path, stream: bool, **options: Any) -> None:
        self._host, self._path = host, _file_or_stream(file, stream)
        self.inlet = Inlet() if stream else None
        super().__init__(file=self.inlet or self._path, **options)
        if self._path is not None:
            _sending[self] = self._path

    @property
    def finished_exchange(self) -> bool:
        return self.status == Status.FINISHED

    @property
    def room(self) -> int:
        return self.outgoing.room

    def encode(self, report: Report) -> Codeword:
        return _answer(self._host, super().encode, report, _failure)

    def prime(self) -> None:
        if self.inlet is not None:
            self.inlet.prime()

    def finish(self) -> None:
        if self.inlet is not None:
            self.inlet.close()

    def pause(self) -> None:
        _sending.pop(self, None)


class HostedDecoder(UserDecoder):
    """It publishes at the host's ``out`` and ``log``."""

    def __init__(
        self, host: MessageBlock, user: int, scheme: str, file: str | Path, stream: bool
    ) -> None:
        self._host, self._path = host, _file_or_stream(file, stream)
        self.outlet = Outlet() if stream else None
        super().__init__(
            user,
            scheme,
            self.outlet or self._path,
            deliver=lambda datagram: host._post_pdu("out", datagram_to_pdu(datagram)),
            log=host._log_record,
        )

    def decode(self, downlink: Downlink) -> Report:
        return _answer(self._host, super().decode, downlink, self.report)

    def resume(self) -> None:
        try:
            if self._path is not None:
                prepare_output(self._path, list(_sending.values()))
        except InputError as error:
            self.fail(str(error))
            self._path = None

    def finish(self) -> None:
        self.incoming.close()
        if self.outlet is not None:
            self.outlet.end()

    def pause(self) -> None:
        if self._path is None or self.incoming.has_file:
            return
        with contextlib.suppress(OSError):  # An exception here would abort the process.
            if isinstance(self.incoming.file, WholeFile):
                self.incoming.file.hide()
            set_aside(self._path)


class HostedComputer(Computer):
    """``watch`` sees every uplink."""

    def __init__(
        self, host: MessageBlock, *options: Any, watch: Callable[[Uplink], None] = lambda _: None
    ) -> None:
        super().__init__(*options)
        self._host, self._watch = host, watch
        self._begun: dict[int, Future[Equation]] = {}

    def begin(self, workers: Executor, uplink: Uplink) -> Future[Equation]:
        """Have ``workers`` start on what ``compute`` will be asked for."""
        self._begun[id(uplink)] = workers.submit(super().compute, uplink)
        return self._begun[id(uplink)]

    def compute(self, uplink: Uplink) -> Equation:
        self._watch(uplink)
        begun = self._begun.pop(id(uplink), None)
        work = super().compute if begun is None else lambda uplink: begun.result()
        return _answer(self._host, work, uplink, lambda each: Equation(each.round, each.rate))


class HostedSelector(Selector):
    """It logs at the host. ``held`` records wait, so that they leave in their rounds' order."""

    def __init__(
        self, host: MessageBlock, relay: int, relays: int, levels: int, held: int = 0
    ) -> None:
        super().__init__(relay, relays, levels, self._hold)
        self._host, self._held = host, held
        self._records: list[RelayRecord] = []

    def offer(self, equation: Equation) -> Flag | Broadcast:
        return _answer(self._host, super().offer, equation, lambda each: Flag(each.round))

    def resolve(self, heard: Flag) -> Broadcast:
        return _answer(self._host, super().resolve, heard, lambda each: Broadcast(each.round))

    def flush(self, keep: int = 0) -> None:
        while len(self._records) > keep:
            self._host._log_record(self._records.pop(0))

    def _hold(self, record: RelayRecord) -> None:
        if not self._held:
            self._host._log_record(record)
            return
        bisect.insort(self._records, record, key=lambda each: each.round)
        self.flush(self._held)
