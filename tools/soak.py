#!/usr/bin/env python3
"""Sends numbered datagrams both ways through every kind of trouble, and checks each byte.

    .venv/bin/python tools/soak.py

Exits with status 1 on a wrong, repeated, reordered or missing datagram, on a link that does not
recover, on counters that did not wrap, or on memory that grows.
"""

import argparse
import collections
import dataclasses
import gc
import hashlib
import logging
import resource
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio.cmf.channel.fading import draw_gains
from gnuradio.cmf.lattice import CHOICES
from gnuradio.cmf.protocol.computer import Computer, node_powers
from gnuradio.cmf.protocol.decoder import UserDecoder
from gnuradio.cmf.protocol.encoder import UserEncoder
from gnuradio.cmf.protocol.frame import OFFSET_MODULUS
from gnuradio.cmf.protocol.nodes import Relay, User
from gnuradio.cmf.protocol.race import Selector
from gnuradio.cmf.rounds import ROUND_MODULUS
from gnuradio.cmf.simulation import Interference, Network, Scenario, load_scenario
from gnuradio.cmf.simulation.symbol_link import SymbolLink
from gnuradio.cmf.simulation.symbol_trials import run_rounds

RELAYS = 3
HEAD_START = 20_000  # Bytes and, over 100, rounds that are left before the counters wrap.
MEMORY_SLACK_KB = 8000


class Setup(NamedTuple):
    name: str
    rate: float | str
    code: str
    snr_db: float
    scenario: Scenario | None = None
    """None is the symbol link."""


def place(name: str, radios: str, **changes: Any) -> Scenario:
    return dataclasses.replace(load_scenario(name), **changes).with_radios(radios)


# A short latency at the high sample rates keeps joining within an episode.
SETUPS = [
    Setup("symbol", "auto", "auto", 25),
    Setup("symbol-weak", "auto", "auto", 15),
    Setup("symbol-guarded", 3, "guarded", 25),
    Setup("symbol-nested", 5, "nested", 32),
    Setup("paper", "auto", "auto", 25, Scenario(relays=RELAYS, channel="complex")),
    Setup("cable", 4, "nested", 26, place("cable", "x310")),
    Setup(
        "office",
        "auto",
        "auto",
        25,
        place("office", "b200,x310,n210,b200", interference=Interference(share=0.02)),
    ),
    Setup("wide", 3, "guarded", 30, place("wide", "b200", latency=1e-3, doppler=2)),
    Setup(
        "street", "auto", "auto", 25, place("street", "n210", latency=1e-3, separate_downlinks=True)
    ),
]


class Fault(Exception):
    """The link broke a promise."""


def datagram(user: int, number: int) -> bytes:
    name = bytes([user]) + number.to_bytes(4, "big")
    return name + hashlib.shake_128(name).digest(number * 37 % 700)


class Flow:
    """One direction's datagrams."""

    def __init__(self, user: int) -> None:
        self.user, self.sent, self.expected, self.delivered = user, 0, 0, 0
        self.may_skip_to = 0
        """A restart loses what is under way, and nothing else may."""

    def top_up(self, end: User) -> None:
        while end.encoder.outgoing.room > 900:
            end.encoder.outgoing.put(datagram(self.user, self.sent))
            self.sent += 1

    def check(self, data: bytes) -> None:
        number = int.from_bytes(data[1:5], "big")
        if data != datagram(self.user, number):
            raise Fault(f"datagram {number} of user {self.user} is wrong")
        if not self.expected <= number <= max(self.expected, self.may_skip_to):
            raise Fault(f"datagram {number} came where {self.expected} was due")
        self.expected, self.delivered = number + 1, self.delivered + 1


