"""Reads a scenario file. docs/simulator.md describes the format."""

import contextlib
import dataclasses
import math
import os
import reprlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..channel import devices, noise, room
from ..channel.air import MAX_PPM
from ..channel.devices import RadioModel
from ..channel.noise import Interference
from ..channel.room import Link
from ..config import document, values
from ..config.document import Fault, Section
from ..errors import InputError
from ..protocol.messages import MAX_RELAYS
from ..rounds import node_names
from .scenario import MAX_DRAWS, Scenario

VERSION = 1
SCENARIOS = ("cable", "office", "wide", "street")
"""The names of the scenarios that come with gr-cmf."""

_NAMED = Path(__file__).with_name("scenarios")

_RADIO: dict[str, values.Reader] = {
    "model": values.choice(list(devices.MODELS)),
    "settling": values.whole_number(0, devices.MAX_SETTLING),
    "leakage_db": values.or_word("none", None, values.number(*devices.LEAKAGES_DB, "dB")),
    "lo_offset": values.number(-devices.MAX_LO_OFFSET, devices.MAX_LO_OFFSET, "Hz"),
}
_TOP: dict[str, values.Reader] = {
    "name": values.line,
    "relays": values.whole_number(1, MAX_RELAYS),
    "channel": values.choice(room.CHANNELS),
    "doppler": values.number(0, room.MAX_DOPPLER, "Hz"),
    "rician_db": values.or_word("none", None, values.number(*room.RICIAN_DB, "dB")),
    "separate_downlinks": values.switch,
    "samp_rate": values.number(1e4, 1e9, "S/s"),
    "frequency": values.number(1e6, 1e11, "Hz"),
    "latency": values.number(0, 100, "seconds"),
    "shared_reference": values.switch,
    "ppm": values.number(0, MAX_PPM, "ppm"),
    "draws": values.whole_number(1, MAX_DRAWS),
}
_LINK: dict[str, values.Reader] = {
    "loss_db": values.or_word("cut", math.inf, values.number(*room.LOSSES_DB, "dB")),
    "distance": values.number(0, room.MAX_DISTANCE, "metres"),
}
_INTERFERENCE: dict[str, values.Reader] = {
    "duration": values.number(*noise.DURATIONS, "seconds"),
    "level_db": values.number(*noise.LEVELS_DB, "dB"),
    "share": values.number(*noise.SHARES, "%"),
}
_SECTIONS = ("version", "radio", "nodes", "links", "interference")
_HOMES = {
    **dict.fromkeys([*_TOP, *_SECTIONS], "at the start of a line"),
    **dict.fromkeys(_RADIO, "under radio or a node"),
    **dict.fromkeys(["between", *_LINK], "in an item under links"),
    **dict.fromkeys(_INTERFERENCE, "under interference"),
    **dict.fromkeys(node_names(MAX_RELAYS), "under nodes, if there are so many relays"),
}


def load_scenario(name: str | os.PathLike) -> Scenario:
    """A scenario that comes with gr-cmf, or one of your own.

    Args:
        name: One of ``SCENARIOS``, in any case, or the path of a scenario file. Write ``./office``
            for a file that has such a name.

    Returns:
        The scenario. A bad file raises InputError, which names its line.

    >>> load_scenario("office").channel
    'epa'
    """
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"scenario must be a name or a path, not {reprlib.repr(name)}")
    named = isinstance(name, str) and name.strip().lower() in SCENARIOS
    path = _NAMED / f"{str(name).strip().lower()}.yaml" if named else Path(name)
    if not os.path.lexists(path):
        raise InputError(f"scenario must be {', '.join(SCENARIOS)} or a file; there is no {path}")
    return document.load(path, lambda raw: parse(raw, path.stem))


def parse(raw: bytes, name: str = "custom") -> Scenario:
    """The scenario in a file's bytes. It is called ``name`` unless the file says otherwise."""
    top = document.parse(raw)
    values.check_version(top, "scenario", VERSION, _HOMES)
    top.allow([*_SECTIONS, *_TOP], _HOMES)
    fields: dict[str, Any] = {"name": name} | top.read(_TOP)
    names = node_names(fields.get("relays", Scenario.relays))
    fields["radios"], fields["links"] = _radios(top, names), _links(top, names)
    if "interference" in top.entries:
        fields["interference"] = Interference(**_read(top.section("interference"), _INTERFERENCE))
    # Each value is sound alone. These keys may yet clash with the others.
    late: dict[str, Any] = {
        key: fields.pop(key) for key in ("doppler", "rician_db") if key in fields
    }
    with _blame(top.line_of("latency" if "latency" in fields else "samp_rate")):
        scenario = Scenario(**fields)
    for key, value in late.items():
        with _blame(top.line_of(key)):
            scenario = dataclasses.replace(scenario, **{key: value})
    return scenario


@contextlib.contextmanager
def _blame(line: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise Fault(line, str(error)) from None


def _read(section: Section, readers: dict[str, values.Reader]) -> dict[str, Any]:
    section.allow(readers, _HOMES)
    return section.read(readers)


def _radios(top: Section, names: list[str]) -> tuple[RadioModel, ...]:
    shared, nodes = _read(top.section("radio"), _RADIO), top.section("nodes")
    nodes.allow(names, _HOMES)
    chosen = [shared | _read(nodes.section(name), _RADIO) for name in names]
    models = tuple(devices.radio_model(each.pop("model", "ideal"), **each) for each in chosen)
    return models[:1] if len(set(models)) == 1 else models


def _links(top: Section, names: list[str]) -> list[Link]:
    def between(key: str, text: str) -> list[int]:
        words = text.removeprefix("[").removesuffix("]").split(",")
        ends = [names.index(values.choice(names)("a node", word.strip())) for word in words]
        if len(ends) != 2 or ends[0] == ends[1]:
            raise InputError(f"{key} must name two nodes, as in [user_a, relay_0]")
        return ends

    links, lines = [], dict[frozenset[int], int]()
    for section in top.sections("links"):
        fields = _read(section, {"between": between, **_LINK})
        if "between" not in fields:
            raise Fault(section.line, "a link needs `between: [NODE, NODE]`")
        a, b = fields.pop("between")
        if (ends := frozenset((a, b))) in lines:
            raise Fault(section.line, f"this link was given already, at line {lines[ends]}")
        lines[ends] = section.line
        links.append(Link(a, b, **fields))
    return links
