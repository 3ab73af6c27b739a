"""Reads a testbed file. docs/testbed.md describes the format."""

from pathlib import Path
from typing import Any

from .. import schemes
from ..channel.devices import MODELS
from ..config import document, values
from ..config.document import Fault, Section
from ..errors import InputError, check_choice
from ..lattice import FRONT_ENDS, KINDS, LENGTHS
from ..modem.beacon import MAX_ADVANCE
from ..modem.settings import FFT_SIZES, MAX_TIMER_LEVELS, PREFIXES, Settings
from ..protocol.messages import MAX_RELAYS
from ..protocol.rate_control import AUTO, candidates, check_rate
from ..protocol.traffic import MAX_QUEUE
from ..rounds import node_names
from .nodes import NodeSetup, RelaySetup, Testbed, Tun, Udp, UserSetup
from .radio import FREQUENCIES, REFERENCES, RadioSetup, device_arguments

VERSION = 1


def _scheme(key: str, text: str) -> str:
    schemes.by_name(text.lower()[:60], coded=True)
    return text.lower()


def _rate(key: str, text: str) -> float | str:
    rate = AUTO if text.lower() == AUTO else values.number(0, 100, "bits/symbol")(key, text)
    return check_rate(rate)


def _code(key: str, text: str) -> str:
    return values.choice((AUTO, *KINDS))(key, text)


def _one_of(sizes: tuple[int, ...]) -> values.Reader:
    return lambda key, text: check_choice(key, values.whole_number(0, 1 << 30)(key, text), sizes)


def _device(key: str, text: str) -> str:
    device_arguments(values.line(key, text))
    return text


_TOP: dict[str, values.Reader] = {"records": values.path}
_NETWORK: dict[str, values.Reader] = {
    "frequency": values.number(*FREQUENCIES, "Hz"),
    "samp_rate": values.number(1e4, 1e9, "S/s"),
    "scheme": _scheme,
    "rate": _rate,
    "length": values.choice(LENGTHS),
    "code": _code,
    "latency": values.number(0, 100, "seconds"),
    "fft_size": values.or_word("auto", 0, _one_of(FFT_SIZES)),
    "prefix": values.or_word("auto", 0, _one_of(PREFIXES)),
    "timer_levels": values.whole_number(1, MAX_TIMER_LEVELS),
    "shared_reference": values.switch,
}
_RADIO: dict[str, values.Reader] = {
    "model": values.choice(list(MODELS)),
    "reference": values.choice(REFERENCES),
    "lo_offset": values.number(-1e8, 1e8, "Hz"),
    "tx_gain": values.number(-100, 100, "dB"),
    "rx_gain": values.number(-100, 100, "dB"),
    "tx_antenna": values.line,
    "rx_antenna": values.line,
    "back_off_db": values.number(0, 60, "dB"),
    "tx_advance": values.number(-MAX_ADVANCE, MAX_ADVANCE, "samples"),
}
_DEVICE: dict[str, values.Reader] = {"device": _device}
_NODE: dict[str, values.Reader] = {"record_samples": values.switch}
_USER: dict[str, values.Reader] = {
    "send_file": values.path,
    "receive_file": values.path,
    "patience": values.number(0, 1e6, "seconds"),
    "queue_depth": values.whole_number(2, MAX_QUEUE),
}
_RELAY: dict[str, values.Reader] = {
    "front_end": values.choice(FRONT_ENDS),
    "attempts": values.whole_number(1, 40),
    "powers_db": values.numbers(3, -50, 50, "dB"),
}
_UDP: dict[str, values.Reader] = {"listen": values.endpoint, "send_to": values.endpoint}
_TUN: dict[str, values.Reader] = {
    "name": values.interface_name,
    "address": values.interface_address,
    "mtu": values.whole_number(576, 9000),
}
_HOMES = {
    **dict.fromkeys(["version", "network", "radio", "nodes", *_TOP], "at the start of a line"),
    **dict.fromkeys(_NETWORK, "under network"),
    **dict.fromkeys(_RADIO, "under radio or a node"),
    **dict.fromkeys([*_DEVICE, *_NODE], "under a node"),
    **dict.fromkeys([*_USER, "udp", "tun"], "under a user"),
    **dict.fromkeys(_RELAY, "under a relay"),
    **dict.fromkeys(_UDP, "under udp"),
    **dict.fromkeys(node_names(MAX_RELAYS), "under nodes"),
    "relays": "follows from the nodes that are listed",
}


