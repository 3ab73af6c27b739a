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

from ..errors import InputError, check_number
from . import air_options, options

if typing.TYPE_CHECKING:
    from ..modem.settings import Settings
    from ..simulation import Scenario
    from ..virtual.server import VirtualAir

_IN_A_TESTBED = ("relays", "frequency", "samp_rate", "latency", "reference")


def _speed(text: str) -> float | None:
    return None if options.name(text) == "auto" else options.share(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, nargs="?", metavar="FILE", help="a testbed file to take the network from"
    )
    air_options.add_arguments(parser, "complex", "at 0 a room is still, and block fading slow")

    add = options.group(parser, "run")
    add("--snr", 20, "of a link with no loss", type=options.decibels, metavar="DB")
    add("--seed", 0, "of the clocks, fading and noise", type=options.whole_number, metavar="N")
    add("--speed", "auto", "1 is real time; auto waits for the hosts", type=_speed, metavar="SHARE")
    add("--duration", 0, "of air time; 0: until Ctrl-C", type=options.seconds, metavar="SECONDS")

    add = options.group(parser, "faults")
    for flag, what in [("--overflow-every", "an overflow"), ("--late-every", "a late burst")]:
        add(flag, 0, f"{what}, at each radio in turn", type=options.seconds, metavar="SECONDS")
    add(
        "--radio-delay",
        0,
        "from a transmit timestamp to the antenna, beyond the model's",
        type=options.samples,
        metavar="SAMPLES",
    )


def _network(arguments: argparse.Namespace) -> tuple["Scenario", "Settings"]:
    from ..testbed.parser import load

    if arguments.file is None:
        scenario = air_options.scenario_from(arguments, "complex")
        check_number("frequency", scenario.frequency, 1e6, 1e11)
        return scenario, scenario.settings()
    if given := [name for name in _IN_A_TESTBED if name in arguments]:
        raise InputError(f"the testbed file sets {' and '.join(given)}; leave the flag out")
    testbed = load(arguments.file)
    names = ("relays", "samp_rate", "latency", "shared_reference")
    fields = {name: getattr(testbed.settings, name) for name in names}
    if (models := [node.radio.model for node in testbed.nodes.values()]) != ["ideal"] * len(models):
        fields["radios"] = models
    scenario = air_options.scenario_from(
        arguments, "complex", frequency=testbed.frequency, **fields
    )
    return scenario, testbed.settings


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
    from ..virtual import module, server

    scenario, settings = _network(arguments)
    duration = check_number("duration", arguments.duration, 0) or math.inf
    channel = server.air_for(scenario, settings, arguments.snr, arguments.seed)
    logging.getLogger(server.__name__).setLevel(logging.INFO)
    frequency = channel.frequency
    directory, latency = module.air_directory(), settings.latency_samples
    with server.VirtualAir(
        channel, directory, latency, arguments.speed, arguments.radio_delay
    ) as air:
        faults = [
            _Fault("--overflow-every", arguments.overflow_every, air.overflow),
            _Fault("--late-every", arguments.late_every, air.make_late),
        ]
        variables = module.environment(directory).items()
        exports = " ".join(f"{name}={shlex.quote(value)}" for name, value in variables)
        print(f"The air is at {frequency:.9g} Hz, with {channel.samp_rate:.9g} samples a second.")
        print("Its radios are")
        for name, radio in zip(air.names, channel.radios, strict=True):
            print(f"    {module.device_of(name):40}{radio.model.name}")
        print(f"Flowgraphs of your own need\n    export {exports}", flush=True)
        signal.signal(signal.SIGINT, signal.default_int_handler)  # Also as a background job.
        with contextlib.suppress(KeyboardInterrupt):
            while air.seconds < duration:
                air.step()
                for fault in faults:
                    fault.attend(air)
    print(f"cmf: {air.seconds:.2f} seconds of air time went by", file=sys.stderr)
    return 0
