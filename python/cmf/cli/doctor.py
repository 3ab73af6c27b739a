"""``cmf doctor``: checks the installation, a testbed file and a radio, and gives remedies."""

import argparse
from collections.abc import Iterable
from pathlib import Path

from ..errors import InputError, RunError
from ..flowgraphs.doctor.installation_check import check_installation
from ..report.findings import Finding, Verdict
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, nargs="?", metavar="FILE", help="a testbed file")
    parser.add_argument(
        "name",
        nargs="?",
        type=options.name,
        metavar="NAME",
        help="open this node's radio, and listen to the others",
    )
    parser.add_argument(
        "--transmit",
        action="store_true",
        help="also send: 100 short bursts to time the radio; and a relay then takes part a while",
    )


def _show(title: str, findings: Iterable[Finding]) -> int:
    """Print each finding as it is made, and count the faults."""
    print(title, flush=True)
    faults = 0
    for finding in findings:
        remedy = "".join(f"\n{'':9}{line}" for line in finding.remedy.splitlines())
        print(f"  {finding.verdict.value:7}{finding.fact}{remedy}", flush=True)
        faults += finding.verdict == Verdict.FAULT
    return faults


def _check_testbed(path: Path, name: str | None, transmit: bool) -> int:
    from ..flowgraphs.doctor.testbed_check import review
    from ..testbed.parser import load

    testbed = load(path)
    faults = _show(f"Testbed {path}", review(testbed))
    if name is None:
        return faults
    from ..flowgraphs.doctor.radio_check import examine

    return faults + _show(
        f"Radio of {name}", examine(testbed.node(name), testbed.settings, transmit)
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.transmit and arguments.name is None:
        raise InputError("--transmit needs a testbed file and the name of a node")
    faults = _show("Installation", check_installation())
    if arguments.file and not faults:
        faults = _check_testbed(arguments.file, arguments.name, arguments.transmit)
    elif not faults:
        from ..flowgraphs.doctor.host_check import survey

        _show("This host, at rate 1 with two relays", survey())
    if faults:
        raise RunError(f"{faults} {'fault' if faults == 1 else 'faults'} to mend")
    return 0
