"""``cmf air``: the virtual air, for ``cmf node`` or any flowgraph on a virtual USRP."""

import argparse
import contextlib
import itertools
import logging
import math
import shlex
import signal
import sys
import typing
from collections.abc import Callable
from pathlib import Path

from ..errors import InputError, check_choice, check_number
from . import options

if typing.TYPE_CHECKING:
    from ..modem.settings import Settings
    from ..virtual.server import VirtualAir

_NETWORK: dict[str, tuple[str, str, Callable[[str], typing.Any], str]] = {
    "relays": ("2", "from 1 to 8", options.whole_number, "M"),
    "frequency": ("2.45G", "the carrier", options.hertz, "HZ"),
    "samp_rate": ("1M", "samples a second", options.samp_rate, "RATE"),
    "latency": ("5m", "the least that any node has", options.seconds, "SECONDS"),
    "reference": ("internal", "each radio's own, or shared", options.name, "KIND"),
}


def _speed(text: str) -> float | None:
    return None if options.name(text) == "auto" else options.share(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, nargs="?", metavar="FILE", help="a testbed file to take the network from"
    )
    network = parser.add_argument_group("network, without a testbed file")
    for name, (default, help, kind, metavar) in _NETWORK.items():
        flag = f"--{name.replace('_', '-')}"
        network.add_argument(flag, type=kind, metavar=metavar, help=f"{help} (default: {default})")

    add = options.group(parser, "channel")
    add("--channel", "complex", "the fading", choices=("rayleigh", "complex", "awgn"))
    add("--snr", 20, "of a link with unit gain", type=options.decibels, metavar="DB")
    add("--doppler", 0, "0 suits it to the length of a round", type=options.hertz, metavar="HZ")
    add("--ppm", 2.5, "each clock is drawn within ±X", type=options.ppm, metavar="X")
    add("--seed", 0, "of the clocks, fading and noise", type=options.whole_number, metavar="N")

    add = options.group(parser, "time")
    add("--speed", "auto", "1 is real time; auto waits for the hosts", type=_speed, metavar="SHARE")
    add("--duration", 0, "of air time; 0: until Ctrl-C", type=options.seconds, metavar="SECONDS")

    add = options.group(parser, "faults")
    for flag, what in [("--overflow-every", "an overflow"), ("--late-every", "a late burst")]:
        add(flag, 0, f"{what}, at each radio in turn", type=options.seconds, metavar="SECONDS")
    add(
        "--radio-delay",
        0,
        "from a transmit timestamp to the antenna",
        type=options.samples,
        metavar="SAMPLES",
    )


def _network(arguments: argparse.Namespace) -> tuple["Settings", float]:
    from ..modem.settings import Settings
    from ..testbed.parser import load

    given = {name: value for name in _NETWORK if (value := getattr(arguments, name)) is not None}
    if arguments.file:
        if given:
            raise InputError(f"the testbed file sets {' and '.join(given)}; leave the flag out")
        testbed = load(arguments.file)
        return testbed.settings, testbed.frequency
    chosen = {name: kind(default) for name, (default, _, kind, _) in _NETWORK.items()} | given
    frequency = check_number("frequency", chosen.pop("frequency"), 1e6, 1e11)
    reference = check_choice("reference", chosen.pop("reference"), ("internal", "shared"))
    return Settings(**chosen, shared_reference=reference == "shared"), frequency


class _Fault:
    """Strikes the open radios in turn, once in so many seconds of air time."""

    def __init__(self, name: str, seconds: float, strike: Callable[[str], None]) -> None:
        self._interval = check_number(name, seconds, 0) or math.inf
        self._strike, self._turns, self._due = strike, itertools.count(), self._interval

    def attend(self, air: "VirtualAir") -> None:
        if air.seconds >= self._due and air.joined:
            self._due = air.seconds + self._interval
            self._strike(air.joined[next(self._turns) % len(air.joined)])


def run(arguments: argparse.Namespace) -> int:
    from ..protocol.computer import node_powers
    from ..virtual import module, server

    settings, frequency = _network(arguments)
    duration = check_number("duration", arguments.duration, 0) or math.inf
    channel = server.air_for(
        settings,
        node_powers(arguments.snr, (0, 0, 0)),
        arguments.channel,
        doppler=arguments.doppler,
        ppm=arguments.ppm,
        frequency=frequency,
        seed=arguments.seed,
    )
    logging.getLogger(server.__name__).setLevel(logging.INFO)
    directory, latency = module.air_directory(), settings.latency_samples
    with server.VirtualAir(
        channel, directory, latency, arguments.speed, arguments.radio_delay, frequency
    ) as air:
        faults = [
            _Fault("--overflow-every", arguments.overflow_every, air.overflow),
            _Fault("--late-every", arguments.late_every, air.make_late),
        ]
        variables = module.environment(directory).items()
        exports = " ".join(f"{name}={shlex.quote(value)}" for name, value in variables)
        print(f"The air is at {frequency:.9g} Hz, with {channel.samp_rate:.9g} samples a second.")
        print("Its radios are", *map(module.device_of, air.names), sep="\n    ")
        print(f"Flowgraphs of your own need\n    export {exports}", flush=True)
        signal.signal(signal.SIGINT, signal.default_int_handler)  # Also as a background job.
        with contextlib.suppress(KeyboardInterrupt):
            while air.seconds < duration:
                air.step()
                for fault in faults:
                    fault.attend(air)
    print(f"cmf: {air.seconds:.2f} seconds of air time went by", file=sys.stderr)
    return 0
