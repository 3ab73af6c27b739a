"""Whole nodes on simulated air as plain objects, without GNU Radio."""

import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..errors import InputError, check_number
from ..modem.base import Modem
from ..modem.beacon import MAX_ADVANCE
from ..modem.relay import RelayModem
from ..modem.settings import LATENCY_UNIT, Settings
from ..modem.transmitter import Burst
from ..modem.user import UserModem
from ..protocol.computer import Computer
from ..protocol.decoder import UserDecoder
from ..protocol.encoder import UserEncoder
from ..protocol.messages import RelayRecord, Status, UserRecord
from ..protocol.nodes import Relay, User
from ..protocol.race import Selector
from ..schemes.base import Powers

_LONGEST_STEP = 16_384  # Every node's samples of one step then fit in a processor's cache.


def step_for(latency_samples: int) -> int:
    """The most samples that may pass before the nodes must have handed in their bursts."""
    return min(latency_samples - MAX_ADVANCE - LATENCY_UNIT, _LONGEST_STEP)


class Medium(Protocol):
    """What a ``Network`` needs of an air. Nodes 0 and 1 are the users, and the rest are relays.

    An air whose radios restart their mixers also has ``mixer_frequency(node)``, as ``Air`` has.
    """

    @property
    def nodes(self) -> int:
        """How many there are."""

    @property
    def time(self) -> int:
        """Nominal samples gone by."""

    @property
    def powers(self) -> Powers:
        """Of user A, user B and the relays. Only their ratios are read."""

    def transmit(self, node: int, burst: Burst) -> object:
        """Queue a burst.

        Args:
            node: The sender.
            burst: Its ``samples``, its ``time`` on the sender's clock, and its ``round``.
        """

    def advance(self, count: int) -> list[tuple[int, np.ndarray]]:
        """Let time pass.

        Args:
            count: Nominal samples.

        Returns:
            For each node, its clock at the first sample, and the samples as complex64.
        """


class Network:
    """Two users and their relays, switched on. The users send frames even with nothing to say.

    Args:
        settings: What all the nodes agree on.
        air: An ``Air``, or any object with the five members of ``Medium``.
        log: Called with each user's and each relay's record of each round. By default, nothing.

    Attributes:
        period: Samples from one round to the next.
        modems: The users' and then the relays'. One that is set to None is switched off.
    """

    def __init__(
        self,
        settings: Settings,
        air: Medium,
        log: Callable[[UserRecord | RelayRecord], None] = lambda record: None,
    ) -> None:
        for member in ("nodes", "time", "powers", "transmit", "advance"):
            if not hasattr(air, member):
                raise InputError(f"the air has no member {member}")
        if air.nodes != 2 + settings.relays:
            raise InputError(
                f"the air has {air.nodes} nodes, but the settings have 2 users and "
                f"{settings.relays} relays"
            )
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
        """Switch a user on, with no memory of an earlier life.

        Args:
            user: 0 for A, 1 for B.
            send: A file to send. By default none.
            receive: Where the other user's file goes. By default nowhere.
            deliver: Called with each datagram that comes. By default they are dropped.

        Returns:
            The user, with its ``encoder`` and its ``decoder``.
        """
        settings = self.settings
        end = User(
            UserEncoder(
                user, settings.rate, settings.length, send, seed=self.air.time, code=settings.code
            ),
            UserDecoder(user, settings.scheme, receive, deliver=deliver, log=self._log),
        )
        modem = UserModem(user, end, settings, **self._radio(user))
        self.modems[user], self.period = modem, modem.schedule.period
        return end

    def start_relay(self, relay: int) -> None:
        """Switch a relay on, with no memory of an earlier life.

        Args:
            relay: Its id, from 0.
        """
        settings = self.settings
        end = Relay(
            Computer(settings.scheme, powers=self.air.powers),
            Selector(relay, settings.relays, settings.timer_levels, self._log),
        )
        self.modems[2 + relay] = RelayModem(relay, end, settings, **self._radio(2 + relay))

    def _radio(self, node: int) -> dict[str, Any]:
        mixer = self.air.mixer_frequency(node) if hasattr(self.air, "mixer_frequency") else 0.0
        return {"transmit": functools.partial(self.air.transmit, node), "mixer_frequency": mixer}

    @property
    def status(self) -> Status:
        """Whether the users' exchange of files runs, is done or has failed."""
        return Status.of_exchange([m.status for m in self.modems if isinstance(m, UserModem)])

    def run(self, rounds: float) -> None:
        """Let so many periods pass, or fewer if an exchange of files ends.

        Args:
            rounds: How many. It may have a fraction.
        """
        end = self.air.time + math.ceil(check_number("rounds", rounds, 0) * self.period)
        while self.air.time < end and self.status == Status.RUNNING:
            self.step(end - self.air.time)

    def step(self, most: int = _LONGEST_STEP) -> list[tuple[int, np.ndarray]]:
        """Let a moment pass, which is shorter than the latency.

        Args:
            most: A further limit, in samples. By default there is none.

        Returns:
            What the air gave each node: its clock at the first sample, and the samples.
        """
        heard = self.air.advance(min(most, step_for(self.settings.latency_samples)))
        for modem, (time, samples) in zip(self.modems, heard, strict=True):
            if modem is not None:
                modem.receive(time, samples)
        return heard