class Rig:
    """Two users with traffic. A subclass gives the link and its troubles."""

    episode = 125
    """Rounds of one kind of trouble, and then as many of calm."""

    def __init__(self, setup: Setup, scheme: str, rng: np.random.Generator) -> None:
        self.setup, self.scheme, self.rng = setup, scheme, rng
        self.flows = [Flow(0), Flow(1)]
        self.users: list[User] = []
        self.troubles: dict[str, Callable[[], None]] = {}

    def run(self, rounds: int) -> None:
        raise NotImplementedError

    def calm(self) -> None:
        raise NotImplementedError

    def new_user(self, user: int) -> User:
        raise NotImplementedError

    def play(self, rounds: int) -> None:
        for _ in range(rounds // 25):
            for flow, user in zip(self.flows, self.users, strict=True):
                flow.top_up(user)
            self.run(25)


class SymbolRig(Rig):
    def __init__(self, setup: Setup, scheme: str, rng: np.random.Generator) -> None:
        super().__init__(setup, scheme, rng)
        self.users += [self.new_user(0), self.new_user(1)]
        self.relays = [self.new_relay(relay) for relay in range(RELAYS)]
        self.link = SymbolLink(
            scheme, self.users, self.relays, node_powers(setup.snr_db, (0, 0, 0)), rng
        )
        self.link.rounds = ROUND_MODULUS - HEAD_START // 100
        self.troubles = {
            "outage": lambda: self.variances.fill(0),
            "one user cut off": lambda: self.variances[:, rng.integers(2)].fill(0),
            "lost flags": lambda: setattr(self.link, "flag_loss", 0.3),
            "hidden relays": lambda: setattr(self.link, "flag_loss", 1.0),
            "lost feedback": lambda: setattr(self.link, "feedback_loss", 0.5),
            "relay restart": self.restart_relay,
        }
        self.calm()

    def new_user(self, user: int) -> User:
        encoder = UserEncoder(
            user, self.setup.rate, seed=int(self.rng.integers(1 << 32)), code=self.setup.code
        )
        return User(encoder, UserDecoder(user, self.scheme, deliver=self.flows[1 - user].check))

    def new_relay(self, relay: int) -> Relay:
        return Relay(Computer(self.scheme), Selector(relay, RELAYS))

    def restart_relay(self) -> None:
        relay = int(self.rng.integers(RELAYS))
        self.relays[relay] = self.new_relay(relay)

    def calm(self) -> None:
        self.variances = np.ones((RELAYS, 2))
        self.link.flag_loss = self.link.feedback_loss = 0.0

    def run(self, rounds: int) -> None:
        for h in draw_gains(self.rng, "complex", self.variances, rounds):
            self.link.play_round(h)


class WaveformRig(Rig):
    episode = 250  # Nodes may take 200 rounds to join again.

    def __init__(self, setup: Setup, scheme: str, rng: np.random.Generator) -> None:
        super().__init__(setup, scheme, rng)
        self.scenario = scenario = setup.scenario
        self.air = air = scenario.air(setup.snr_db, seed=int(rng.integers(1 << 32)))
        self.network = Network(scenario.settings(scheme, setup.rate, code=setup.code), air)
        self.network.modems[2]._round = ROUND_MODULUS - HEAD_START // 100
        self.users += [self.new_user(0), self.new_user(1)]
        self.troubles = {
            "outage": lambda: air.set_variances(0),
            "one user cut off": lambda: air.set_variances(rng.permutation([0, 1])),
            "lost flags": lambda: air.set_variances(1, relay_variance=0.003),
            "hidden relays": lambda: air.set_variances(1, relay_variance=0),
            "lost feedback": lambda: air.set_variances(0.01),
            "relay restart": lambda: self.network.start_relay(int(rng.integers(scenario.relays))),
            "leader restart": self.restart_leaders,
            "overflow": self.overflow,
            "shadowed leader": self.shadow_leaders,
            "near and far": lambda: air.set_variances(rng.permutation([1, 0.003])),
        }

    def new_user(self, user: int) -> User:
        return self.network.start_user(user, deliver=self.flows[1 - user].check)

    def restart_leaders(self) -> None:
        for relay in self.leaders():
            self.network.start_relay(relay)

    def shadow_leaders(self) -> None:
        variances = np.ones((self.scenario.relays, 2))
        variances[self.leaders(), self.rng.integers(2)] = 1e-6
        self.air.set_variances(variances)

    def leaders(self) -> list[int]:
        return [relay for relay, modem in enumerate(self.network.modems[2:]) if modem.leads]

    def overflow(self) -> None:
        self.air.advance(int(self.rng.integers(1, 30_000)))
        for radio in self.air.radios:  # Its samples then lie a little otherwise against its clock.
            radio.receiver.restart()

    def calm(self) -> None:
        self.air.set_variances(1, relay_variance=1)

    def run(self, rounds: int) -> None:
        self.network.run(rounds)


def resident_kb() -> int:
    gc.collect()  # A node that was restarted is a cycle of references, which would pass for a leak.
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() // 1024


def load_every_code() -> None:
    """A code's tables come with its first use, which would pass for a leak."""
    for rate, kind in CHOICES:
        run_rounds("m-cmf", np.ones((1, 1, 2)), (1e4,) * 3, rate, "short", 0, kind=kind)


def soak(rig: Rig, rounds: int) -> str:
    """Alternate trouble and calm. Users restart only after the stream's offsets have wrapped."""
    for user in rig.users:
        sender, receiver = user.encoder._sender, user.decoder._receiver
        sender.acknowledged = sender._sent = receiver.received = OFFSET_MODULUS - HEAD_START
    first_senders = [user.encoder._sender for user in rig.users]
    rig.play(2 * rig.episode)
    troubles = [*rig.troubles, "user restart"]
    seen, memory = collections.Counter[str](), []
    for episode in range(rounds // (2 * rig.episode) - 1):
        if episode % len(troubles) == 0:
            order = rig.rng.permutation(troubles)
        trouble = str(order[episode % len(troubles)])
        seen[trouble] += 1
        if trouble == "user restart":
            user = int(rig.rng.integers(2))
            rig.users[user] = rig.new_user(user)
            for flow in rig.flows:
                flow.may_skip_to = flow.sent
        else:
            rig.troubles[trouble]()
        rig.play(rig.episode)
        rig.calm()
        before = [flow.delivered for flow in rig.flows]
        rig.play(rig.episode)
        if any(flow.delivered == count for flow, count in zip(rig.flows, before, strict=True)):
            raise Fault(f"the link did not recover from: {trouble}")
        memory.append(resident_kb())
    if min(sender.acknowledged for sender in first_senders) < OFFSET_MODULUS:
        raise Fault("the stream's offsets did not wrap")
    growth = memory[-1] - memory[len(memory) // 4]
    if growth > MEMORY_SLACK_KB:
        raise Fault(f"memory grew by {growth} kB")
    delivered = sum(flow.delivered for flow in rig.flows)
    return f"{delivered} datagrams, {seen.total()} troubles, memory grew {growth} kB"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--symbol-rounds", type=int, default=100_000)
    parser.add_argument("--waveform-rounds", type=int, default=25_000)
    parser.add_argument("--schemes", default="m-cmf,a-cmf", help="the setups take them in turn")
    names = [setup.name for setup in SETUPS]
    parser.add_argument(
        "--setups", nargs="+", choices=names, default=names, help="share the rounds"
    )
    parser.add_argument("--seed", type=int, default=0, help="it also shifts the schemes' turns")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    load_every_code()
    schemes = arguments.schemes.split(",")
    links = {SymbolRig: arguments.symbol_rounds, WaveformRig: arguments.waveform_rounds}
    for kind, total in links.items():
        setups = [
            setup
            for setup in SETUPS
            if setup.name in arguments.setups and bool(setup.scenario) == (kind is WaveformRig)
        ]
        for setup in setups if total else ():
            number = names.index(setup.name)
            rng = np.random.default_rng([arguments.seed, number])
            scheme = schemes[(number + arguments.seed) % len(schemes)]
            rounds = max(total // len(setups), 4 * kind.episode)
            print(f"{setup.name}, {scheme}, {rounds} rounds: ", end="", flush=True)
            try:
                print(soak(kind(setup, scheme, rng), rounds))
            except Fault as fault:
                print(f"FAILED: {fault}")
                return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
