"""The virtual air: it joins virtual USRPs to the simulated air, and lets their time pass."""

import contextlib
import dataclasses
import fcntl
import functools
import logging
import os
import selectors
import socket
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..channel.air import Air
from ..channel.devices import IDEAL, RadioModel
from ..channel.fading import KINDS
from ..errors import InputError, check_integer, check_number
from ..files import make_directory
from ..modem.beacon import MAX_ADVANCE
from ..modem.schedule import Schedule
from ..modem.settings import Settings
from ..rounds import node_names
from ..simulation.network import step_for
from ..simulation.scenario import Scenario
from .packets import GREETING, MAX_SAMPLES, Kind
from .port import Port

_GIVE_UP_SECONDS = 2.0  # The air goes on without a host that has been silent for so long.
_OVERFLOW_SAMPLES = 10_000
_LONGEST_STEP = MAX_SAMPLES - 8  # A fast clock counts a few more samples than the air.

_log = logging.getLogger(__name__)


def nearest_rate(wanted: float, radios: Sequence[RadioModel] = (IDEAL,)) -> float:
    """The sample rate that a whole divider of each radio's master clock gives.

    >>> round(nearest_rate(3e6))
    3030303
    """
    rates = {radio.name: radio.clock(wanted) / radio.ratio(wanted) for radio in radios}
    if len(set(rates.values())) > 1:
        given = ", ".join(f"{name} gives {rate:.9g}" for name, rate in rates.items())
        raise InputError(
            f"asked for {wanted:.9g} samples a second, {given}; choose a rate that divides every "
            "master clock, such as 1M"
        )
    return next(iter(rates.values()))


def air_for(
    scenario: Scenario,
    settings: Settings,
    snr_db: float,
    seed: int = 0,
    powers_db: Sequence[float] = (0, 0, 0),
    **others: Any,
) -> Air:
    """A scenario's air, at the rate that its radios will really give.

    A radio's bursts name no round, so block fading cannot be drawn afresh for each. With no
    Doppler shift it changes just so slowly that it holds fairly well through a round.
    """
    schedule, rate = Schedule(settings), nearest_rate(scenario.samp_rate, scenario.radios)
    doppler = scenario.doppler
    if scenario.channel in KINDS:
        doppler = doppler or rate / (16 * schedule.depth * schedule.period)
        others.setdefault("longest_path", min(100e-9, 1 / rate))
    # The nodes count their latency in samples, whatever rate they get.
    latency = settings.latency_samples / rate
    actual = dataclasses.replace(scenario, samp_rate=rate, doppler=doppler, latency=latency)
    return actual.air(snr_db, seed, powers_db, **others)


