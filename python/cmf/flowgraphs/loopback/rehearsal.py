"""Every node in a process of its own, on the virtual USRP."""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path

from ...errors import RunError
from ...logs.run_logs import RunLogs
from ...modem.schedule import Schedule
from ...modem.warm_up import warm_up
from ...protocol.messages import RelayRecord, Status, UserRecord
from ...testbed.nodes import NodeSetup, RelaySetup, UserSetup
from ...testbed.radio import RadioSetup
from ...virtual import module
from ...virtual.server import VirtualAir, air_for
from .request import LoopbackRequest

Log = Callable[[UserRecord | RelayRecord], None]

_POLL_SECONDS = 0.02
_SILENCE_SECONDS = 120  # Even on a crowded machine, a node that says nothing for so long is stuck.
_EXIT_SECONDS = 15
_NODE_ENVIRONMENT = {
    "PYTHONSAFEPATH": "1",  # A file in the working directory must not pass for a module.
    "UHD_LOG_FASTPATH_DISABLE": "1",  # The letters that it prints would break the progress bar.
}


def _for_another_process(file: Path) -> Path:
    """``/dev/stdin`` and a shell's ``<(command)`` name descriptors that only this process has."""
    if file == Path("/dev/stdin"):
        file = Path("/dev/fd/0")
    ours = file.parent in (Path("/dev/fd"), Path("/proc/self/fd"))
    return Path(f"/proc/{os.getpid()}/fd/{file.name}") if ours else file


class _Process:
    """A node's process. It has a session of its own, so that Ctrl-C reaches only its parent."""

    def __init__(self, node: NodeSetup, plan: LoopbackRequest, environment: dict[str, str]) -> None:
        self.name = node.name
        self.status: Status | None = None
        """None until the flowgraph runs."""
        self._last_heard = time.monotonic()
        self._socket, theirs = socket.socketpair()
        self._pipe = Connection(os.dup(self._socket.fileno()))
        self._pipe.send((node, plan.settings, plan.seed))
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-m", f"{__package__}.rehearsed_node", str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=2,  # Standard output is for results.
                pass_fds=[theirs.fileno()],
                env={**os.environ, **environment, **_NODE_ENVIRONMENT},
                start_new_session=True,
            )

    def collect(self, log: Log) -> None:
        """Take what the node has sent. RunError if it has died or is stuck."""
        try:
            while self._pipe.poll():
                message, self._last_heard = self._pipe.recv(), time.monotonic()
                if isinstance(message, Exception):
                    raise message
                self.status, record = message
                if record is not None:
                    log(record)
        except (EOFError, ConnectionError):
            if self.status in (None, Status.RUNNING):
                raise RunError(f"the process of {self.name} has died") from None
        else:
            if time.monotonic() - self._last_heard > _SILENCE_SECONDS:
                raise RunError(f"{self.name} has not answered for {_SILENCE_SECONDS} seconds")

    def dismiss(self) -> None:
        self._socket.shutdown(socket.SHUT_RDWR)

    def reap(self) -> None:
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_EXIT_SECONDS if self.status is not None else 1)
        finally:
            self._process.kill()
            self._process.wait()
            self._pipe.close()
            self._socket.close()


class Rehearsal:
    """``received`` names the files into which A's file and B's file are written."""

    def __init__(self, plan: LoopbackRequest, received: tuple[Path, Path], log: Log) -> None:
        self._plan, self._received, self._log = plan, received, log
        self._air = air_for(
            plan.scenario,
            plan.settings,
            plan.snr_db,
            plan.seed,
            plan.powers_db,
            variances=plan.variances,
        )

    @property
    def channel_uses(self) -> int:
        return self._air.time

    def exchange(self, tick: Callable[[], None]) -> bool:
        """Run to the end, and tell whether both files crossed."""
        plan = self._plan
        if plan.record is None:
            return self._exchange(self._log, tick)
        logs, finished = RunLogs(plan.record, plan.settings, plan.facts), False

        def log(record: UserRecord | RelayRecord) -> None:
            self._log(record)
            logs.write(record)
            logs.check()

        try:
            complete, finished = self._exchange(log, tick), True
        finally:
            logs.close(finished)
        return complete

    def _exchange(self, log: Log, tick: Callable[[], None]) -> bool:
        settings = self._plan.settings
        with contextlib.ExitStack() as cleanup:
            directory = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="cmf-air-")))
            environment = module.environment(directory)
            # Compiled once here, the kernels are in the cache for every node.
            warm_up(settings)
            processes: list[_Process] = []
            cleanup.callback(_end, processes)
            air = cleanup.enter_context(VirtualAir(self._air, directory, settings.latency_samples))
            for node in self._nodes(air.names):
                processes.append(_Process(node, self._plan, environment))
            return _run(air, processes, log, tick) == Status.FINISHED

    def _nodes(self, names: list[str]) -> list[NodeSetup]:
        plan = self._plan
        radios = [
            RadioSetup(module.device_of(name), self._air.frequency, lo_offset=radio.model.lo_offset)
            for name, radio in zip(names, self._air.radios, strict=True)
        ]
        round_seconds = Schedule(plan.settings).period / plan.settings.samp_rate
        users = [
            UserSetup(
                index=user,
                radio=radios[user],
                send_file=_for_another_process(plan.files[user]),
                receive_file=self._received[1 - user],
                patience=plan.patience * round_seconds,
            )
            for user in range(2)
        ]
        relays = [
            RelaySetup(
                index=relay,
                radio=radio,
                records=plan.record,
                record_samples=True,
                front_end=plan.front_end,
                powers_db=plan.powers_db,
            )
            for relay, radio in enumerate(radios[2:])
        ]
        return [*users, *relays]


def _run(air: VirtualAir, processes: list[_Process], log: Log, tick: Callable[[], None]) -> Status:
    """Time stands still until every node runs."""
    while True:
        for process in reversed(processes):  # A round's records come from the relays first.
            process.collect(log)
        tick()
        statuses = [process.status for process in processes if process.status is not None]
        if Status.FAILED in statuses:
            return Status.FAILED
        if len(statuses) < len(processes):
            air.serve(_POLL_SECONDS)
        elif Status.of_exchange(statuses[:2]) == Status.FINISHED:
            return Status.FINISHED
        else:
            air.step()


def _end(processes: list[_Process]) -> None:
    """Every process is reaped, even if a second Ctrl-C cuts the wait for one short."""
    with contextlib.ExitStack() as reaping:
        for process in processes:
            reaping.callback(process.reap)
        for process in processes:
            process.dismiss()
