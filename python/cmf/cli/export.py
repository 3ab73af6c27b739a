"""``cmf export``: logs or sweeps as one tidy table, for pandas, NumPy, MATLAB or Octave."""

import argparse
from pathlib import Path

from ..errors import InputError
from ..files import prepare_output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Example: cmf export run1 run2 --out rounds.mat"
    parser.add_argument(
        "inputs",
        type=Path,
        nargs="+",
        metavar="INPUT",
        help="logs or their directories, for a row a round; or CSV files of cmf sweep, figures or "
        "compare, for a row a point",
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE", help="ending in .csv, .npz or .mat"
    )


def run(arguments: argparse.Namespace) -> int:
    from ..logs.runs import find_logs
    from ..results import points, rounds, tables

    out, inputs = arguments.out, arguments.inputs
    if out.suffix.lower() not in tables.WRITERS:
        raise InputError(f"{out} must end in one of {', '.join(tables.WRITERS)}")
    are_points = {path.suffix.lower() == ".csv" for path in inputs}
    if len(are_points) > 1:
        raise InputError(
            "logs and CSV files make different tables; export them one after the other"
        )
    files = inputs if True in are_points else find_logs(inputs)
    prepare_output(out, files)
    tables.write(out, (points.point_rows if True in are_points else rounds.round_rows)(files))
    print(out)
    return 0
