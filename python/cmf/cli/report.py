"""``cmf report``: logs as one HTML page, or their totals as JSON."""

import argparse
import json
from pathlib import Path

from ..errors import InputError
from ..files import prepare_output, whole_file

_JSON_FORMAT = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "logs", type=Path, nargs="+", metavar="LOG", help="a log, or a directory of a run's logs"
    )
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="(default: report.html, or no page with --json)"
    )
    parser.add_argument("--json", action="store_true", help="print each run's totals as JSON")


def run(arguments: argparse.Namespace) -> int:
    from ..logs import runs, storage
    from ..report.statistics import Statistics

    logs = runs.find_logs(arguments.logs)
    out = arguments.out or (None if arguments.json else Path("report.html"))
    if out:
        prepare_output(out, logs)
        if out.suffix in (storage.LOG_SUFFIX, storage.META_SUFFIX, storage.DATA_SUFFIX):
            raise InputError(f"{out} is the name of a record; give the page one that ends in .html")
    counted = [Statistics(run) for run in runs.gather(logs)]
    if out:
        from ..report import html_page

        page = html_page.page(counted)
        with whole_file(out) as partial:
            partial.write_bytes(page)
    totals = {"format": _JSON_FORMAT, "runs": [statistics.summary() for statistics in counted]}
    print(json.dumps(totals) if arguments.json else out)
    return 0
