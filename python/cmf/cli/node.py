"""``cmf node``: one node of a testbed, on its radio."""

import argparse
import dataclasses
import json
import logging
import signal
import typing
from pathlib import Path

from ..errors import InputError, RunError, check_integer, check_number
from . import options

if typing.TYPE_CHECKING:
    from ..testbed.nodes import NodeSetup


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the testbed file")
    parser.add_argument(
        "name", type=options.name, metavar="NAME", help="user_a, user_b, relay_0, relay_1..."
    )
    parser.add_argument(
        "--duration", type=options.seconds, metavar="SECONDS", help="stop after so much air time"
    )
    parser.add_argument("--gui", action="store_true", help="watch a relay in a window")
    parser.add_argument(
        "--cores", type=int, default=1, metavar="N", help="a relay decodes on all but one of them"
    )
    parser.add_argument("--json", action="store_true", help="print the counts as JSON")
    add = parser.add_argument_group("in the place of the file's settings").add_argument
    add("--send", type=Path, metavar="FILE", help="what this user sends; - for standard input")
    add("--receive", type=Path, metavar="FILE", help="where the other user's file goes")
    add("--record", type=Path, metavar="DIR", help="write the log of every round there")
    add("--samples", action="store_true", help="and the received samples, as SigMF")
    add("--tx-gain", type=options.decibels, metavar="DB", help="of the transmitter")
    add("--rx-gain", type=options.decibels, metavar="DB", help="of the receiver")


def _given(**values: object) -> dict[str, typing.Any]:
    return {name: value for name, value in values.items() if value is not None}


def _with_flags(node: "NodeSetup", arguments: argparse.Namespace) -> "NodeSetup":
    from ..testbed.nodes import UserSetup

    sent = Path("/dev/stdin") if arguments.send == Path("-") else arguments.send
    changes = _given(send_file=sent, receive_file=arguments.receive)
    if isinstance(node, UserSetup):
        if arguments.gui:
            raise InputError("--gui shows what a relay hears; give it to a relay")
        changes |= {"udp": None, "tun": None} if changes else {}
        if arguments.cores != 1:
            raise InputError("--cores is for relays; a user works on one")
    elif changes:
        raise InputError("--send and --receive are for users; a relay has no files")
    changes |= _given(records=arguments.record, record_samples=arguments.samples or None)
    gains = _given(tx_gain=arguments.tx_gain, rx_gain=arguments.rx_gain)
    return dataclasses.replace(node, radio=dataclasses.replace(node.radio, **gains), **changes)


def run(arguments: argparse.Namespace) -> int:
    from ..modem.backlog import MAX_CORES
    from ..testbed.nodes import prepare_files
    from ..testbed.parser import load

    testbed = load(arguments.file)
    node = _with_flags(testbed.node(arguments.name), arguments)
    if arguments.duration is not None:
        check_number("duration", arguments.duration, 1e-3)
    check_integer("cores", arguments.cores, 1, MAX_CORES)
    node.radio.refuse_placeholder()
    prepare_files(node, [arguments.file, *testbed.sent_files])

    from ..flowgraphs.node.supervisor import Supervisor
    from ..flowgraphs.usrp import describe

    logging.getLogger(__name__.rsplit(".", 2)[0]).setLevel(logging.INFO)
    # A script's background jobs ignore Ctrl-C, and a transmitter must not outlive its script so.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    operation = Supervisor(node, testbed.settings, arguments.duration, arguments.cores)
    try:
        operation.run(arguments.gui)
    except KeyboardInterrupt:  # That is how a node without files is meant to end.
        if operation.awaits_files:
            raise
    finally:
        if counts := operation.counts():
            print(json.dumps(counts) if arguments.json else describe(counts))
    if operation.awaits_files:
        raise RunError("the files did not cross")
    return 0
