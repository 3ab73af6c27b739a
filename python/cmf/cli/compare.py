"""``cmf compare``: the scoreboard, as a table, a CSV file and a plot."""

import argparse
import dataclasses
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..files import prepare_output
from . import options
from .sweep import add_worker_arguments, resumable, snr_list

if TYPE_CHECKING:
    from ..experiments.scoreboard import Comparison


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Example: cmf compare --scenario cable,office --out scores. "
        "After an interrupt, the same command resumes."
    )
    add = parser.add_argument_group("what to compare").add_argument
    add(
        "--scenario",
        type=options.list_of(str),
        required=True,
        metavar="NAME[,NAME]",
        help="cable, office, wide, street or a file of your own",
    )
    add(
        "--schemes",
        "--scheme",
        type=options.list_of(options.name),
        default=(),
        metavar="NAME[,NAME]",
        help="or all (default: all that have a coded link but a-cmf-paper and a-cmf-total; "
        "a-cmf-af and df2-joint-af only in a room that fades quickly)",
    )
    add(
        "--snr",
        type=snr_list,
        default="12:24:4",
        metavar="START:STOP:STEP",
        help="in dB, STOP included, or a list (default: 12:24:4)",
    )
    add("--length", choices=("short", "long"), default="short", help="of a frame (default: short)")
    add(
        "--radios",
        metavar="MODELS",
        help="ideal, b200, x310 or n210; or one for each node (default: the scenario's)",
    )
    add(
        "--latency",
        type=options.seconds,
        metavar="SECONDS",
        help="the hosts' turnaround (default: the scenario's)",
    )
    add(
        "--code",
        type=options.name,
        default="auto",
        metavar="KIND",
        help="lattice, nested, guarded or a plugin's (default: the best for each scheme)",
    )
    shape: dict[str, Any] = {"type": options.samples, "default": 0, "metavar": "SAMPLES"}
    add("--fft-size", **shape, help="64, 128, 256 or 512 (default: four times the prefix)")
    add("--prefix", **shape, help="16, 32, 64 or 128 (default: by the sample rate)")
    add("--auto", action="store_true", help="also measure each scheme with --rate auto")

    effort = options.group(parser, "effort")
    factor = {"type": options.number, "metavar": "X"}
    effort("--effort", 1, "a factor on the air time; 1 aims at ratios within ±0.05", **factor)
    effort("--settle", 1, "a factor on the time that networks get to join", **factor)
    effort("--seed", 0, "it decides every draw", type=options.whole_number, metavar="N")
    add_worker_arguments(parser)

    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="gets scoreboard.csv, .png and .pdf")
    add("--keep", action="store_true", help="keep the checkpoints, to add schemes or SNRs later")
    add("--restart", action="store_true", help="discard an earlier run's checkpoints")
    add("--quiet", action="store_true", help="no progress and no table")


def _comparisons(arguments: argparse.Namespace) -> "dict[Path, Comparison]":
    """Each under the name of its checkpoint."""
    from ..experiments.scoreboard import Comparison
    from ..simulation import load_scenario

    flags = {"radios": arguments.radios, "latency": arguments.latency}
    changes = {name: value for name, value in flags.items() if value is not None}
    comparisons = {}
    for scenario in map(load_scenario, arguments.scenario):
        checkpoint = arguments.out / (re.sub(r"[^\w-]", "_", scenario.name[:50]) + ".checkpoint")
        if checkpoint in comparisons:
            raise InputError(f"two scenarios are called {scenario.name}")
        comparisons[checkpoint] = Comparison(
            dataclasses.replace(scenario, **changes),
            arguments.schemes,
            arguments.snr,
            arguments.length,
            arguments.effort,
            arguments.auto,
            arguments.settle,
            arguments.seed,
            arguments.code,
            arguments.fft_size,
            arguments.prefix,
        )
    return comparisons


def run(arguments: argparse.Namespace) -> int:
    from ..experiments.scoreboard import ledger, picture, run_comparison, tables
    from ..experiments.workers import open_workers

    comparisons = _comparisons(arguments)
    opening = open_workers(arguments.workers, arguments.scheduler)
    table, *pictures = (arguments.out / f"scoreboard.{kind}" for kind in ("csv", "png", "pdf"))
    for path in (table, *pictures, *comparisons):
        prepare_output(path, map(Path, arguments.scenario))
    for checkpoint, comparison in comparisons.items():
        if arguments.restart:
            checkpoint.unlink(missing_ok=True)
        elif checkpoint.exists():
            ledger.load(checkpoint, comparison)  # Refuse it now, not after an hour's other work.
    boards = []
    with resumable(*comparisons), opening as workers:
        for checkpoint, comparison in comparisons.items():
            label = comparison.scenario.name + ", resumed" * checkpoint.exists()
            boards.append(
                run_comparison(comparison, workers, checkpoint, None if arguments.quiet else label)
            )
            for doubt in tables.doubts(boards[-1]):
                print(f"cmf: {comparison.scenario.name}: {doubt}", file=sys.stderr)
            if not arguments.quiet:
                print(tables.as_text(boards[-1]), end="\n\n", flush=True)
    tables.write_csv(table, boards)
    picture.save_picture(boards, *pictures)
    for checkpoint in () if arguments.keep else comparisons:
        checkpoint.unlink(missing_ok=True)
    if not arguments.quiet:
        print(f"Wrote {table}, {pictures[0].name} and {pictures[1].name}", file=sys.stderr)
    return 0