def load(path: Path) -> Testbed:
    """InputError names the file, the line and the cause."""
    return document.load(path, parse)


def parse(raw: bytes) -> Testbed:
    top = document.parse(raw)
    values.check_version(top, "testbed", VERSION, _HOMES)
    top.allow(["version", "network", "radio", "nodes", *_TOP], _HOMES)
    network, nodes = top.section("network"), top.section("nodes")
    agreed = _read(network, _NETWORK)
    if "frequency" not in agreed:
        raise Fault(network.line, "network needs a frequency, one that you may transmit on")
    radio = {"frequency": agreed.pop("frequency"), **_read(top.section("radio"), _RADIO)}
    names = _names(nodes)
    try:
        candidates(agreed.get("rate", Settings.rate), agreed.get("code", AUTO))
    except InputError as error:
        raise Fault(network.line_of("code"), str(error)) from None
    try:
        Settings(**{key: agreed[key] for key in ("fft_size", "prefix") if key in agreed})
    except InputError as error:
        raise Fault(network.line_of("prefix"), str(error)) from None
    try:
        settings = Settings(**agreed, relays=len(names) - 2)
    except InputError as error:  # Each value is sound, so it is the latency against the rate.
        raise Fault(network.line_of("latency"), str(error)) from None
    shared = top.read(_TOP)
    testbed = Testbed(
        settings,
        {name: _node(place, name, nodes, radio, shared) for place, name in enumerate(names)},
    )
    _check_together(testbed, nodes)
    return testbed


def _read(section: Section, readers: dict[str, values.Reader]) -> dict[str, Any]:
    section.allow(readers, _HOMES)
    return section.read(readers)


def _names(nodes: Section) -> list[str]:
    nodes.allow(node_names(MAX_RELAYS), _HOMES)
    names = node_names(max(sum(name.startswith("relay") for name in nodes.entries), 1))
    for name in names:
        if name not in nodes.entries:
            raise Fault(
                nodes.line, f"nodes lacks {name}; it needs user_a, user_b, relay_0, relay_1..."
            )
    return names


def _node(
    place: int, name: str, nodes: Section, radio: dict[str, Any], shared: dict[str, Any]
) -> NodeSetup:
    section = nodes.section(name)
    own = [*_USER, "udp", "tun"] if place < 2 else [*_RELAY]
    section.allow([*_DEVICE, *_RADIO, *_NODE, *own], _HOMES)
    if "device" not in section.entries:
        raise Fault(section.line, f"{name} needs a device")
    fields = shared | section.read(_NODE | _USER | _RELAY)
    fields["radio"] = RadioSetup(**radio | section.read(_DEVICE | _RADIO))
    if place >= 2:
        return RelaySetup(index=place - 2, **fields)
    if "udp" in section.entries:
        fields["udp"] = Udp(**_read(section.section("udp"), _UDP))
        if fields["udp"] == Udp():
            raise Fault(section.line_of("udp"), "udp needs listen, send_to or both")
        if fields["udp"].listen == fields["udp"].send_to:
            raise Fault(section.line_of("udp"), "udp would send to the port that it listens on")
    if "tun" in section.entries:
        fields["tun"] = Tun(**_read(section.section("tun"), _TUN))
    kinds = [bool({"send_file", "receive_file"} & set(fields)), "udp" in fields, "tun" in fields]
    if sum(kinds) > 1:
        raise Fault(section.line, f"{name} can carry files, udp or tun, but only one of them")
    return UserSetup(index=place, **fields)


def _check_together(testbed: Testbed, nodes: Section) -> None:
    for name, node in testbed.nodes.items():
        if node.radio.is_virtual and device_arguments(node.radio.device)["serial"] != name:
            line = nodes.section(name).line_of("device")
            raise Fault(line, f"the virtual USRP of {name} must have serial={name}")
    for sender, receiver in (testbed.users, testbed.users[::-1]):
        if sender.send_file and not receiver.receive_file:
            line = nodes.line_of(receiver.name)
            raise Fault(
                line, f"{sender.name} sends a file, so {receiver.name} needs a receive_file"
            )
