"""``cmf report``: logs as one HTML page."""

import argparse
from pathlib import Path

from ..errors import InputError
from ..files import prepare_output, whole_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "logs", type=Path, nargs="+", metavar="LOG", help="a log, or a directory of a run's logs"
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("report.html"),
        metavar="FILE",
        help="(default: report.html)",
    )


def run(arguments: argparse.Namespace) -> int:
    from ..logs import runs, storage
    from ..report import html_page

    out, logs = arguments.out, runs.find_logs(arguments.logs)
    prepare_output(out, logs)
    if out.suffix in (storage.LOG_SUFFIX, storage.META_SUFFIX, storage.DATA_SUFFIX):
        raise InputError(f"{out} is the name of a record; give the page one that ends in .html")
    page = html_page.page(runs.gather(logs))
    with whole_file(out) as partial:
        partial.write_bytes(page)
    print(out)
    return 0
