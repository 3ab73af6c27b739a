"""``cmf sweep``: a metric against SNR, as a table, a CSV file and a plot."""

import argparse
import contextlib
import dataclasses
import logging
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..experiments import settings
from ..experiments.settings import Sweep
from ..files import prepare_output, with_ending
from . import options
from .options import list_of, number, whole_number

if TYPE_CHECKING:
    from ..experiments.curves import Curve
    from ..simulation import Scenario

_PLOT_SUFFIXES = (".png", ".pdf", ".svg")
_CODED_TRIALS = 1000
_ROUNDS_A_DRAW = 100
_WAVEFORM_FLAGS = ("scenario", "samp_rate", "doppler", "radios")

log = logging.getLogger(__name__)


def snr_list(text: str) -> tuple[float, ...]:
    """SNRs and ranges ``START:STOP:STEP``, with STOP included, between commas.

    >>> snr_list("0:10:5,12")
    (0.0, 5.0, 10.0, 12.0)
    """
    return tuple(snr for item in text.split(",") for snr in _snr_range(item))


def _snr_range(text: str) -> list[float]:
    parts = [options.decibels(part) for part in text.split(":")]
    if len(parts) == 1:
        return parts
    if len(parts) != 3:
        raise argparse.ArgumentTypeError(f"{text!r} is neither one SNR nor START:STOP:STEP")
    start, stop, step = parts
    _check_order(text, start, stop, step)
    if step <= 0 or stop < start:
        raise argparse.ArgumentTypeError(f"{text!r} needs STEP above 0 and STOP at least START")
    steps = (stop - start) / step + 1e-9  # 0.3 / 0.1 falls just short of 3.
    if steps >= settings.MOST_SNRS:
        raise argparse.ArgumentTypeError(f"{text!r} has more than {settings.MOST_SNRS} SNRs")
    return [round(start + index * step, 9) + 0.0 for index in range(math.floor(steps) + 1)]


def _check_order(text: str, start: float, stop: float, step: float) -> None:
    """MATLAB writes START:STEP:STOP. Refuse a range that makes sense only in that order."""
    if stop <= 0 or step - start < stop:
        return
    ours = f"from {start:g} to {stop:g} in steps of {step:g}"
    theirs = f"from {start:g} to {step:g} in steps of {stop:g}, write {start:g}:{step:g}:{stop:g}"
    if stop - start < step:
        points = "no point" if stop < start else f"the one point {start:g}"
        raise argparse.ArgumentTypeError(
            f"{text!r} is START:STOP:STEP, so it means {ours}, which is {points}. "
            f"For MATLAB's reading, {theirs}"
        )
    if step > stop and (stop - start) % step and not (step - start) % stop:
        log.warning("--snr %s means %s. For MATLAB's reading, %s", text, ours, theirs)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Example: cmf sweep --metric outage --scheme m-cmf,df2 --snr 0:30:2 --out outage.csv. "
        "After an interrupt, the same command resumes."
    )
    # Each dest is a field of Sweep, which supplies the defaults.
    add = parser.add_argument_group("what to measure").add_argument
    add(
        "--metric",
        choices=settings.METRICS,
        required=True,
        help="outage and sum-rate come from the rate formulas, ser from uncoded BPSK, "
        "and fer and goodput from the coded link",
    )
    add(
        "--scheme",
        dest="schemes",
        type=list_of(options.name),
        default=("m-cmf",),
        metavar="NAME[,NAME]",
        help="m-cmf (the default), a-cmf, a-cmf-af, a-cmf-total, af, df2, df2-joint, "
        "df2-joint-af, df3 or df4",
    )
    add(
        "--snr",
        dest="snrs_db",
        type=snr_list,
        required=True,
        metavar="START:STOP:STEP",
        help=f"in dB, STOP included, or a list; within ±{settings.LARGEST_SNR_DB}",
    )
    add(
        "--target",
        type=options.bits,
        metavar="R",
        help=f"rate for outage (default {Sweep.target:g})",
    )
    add(
        "--method",
        type=options.name,
        help=f"A-CMF's allocation: {Sweep.method} (the default) or iterative",
    )
    add(
        "--rate",
        type=options.bits,
        metavar="R",
        help=f"0.5 to 8 in steps of 0.5 (default {Sweep.rate:g})",
    )
    add(
        "--code",
        type=options.name,
        metavar="KIND",
        help="lattice, nested, guarded or a plugin's (default: lattice up to rate 4, then nested)",
    )
    add("--length", type=options.name, help=f"coded frames: {Sweep.length} (the default) or long")

    add = parser.add_argument_group("network").add_argument
    add(
        "--relays",
        type=list_of(whole_number),
        metavar="M[,M]",
        help=f"up to {settings.MOST_RELAYS}, or 8 on the coded link (default {Sweep.relays[0]})",
    )
    add(
        "--channel",
        type=options.name,
        help=f"{Sweep.channel} (real gains, the default), complex or awgn; "
        "on the waveform link also the rooms flat, epa, eva and etu",
    )
    add(
        "--variances",
        type=list_of(number),
        metavar="V[,V]",
        help="E|h|²: one number, one for each user, or a pair for each relay (default 1)",
    )
    add(
        "--relay-boost",
        dest="relay_boost_db",
        type=options.decibels,
        metavar="DB",
        help=f"the relays' power over a user's (default {Sweep.relay_boost_db:g})",
    )

    add = parser.add_argument_group("the link, for fer and goodput").add_argument
    add("--link", choices=settings.LINKS, help="(default: symbol, unless a room or a flag below)")
    add("--scenario", metavar="NAME", help="cable, office, wide, street or a file; flags change it")
    add("--samp-rate", type=options.samp_rate, metavar="RATE", help="samples a second (default 1M)")
    add("--doppler", type=options.hertz, metavar="HZ", help="at the default of 0, a room is still")
    add("--radios", metavar="MODELS", help="ideal (the default), b200, x310 or n210; or one a node")

    add = parser.add_argument_group("effort").add_argument
    add(
        "--trials",
        type=whole_number,
        metavar="N",
        help=f"rounds at each point (default {Sweep.trials}, or {_CODED_TRIALS} on the coded link)",
    )
    add("--errors", type=whole_number, metavar="N", help="end a point once N rounds have failed")
    add("--seed", type=whole_number, metavar="N", help=f"(default {Sweep.seed})")
    add_worker_arguments(parser)

    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, required=True, metavar="FILE.csv", help="where the results go")
    add("--plot", type=Path, metavar="FILE", help="PNG, PDF or SVG (default: FILE.png beside it)")
    add("--no-plot", action="store_true", help="draw nothing")
    add("--restart", action="store_true", help="discard an interrupted run's checkpoint")
    add("--quiet", action="store_true", help="no progress bar and no table")