class VirtualAir(contextlib.AbstractContextManager):
    """Offers a socket in ``directory`` for each node of ``air``.

    Time passes in steps of half the nodes' ``latency`` in samples, and never faster than the
    wall's. With no ``speed`` it waits after each step until every host has dealt with it; with
    one it keeps that share of the wall's pace, ready or not.
    """

    def __init__(
        self,
        air: Air,
        directory: Path,
        latency: int,
        speed: float | None = None,
        radio_delay: int = 0,
    ) -> None:
        self.air = air
        self.names = node_names(air.nodes - 2)
        unpacked = max(radio.model.packet or 0 for radio in air.radios)
        self._step = min(latency // 2, step_for(latency), _LONGEST_STEP - unpacked)
        self._waits = speed is None
        pace = 1 if speed is None else check_number("speed", speed, 1e-3, 1)
        self._interval = self._step / air.samp_rate / pace
        self._radio_delay = check_integer("the radio delay", radio_delay, 0, MAX_ADVANCE)
        self._ports: dict[int, Port] = {}
        self._due = 0.0
        with contextlib.ExitStack() as cleanup:
            self._selector = cleanup.enter_context(selectors.SelectSelector())
            self._open_sockets(directory, cleanup)
            self._cleanup = cleanup.pop_all()

    def __exit__(self, *exception: object) -> None:
        for port in self._ports.values():
            port.connection.close()
        self._cleanup.close()

    @property
    def seconds(self) -> float:
        """Air time so far."""
        return self.air.time / self.air.samp_rate

    @property
    def joined(self) -> list[str]:
        """The radios that are open."""
        return [self.names[node] for node in sorted(self._ports)]

    def overflow(self, name: str) -> None:
        """Make an open radio lose its next samples."""
        self._ports[self.names.index(name)].samples_to_lose = _OVERFLOW_SAMPLES

    def make_late(self, name: str) -> None:
        """Make the next timed burst of an open radio miss its time."""
        self._ports[self.names.index(name)].bursts_to_hold_up += 1

    def serve(self, seconds: float) -> bool:
        """Attend to radios for at most so long, with time standing still. False if none called."""
        events = self._selector.select(seconds)
        for key, _ in events:
            key.data()
        return bool(events)

    def step(self) -> None:
        """Let one step's time pass."""
        while (wait := self._time_to_wait()) > 0:
            self.serve(wait)
        while self.serve(0):
            pass
        # Time lost to a busy machine is not made up, which would rush the hosts.
        self._due = max(self._due, time.monotonic() - self._interval / 4) + self._interval
        for port in self._ports.values():
            port.flush()
        heard = self.air.advance(self._step)
        for node, port in self._ports.items():
            start, samples = heard[node]
            port.give(start, self._last_pulse(node), samples)

    def _time_to_wait(self) -> float:
        awaited = [port for port in self._ports.values() if self._waits and port.behind]
        deadlines = [port.last_heard + _GIVE_UP_SECONDS for port in awaited]
        return max([self._due, *deadlines]) - time.monotonic()

    def _last_pulse(self, node: int) -> int:
        """All radios see the same pulse each second, each by its own clock."""
        clock = self.air.radios[node].clock
        return clock.origin + int(clock.samples_at(int(self.seconds) * self.air.samp_rate))

    def _open_sockets(self, directory: Path, cleanup: contextlib.ExitStack) -> None:
        parent = _claim(directory)
        cleanup.callback(os.close, parent)
        for node, name in enumerate(self.names):
            # Through the descriptor, since the path may be too long for a socket's address.
            path = Path(f"/proc/self/fd/{parent}/{name}")
            if path.is_socket():
                path.unlink()  # An air that was killed left it.
            elif os.path.lexists(path):
                raise InputError(f"{directory / name} is in the way of the air's socket")
            listener = cleanup.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET))
            listener.bind(str(path))
            cleanup.callback(path.unlink, missing_ok=True)
            listener.listen()
            accept = functools.partial(self._accept, listener, node)
            self._selector.register(listener, selectors.EVENT_READ, accept)

    def _accept(self, listener: socket.socket, node: int) -> None:
        connection, _ = listener.accept()
        if node in self._ports:
            connection.close()
            return
        model, air = self.air.radios[node].model, self.air
        step = model.synthesiser.step(air.frequency) if model.synthesiser else 0
        greeting = GREETING.pack(model.clock(air.samp_rate), air.samp_rate, air.frequency, step)
        port = self._ports[node] = Port(connection, self.air, node, self._radio_delay)
        port.send(Kind.HELLO, self.air.local_time(node), self._last_pulse(node), greeting)
        self._selector.register(connection, selectors.EVENT_READ, lambda: self._read(node))
        _log.info("%s is on", self.names[node])

    def _read(self, node: int) -> None:
        if not self._ports[node].read():
            port = self._ports.pop(node)
            self._selector.unregister(port.connection)
            port.connection.close()
            _log.info("%s is off", self.names[node])


def _claim(directory: Path) -> int:
    """Open and lock a directory that only this user can enter."""
    if not directory.is_dir():
        make_directory(directory)
        directory.chmod(0o700)
    descriptor = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
    status = os.fstat(descriptor)
    try:
        if status.st_uid != os.geteuid() or status.st_mode & 0o077:
            raise InputError(
                f"others can enter {directory}; set CMF_AIR to a new directory, or chmod 700 it"
            )
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"an air runs in {directory} already; stop it, or set CMF_AIR to another directory"
            ) from None
    except InputError:
        os.close(descriptor)
        raise
    return descriptor
