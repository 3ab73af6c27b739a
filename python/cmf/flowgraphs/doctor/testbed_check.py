"""What ``cmf doctor`` has to say of a testbed file that is well formed."""

from collections.abc import Iterator

from ... import schemes
from ...errors import InputError
from ...modem.schedule import Schedule
from ...protocol.sources import check_readable
from ...report.findings import Finding, Verdict
from ...testbed.nodes import NodeSetup, Testbed, UserSetup
from ...testbed.radio import device_arguments


def review(testbed: Testbed) -> Iterator[Finding]:
    """The nodes may run on other hosts, so what is amiss here is only noted."""
    settings = testbed.settings
    schedule = Schedule(settings)
    yield Finding(
        Verdict.OK,
        f"{', '.join(testbed.nodes)} at {testbed.frequency / 1e6:.9g} MHz and "
        f"{settings.samp_rate / 1e6:.9g} MS/s; {settings.scheme} at rate {settings.rate}, "
        f"{settings.samp_rate / schedule.period:.0f} rounds a second, {schedule.depth} at once",
    )
    if schemes.by_name(settings.scheme).sounds and not settings.shared_reference:
        yield Finding(
            Verdict.NOTE,
            f"{settings.scheme} may fall back to m-cmf on radios that each have their own clock",
            "Feed all radios one 10 MHz reference, and set shared_reference: true.",
        )
    for node in testbed.nodes.values():
        yield from _review_node(node, testbed)
    yield from _review_traffic(*testbed.users)


def _review_node(node: NodeSetup, testbed: Testbed) -> Iterator[Finding]:
    radio = node.radio
    try:
        radio.refuse_placeholder()
    except InputError as error:
        yield Finding(Verdict.NOTE, f"{node.name} has no radio yet", f"To run it, {error}.")
    else:
        twins = [
            name
            for name, other in testbed.nodes.items()
            if device_arguments(other.radio.device) == device_arguments(radio.device)
        ]
        if twins[0] != node.name:
            fact = f"{twins[0]} and {node.name} have the same device"
            yield Finding(Verdict.NOTE, fact, "That works only if they run on different hosts.")
    if testbed.settings.shared_reference and radio.reference != "external" and not radio.is_virtual:
        yield Finding(
            Verdict.NOTE,
            f"shared_reference is true, but {node.name} has reference: {radio.reference}",
            "Set reference: external, unless this radio feeds all the others.",
        )
    if 0 < abs(radio.lo_offset) < testbed.settings.samp_rate / 2:
        fact = f"the LO offset of {node.name} puts its spur among the subcarriers"
        yield Finding(Verdict.NOTE, fact, "Set lo_offset to 0, or to samp_rate or more.")
    if isinstance(node, UserSetup) and node.send_file:
        try:
            check_readable(node.send_file)
        except InputError as error:
            yield Finding(Verdict.NOTE, str(error), f"It must be there where {node.name} runs.")


def _review_traffic(first: UserSetup, second: UserSetup) -> Iterator[Finding]:
    for user, other in [(first, second), (second, first)]:
        if user.receive_file and not other.send_file:
            fact = f"{user.name} has a receive_file, but {other.name} sends no file"
            yield Finding(Verdict.NOTE, fact, f"Give {other.name} a send_file, or --send.")
        if (user.udp and not other.udp) or (user.tun and not other.tun):
            fact = f"{other.name} will not take the datagrams of {user.name}"
            yield Finding(Verdict.NOTE, fact, "Give both users udp, or both tun.")