def add_worker_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where to run").add_mutually_exclusive_group().add_argument
    add("--workers", type=whole_number, metavar="N", help="processes (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="a Dask cluster, such as tcp://HOST:8786")


@contextlib.contextmanager
def resumable(*checkpoints: Path) -> Iterator[None]:
    """After an interrupt, say that the work so far is safe."""
    try:
        yield
    except KeyboardInterrupt:
        if saved := ", ".join(str(path) for path in checkpoints if path.exists()):
            print(f"cmf: the same command will resume from {saved}", file=sys.stderr)
        raise


def run(arguments: argparse.Namespace) -> int:
    sweep = _sweep_of(arguments)

    from ..experiments.curves import write_csv
    from ..experiments.sweep import run_sweep
    from ..experiments.workers import open_workers

    opening = open_workers(arguments.workers, arguments.scheduler)
    plot, checkpoint = _prepare_outputs(arguments)
    label = f"{sweep.metric}, resumed" if checkpoint.exists() else sweep.metric
    with resumable(checkpoint), opening as workers:
        curves = run_sweep(sweep, workers, checkpoint, None if arguments.quiet else label)
    write_csv(arguments.out, curves)
    if plot:
        from ..experiments.plots import save_plot, sweep_panel

        save_plot([sweep_panel(curves)], plot)
    checkpoint.unlink(missing_ok=True)
    if not arguments.quiet:
        _print_table(curves)
        print(f"Wrote {arguments.out}" + (f" and {plot}" if plot else ""), file=sys.stderr)
    return 0


def _sweep_of(arguments: argparse.Namespace) -> Sweep:
    values = {field.name: getattr(arguments, field.name) for field in dataclasses.fields(Sweep)}
    given = {name: value for name, value in values.items() if value is not None}
    if scenario := _scenario_of(arguments):
        given |= {"link": "waveform", "scenario": scenario}
        given.setdefault("relays", (scenario.relays,))
        given.setdefault("trials", max(_CODED_TRIALS, _ROUNDS_A_DRAW * scenario.draws))
    if arguments.metric in settings.CODED_METRICS:
        given.setdefault("trials", _CODED_TRIALS)
    sweep = Sweep(**given)
    for name in given:
        if not sweep.reads(name):
            readers = ", ".join(settings.METRICS_THAT_READ[name])
            log.warning("--%s has no effect on %s; it is for %s", name, sweep.metric, readers)
    return sweep


def _scenario_of(arguments: argparse.Namespace) -> "Scenario | None":
    """The waveform link's, if that link is asked for or implied."""
    from ..channel.multipath import PROFILES

    given = {name: value for name, value in vars(arguments).items() if value is not None}
    reasons = [f"--{name.replace('_', '-')}" for name in _WAVEFORM_FLAGS if name in given]
    reasons += [f"--channel {arguments.channel}"] * (arguments.channel in PROFILES)
    if arguments.link == "symbol" and reasons:
        raise InputError(f"{reasons[0]} needs --link waveform")
    if arguments.link != "waveform" and not reasons:
        return None
    from ..simulation import Scenario, load_scenario

    if "scenario" in given:
        start = load_scenario(arguments.scenario)
    else:
        start = Scenario(relays=max(arguments.relays or Sweep.relays), channel=Sweep.channel)
    fields = ("channel", "samp_rate", "doppler", "radios")
    return dataclasses.replace(start, **{name: given[name] for name in fields if name in given})


def _prepare_outputs(arguments: argparse.Namespace) -> tuple[Path | None, Path]:
    """Check, before any work, that everything can be written. Return the plot and checkpoint."""
    out = arguments.out
    prepare_output(out)
    plot = None if arguments.no_plot else arguments.plot or out.with_suffix(".png")
    if plot:
        if plot.suffix.lower() not in _PLOT_SUFFIXES:
            raise InputError(f"the plot {plot} must end in one of {', '.join(_PLOT_SUFFIXES)}")
        if plot.resolve() == out.resolve():
            raise InputError(f"the plot and the CSV file would both be {out}")
        prepare_output(plot)
    checkpoint = with_ending(out, ".checkpoint")
    prepare_output(checkpoint)
    if arguments.restart:
        checkpoint.unlink(missing_ok=True)
    return plot, checkpoint


def _print_table(curves: "list[Curve]") -> None:
    sweep = curves[0].sweep
    headings = [f"{curve.scheme} M={curve.relays}" for curve in curves]
    lines = [["SNR (dB)", *headings]] + [
        [f"{snr_db:g}", *(f"{curve.estimates[row].value:.4g}" for curve in curves)]
        for row, snr_db in enumerate(sweep.snrs_db)
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.rjust, line, widths)))
