"""``cmf bench``: speed and memory, all in one run on one core."""

import argparse
import json
import os
from typing import Any

from ..errors import check_number
from . import options

_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    add = options.group(parser, "effort")
    add("--seconds", 0.5, "to time each figure for", type=options.seconds, metavar="S")


def _table(results: dict[str, Any]) -> str:
    ecv, viterbi = results["ecv_searches_per_second"], results["viterbi_bits_per_second"]
    lines = [
        "Complex ECV searches, millions a second",
        f"  best_ecv at 10 dB {ecv['at_10_db'] / 1e6:9.2f}",
        f"  best_ecv at 60 dB {ecv['at_60_db'] / 1e6:9.2f}",
        f"  NumPy, exhaustive {ecv['numpy_exhaustive'] / 1e6:9.2f}",
        "",
        "Information Mbit/s on long frames, 4 dB above the threshold",
        "  rate    encode  likelihoods  decode_equation  of Viterbi  decoded",
    ]
    lines += [
        f"  {row['rate']:<4g}{row['encode'] / 1e6:10.1f}{row['likelihoods'] / 1e6:13.1f}"
        f"{row['decode_equation'] / 1e6:17.1f}{row['decode_equation'] / viterbi:12.2f}"
        f"{row['decoded_share']:9.0%}"
        for row in results["code_bits_per_second"]
    ]
    lines += [
        f"  GNU Radio's K=7 Viterbi decoder: {viterbi / 1e6:.1f}",
        "",
        "Whole nodes on recorded air: rate 1, long frames, 2 relays, 20 dB",
        "  node    MS/s  turnaround, ms: median   99th  ready, s  peak MB  decoded",
    ]
    lines += [
        f"  {role:<5}{row['samples_per_second'] / 1e6:7.1f}{row['turnaround_median'] * 1e3:24.2f}"
        f"{row['turnaround_99th'] * 1e3:7.2f}{row['ready_seconds']:10.1f}"
        f"{row['peak_memory_bytes'] / 1e6:9.0f}{row['decoded_share']:9.0%}"
        for role, row in results["nodes"].items()
    ]
    return "\n".join(lines)


def run(arguments: argparse.Namespace) -> int:
    seconds = check_number("seconds", arguments.seconds, 0.001, 10)
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # Before any library starts threads.
    from ..experiments import kernel_speed
    from ..flowgraphs import node_speed

    results = {
        "version": _VERSION,
        "ecv_searches_per_second": kernel_speed.ecv_searches(seconds),
        "code_bits_per_second": kernel_speed.code_speeds(seconds),
        "viterbi_bits_per_second": node_speed.viterbi_speed(seconds),
        "nodes": node_speed.node_speeds(rounds=50 + int(1000 * seconds)),
    }
    print(json.dumps(results) if arguments.json else _table(results))
    return 0
