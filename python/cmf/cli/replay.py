"""``cmf replay``: a relay's recording, decoded offline."""

import argparse
import contextlib
import dataclasses
import json
import re
import typing
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import prepare_output
from . import options

if typing.TYPE_CHECKING:
    from ..modem.settings import Settings
    from ..protocol.messages import RelayRecord
    from ..recordings.playback import Playback

_ROW = "{:>7}  {:>4}  {:>6}  {:>6}  {:>10}  {:<14}  {}"
_HEADINGS = ("Round", "Rate", "A (dB)", "B (dB)", "Relay rate", "Equation", "Race")
_SUMMARY = (
    "{rounds} rounds in {samples} samples: {decoded} decoded, {won} won, {overflows} overflows"
)

_Output = Callable[["RelayRecord"], None]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording", type=Path, metavar="FILE", help="SigMF, or raw samples; - is standard input"
    )
    parser.add_argument(
        "--format", choices=("sigmf", "complex64", "sc16"), help="(default: by the file's name)"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object, not a table")
    parser.add_argument("--log", type=Path, metavar="FILE", help="write a log, not a table")

    add = parser.add_argument_group(
        "settings", "A recording of gr-cmf's knows its own. For other files, the defaults are:"
    ).add_argument
    add("--relay", type=options.whole_number, metavar="ID", help="0")
    add("--scheme", type=options.name, metavar="NAME", help="m-cmf")
    add("--relays", type=options.whole_number, metavar="M", help="2")
    add("--rate", type=options.rate, metavar="R", help="1")
    add("--length", choices=("short", "long"), help="short")
    add("--samp-rate", type=options.samp_rate, metavar="RATE", help="1M")
    add("--latency", type=options.seconds, metavar="SECONDS", help="5m")
    add("--timer-levels", type=options.whole_number, metavar="N", help="8")
    add("--code", type=options.name, metavar="KIND", help="auto")
    add("--fft-size", type=options.whole_number, metavar="N", help="four prefixes")
    add("--prefix", type=options.samples, metavar="SAMPLES", help="by the sample rate")
    add("--reference", choices=("internal", "shared"), help="internal")

    add = parser.add_argument_group(
        "decoding", "As in the log beside the recording. Without one, the defaults are:"
    ).add_argument
    add("--front-end", choices=("exact", "modulo"), help="exact")
    add("--attempts", type=options.whole_number, metavar="N", help="3 ECVs a round")
    add("--powers", type=_numbers, dest="powers_db", metavar="A,B,R", help="0,0,0 dB")


def _numbers(text: str) -> list[float]:
    return [options.decibels(word) for word in text.split(",")]


def _given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


def _settings(arguments: argparse.Namespace, playback: "Playback") -> "Settings":
    from ..modem.settings import Settings

    given = _given(arguments, *(field.name for field in dataclasses.fields(Settings)))
    if arguments.reference is not None:
        given["shared_reference"] = arguments.reference == "shared"
    if playback.settings is None and playback.samp_rate is not None:
        given.setdefault("samp_rate", playback.samp_rate)
    return dataclasses.replace(playback.settings or Settings(), **given)


def _relay(arguments: argparse.Namespace, playback: "Playback") -> int:
    if arguments.relay is not None or playback.node is None:
        return arguments.relay or 0
    if found := re.fullmatch(r"relay_([0-9])", playback.node):
        return int(found[1])
    raise InputError(
        f"{playback.data} is what {playback.node[:40]!r} heard; replay takes a relay's"
    )


def _decoding(arguments: argparse.Namespace, live: dict[str, Any]) -> dict[str, Any]:
    from ..protocol.computer import ATTEMPTS

    defaults = {"front_end": "exact", "attempts": ATTEMPTS, "powers_db": (0, 0, 0)}
    logged = {name: live.get(name, default) for name, default in defaults.items()}
    return logged | _given(arguments, *defaults)


@contextlib.contextmanager
def _to_log(
    path: Path, settings: "Settings", facts: dict[str, Any], period: int
) -> Iterator[_Output]:
    from ..logs.log import LogWriter

    writer, finished = LogWriter(path, settings, facts, period), False
    try:
        yield writer.write
        finished = True
    finally:
        writer.close(finished)


@contextlib.contextmanager
def _to_table(settings: "Settings") -> Iterator[_Output]:
    from ..report.notation import equations_of
    from ..units import to_db

    equation = equations_of(settings.scheme)

    def show(record: "RelayRecord") -> None:
        snrs = (f"{to_db(abs(gain) ** 2):.1f}" for gain in record.gains)
        found = equation(record)
        race = "won" if record.won else "-" if record.timer is None else "lost"
        rates = f"{record.rate:g}", f"{record.relay_rate:.2f}"
        print(_ROW.format(record.round, rates[0], *snrs, rates[1], found, race))

    print(_ROW.format(*_HEADINGS))
    yield show


@contextlib.contextmanager
def _to_json(totals: Callable[[], dict[str, int]]) -> Iterator[_Output]:
    """The object is printed as it grows, since a recording may hold any number of rounds."""
    from ..logs.fields import record_to_json

    separator = ""

    def show(record: "RelayRecord") -> None:
        nonlocal separator
        if record.decoded:
            print(f"{separator}\n{json.dumps(record_to_json(record))}", end="")
            separator = ","

    print('{"equations": [', end="")
    try:
        yield show
    finally:
        print(f"\n], {json.dumps(totals()).removeprefix('{')}")


def run(arguments: argparse.Namespace) -> int:
    from tqdm import tqdm

    from ..logs.storage import LOG_SUFFIX
    from ..protocol.computer import Computer, node_powers
    from ..recordings.playback import open_recording
    from ..recordings.replay import Replay, live_facts

    playback = open_recording(arguments.recording, arguments.format)
    settings, live = _settings(arguments, playback), live_facts(playback)
    decoding = _decoding(arguments, live)
    powers = node_powers(0, decoding["powers_db"])
    computer = Computer(settings.scheme, decoding["front_end"], decoding["attempts"], powers)
    replay = Replay(_relay(arguments, playback), settings, computer, playback)
    with contextlib.ExitStack() as stack:
        outputs = []
        if arguments.log is not None:
            prepare_output(arguments.log, [*playback.files, playback.data.with_suffix(LOG_SUFFIX)])
            facts = {**live, **decoding, "replay_of": playback.data.name}
            log = _to_log(arguments.log, settings, facts, replay.period)
            outputs.append(stack.enter_context(log))
        if arguments.json:
            outputs.append(stack.enter_context(_to_json(lambda: replay.totals)))
        elif arguments.log is None:
            outputs.append(stack.enter_context(_to_table(settings)))
        quiet = None if arguments.log and not arguments.json else True  # A table is its own bar.
        bar = tqdm(
            total=playback.sample_count, unit="S", unit_scale=True, leave=False, disable=quiet
        )
        with bar:
            for record in replay.run(bar.update):
                for output in outputs:
                    output(record)
    if not arguments.json:
        print(_SUMMARY.format_map(replay.totals))
    return 0
