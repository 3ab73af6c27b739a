"""``cmf figures``: the paper's figures and the coded link's, as PNG, PDF and CSV."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import check_choice, check_integer, check_number
from ..files import prepare_output
from .options import list_of, number, whole_number
from .sweep import add_worker_arguments

if TYPE_CHECKING:
    from ..experiments.plots import Panel


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="where the figures go")
    add(
        "--only",
        type=list_of(lambda name: f"fig{name}" if name.isdigit() else name.lower()),
        metavar="NAME[,NAME]",
        help="2 to 9, or coded (default: all)",
    )
    add("--effort", type=number, default=1.0, metavar="X", help="X times the trials (default 1)")
    add("--seed", type=whole_number, default=0, metavar="N", help="(default 0)")
    add("--quiet", action="store_true", help="no progress bars and no summary")
    add_worker_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..experiments.figures import FIGURES, Runner, figure_paths, make_figure
    from ..experiments.workers import open_workers

    wanted = arguments.only or FIGURES
    names = [check_choice("a figure", name, FIGURES) for name in dict.fromkeys(wanted)]
    effort = check_number("effort", arguments.effort, 0.001, 10_000)
    seed = check_integer("seed", arguments.seed, 0)
    opening = open_workers(arguments.workers, arguments.scheduler)
    for name in names:
        for path in figure_paths(arguments.out, name):
            prepare_output(path)
    with opening as workers:
        for name in names:
            runner = Runner(workers, effort, seed, None if arguments.quiet else name.lower())
            panels = make_figure(arguments.out, name, runner)
            if not arguments.quiet:
                _print_crossings(arguments.out / name, panels, FIGURES[name].level)
    return 0


def _print_crossings(stem: Path, panels: "list[Panel]", level: float) -> None:
    from ..experiments.plots import look_of

    for panel in panels:
        print(f"{stem}.png: {panel.title}. SNR in dB to reach {level:g}".replace("$", ""))
        for name, curves in panel.groups.items():
            for curve in curves:
                snr_db = curve.crossing(level)
                label = ", ".join(filter(None, (look_of(curve).label, name.replace("$", ""))))
                print(f"  {label:40}{'not in range' if snr_db is None else f'{snr_db:5.2f}'}")
    print(flush=True)
