"""Whole nodes on simulated air as plain objects, without GNU Radio."""

import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..channel.air import Air
from ..lattice import RATES
from ..modem.base import MAX_ADVANCE, Modem
from ..modem.relay import RelayModem
from ..modem.settings import LATENCY_UNIT, Settings
from ..modem.user import UserModem
from ..protocol.computer import Computer
from ..protocol.decoder import UserDecoder
from ..protocol.encoder import UserEncoder
from ..protocol.messages import RelayRecord, Status, UserRecord
from ..protocol.nodes import Relay, User
from ..protocol.race import Selector
from ..protocol.rate_control import AUTO
from .symbol_trials import run_rounds


def step_for(latency_samples: int) -> int:
    """The most samples that may pass before the nodes must have handed in their bursts."""
    return latency_samples - MAX_ADVANCE - LATENCY_UNIT


class Network:
    """``modems`` has the users and then the relays. One that is set to None is switched off."""

    def __init__(
        self,
        settings: Settings,
        air: Air,
        log: Callable[[UserRecord | RelayRecord], None] = lambda record: None,
    ) -> None:
        self.settings, self.air, self._log = settings, air, log
        self.modems: list[Modem | None] = [None] * air.nodes
        for user in range(2):
            self.start_user(user)
        for relay in range(settings.relays):
            self.start_relay(relay)

    def start_user(
        self,
        user: int,
        send: Path | None = None,
        receive: Path | None = None,
        deliver: Callable[[bytes], None] = lambda datagram: None,
    ) -> User:
        """Switch a user on, with no memory of an earlier life."""
        settings = self.settings
        end = User(
            UserEncoder(user, settings.rate, settings.length, send, seed=self.air.time),
            UserDecoder(user, settings.scheme, receive, deliver=deliver, log=self._log),
        )
        modem = UserModem(user, end, settings, functools.partial(self.air.transmit, user))
        self.modems[user], self.period = modem, modem.schedule.period
        return end

    def start_relay(self, relay: int) -> None:
        settings = self.settings
        end = Relay(
            Computer(settings.scheme, powers=self.air.powers),
            Selector(relay, settings.relays, settings.timer_levels, self._log),
        )
        transmit = functools.partial(self.air.transmit, 2 + relay)
        self.modems[2 + relay] = RelayModem(relay, end, settings, transmit)

    @property
    def status(self) -> Status:
        return Status.of_exchange([m.status for m in self.modems if isinstance(m, UserModem)])

    def run(self, rounds: float) -> None:
        """Let so many rounds' time pass, or less if an exchange of files ends."""
        end = self.air.time + rounds * self.period
        while self.air.time < end and self.status == Status.RUNNING:
            self.step()

    def step(self) -> list[tuple[int, np.ndarray]]:
        """Let a moment pass, and return what the air gave each node."""
        heard = self.air.advance(step_for(self.settings.latency_samples))
        for modem, (time, samples) in zip(self.modems, heard, strict=True):
            if modem is not None:
                modem.receive(time, samples)
        return heard


@functools.cache
def warm_up(scheme: str, rate: float | str, length: str) -> None:
    """Compile or load every kernel that a node will need, before its radio starts."""
    rates, powers = RATES if rate == AUTO else [float(rate)], (1e3, 1e3, 1e3)
    for each in rates:
        run_rounds(scheme, np.ones((1, 2, 2), complex), powers, each, length, seed=0)
    Network(Settings(scheme, rates[0]), Air(2, powers)).run(rounds=30)
