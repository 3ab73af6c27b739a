"""The flags that describe a room and its radios, for the commands that simulate one."""

import argparse
import dataclasses
import math
import typing
from collections.abc import Callable
from typing import Any

from ..errors import InputError, choose
from . import options

if typing.TYPE_CHECKING:
    from ..simulation import Scenario

_CHANNELS = ("rayleigh", "complex", "awgn", "flat", "epa", "eva", "etu")

_ROOM_FLAGS = ("scenario", "rician", "separate_downlinks", "loss", "interference")
_RADIO_FLAGS = ("radios", "settling", "leakage")
_FIELDS = {
    **{name: name for name in ("relays", "channel", "doppler", "separate_downlinks", "ppm")},
    **{name: name for name in ("samp_rate", "frequency", "latency", "radios")},
    "rician": "rician_db",
}


def _or_none(kind: Callable[[str], float]) -> Callable[[str], float | None]:
    return lambda text: None if options.name(text) == "none" else kind(text)


def _loss(text: str) -> tuple[str, str, float]:
    words = [word.strip() for word in text.split(",")]
    if len(words) != 3:
        raise argparse.ArgumentTypeError(f"{text!r} is not two nodes and dB: user_b,relay_0,60")
    return words[0], words[1], math.inf if words[2].lower() == "cut" else options.decibels(words[2])


def _interference(text: str) -> tuple[float, float, float] | None:
    words = text.split(",")
    if options.name(text) == "none":
        return None
    if len(words) != 3:
        raise argparse.ArgumentTypeError(f"{text!r} is not a length, dB and a share: 300us,20,10%")
    return options.seconds(words[0]), options.decibels(words[1]), options.share(words[2])


def adder(parser: argparse.ArgumentParser, title: str) -> Callable[..., None]:
    """As ``options.group``, but a flag that is not given stays unset, for a scenario to fill."""
    section = parser.add_argument_group(title)

    def add(flag: str, default: object, help: str, **details: Any) -> None:
        text = f"{help} (default: {default})"
        section.add_argument(flag, default=argparse.SUPPRESS, help=text, **details)

    return add


def add_arguments(parser: argparse.ArgumentParser, channel: str, doppler_help: str) -> None:
    """Add the flags. ``channel`` is the command's own default."""
    add = adder(parser, "room; a scenario changes these defaults, and a flag changes the scenario")
    add("--scenario", "none", "cable, office, wide, street or a file", metavar="NAME")
    add("--relays", 2, "from 1 to 8", type=options.whole_number, metavar="M")
    add(
        "--channel",
        channel,
        "block fading, a cable, or a room",
        choices=options.with_plugins("channel", _CHANNELS),
    )
    add("--doppler", 0, doppler_help, type=options.hertz, metavar="HZ")
    add("--rician", "none", "a line of sight", type=_or_none(options.decibels), metavar="DB")
    add("--separate-downlinks", "off", "they fade apart from uplinks", action="store_true")
    add(
        "--loss",
        "0 dB, but none between users",
        "of one link, such as user_b,relay_0,60; give it once for each link",
        type=_loss,
        action="append",
        metavar="A,B,LOSS",
    )
    add(
        "--interference",
        "none",
        "bursts of noise, such as 300us,20dB,0.1",
        type=_interference,
        metavar="LENGTH,LEVEL,SHARE",
    )

    add = adder(parser, "radios")
    add("--radios", "ideal", "ideal, b200, x310 or n210; or one for each node", metavar="MODELS")
    own = "the model's"
    add("--settling", own, "lost at each burst's start", type=options.samples, metavar="SAMPLES")
    add("--leakage", own, "of own bursts, or none", type=_or_none(options.decibels), metavar="DB")
    add("--ppm", 2.5, "each clock is drawn within ±X", type=options.ppm, metavar="X")
    add("--reference", "internal", "each radio's own, or one", choices=("internal", "shared"))
    add("--samp-rate", "1M", "samples a second", type=options.samp_rate, metavar="RATE")
    add("--frequency", "2.45G", "the carrier", type=options.hertz, metavar="HZ")
    add("--latency", "5m", "the hosts' turnaround", type=options.seconds, metavar="SECONDS")


def needing_samples(arguments: argparse.Namespace) -> list[str]:
    """Those of the flags given that the symbol link cannot honour."""
    from ..channel.multipath import PROFILES

    flags = [
        f"--{name.replace('_', '-')}" for name in _ROOM_FLAGS + _RADIO_FLAGS if name in arguments
    ]
    channel = getattr(arguments, "channel", None)
    return flags + [f"--channel {channel}"] * (channel in PROFILES)


def scenario_from(arguments: argparse.Namespace, channel: str, **fields: Any) -> "Scenario":
    """The scenario that was named, changed first by ``fields`` and then by the flags."""
    from ..channel.room import Link
    from ..rounds import node_names
    from ..simulation import Interference, Scenario, load_scenario

    given = vars(arguments)
    start = load_scenario(given["scenario"]) if "scenario" in given else Scenario(channel=channel)
    fields |= {field: given[flag] for flag, field in _FIELDS.items() if flag in given}
    if "reference" in given:
        fields["shared_reference"] = given["reference"] == "shared"
    if "interference" in given:
        fields["interference"] = given["interference"] and Interference(*given["interference"])
    nodes = 2 + fields.get("relays", start.relays)
    kept = tuple(link for link in start.links if max(link.a, link.b) < nodes)
    scenario = dataclasses.replace(start, **{"radios": start.radios[:nodes], **fields}, links=kept)

    links, names = {frozenset((link.a, link.b)): link for link in kept}, node_names(scenario.relays)
    for *ends, loss_db in given.get("loss", ()):
        a, b = (names.index(choose("a node of --loss", end, names)) for end in ends)
        if a == b:
            raise InputError(f"--loss needs two nodes, not {names[a]} twice")
        link = links.get(frozenset((a, b)), Link(a, b))
        links[frozenset((a, b))] = dataclasses.replace(link, loss_db=loss_db)
    changes = {"settling": "settling", "leakage": "leakage_db"}
    return dataclasses.replace(scenario, links=tuple(links.values())).with_radios(
        scenario.radios, **{field: given[flag] for flag, field in changes.items() if flag in given}
    )
