"""``cmf bench``: speed and memory, all in one run, beside a yardstick."""

import argparse
import json
import os
from typing import Any

from ..errors import check_number, choose
from . import options

_VERSION = 1
_WIDE_RATE = 3.5  # The scoreboard's choice for long frames at 20 dB.
_WORKLOADS = {
    "long": "m-cmf, rate 1, long frames, 20 dB",
    "short": "m-cmf, rate 1, short frames, 20 dB",
    "high": "a-cmf in cable, rate 6, long frames, 26 dB",
    "wide": f"a-cmf in wide, rate {_WIDE_RATE:g}, long frames, 20 dB",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    add = options.group(parser, "effort")
    add("--seconds", 0.5, "to time each figure for", type=options.seconds, metavar="S")
    add("--nodes", ",".join(_WORKLOADS), "the airs to time whole nodes on", metavar="NAME[,NAME]")


def _table(results: dict[str, Any]) -> str:
    ecv, viterbi = results["ecv_searches_per_second"], results["viterbi_bits_per_second"]
    lines = [
        "Complex ECV searches, millions a second",
        f"  best_ecv at 10 dB {ecv['at_10_db'] / 1e6:9.2f}",
        f"  best_ecv at 60 dB {ecv['at_60_db'] / 1e6:9.2f}",
        f"  NumPy, exhaustive {ecv['numpy_exhaustive'] / 1e6:9.2f}",
        "",
        "Information Mbit/s on long frames, so many dB above the threshold",
        "  code     rate   dB    encode  likelihoods  decode_equation  of Viterbi  decoded",
    ]
    lines += [
        f"  {row['kind']:9}{row['rate']:<4g}{row['margin_db']:5.1f}{row['encode'] / 1e6:10.1f}"
        + (f"{row['likelihoods'] / 1e6:13.1f}" if row["likelihoods"] else " " * 13)
        + f"{row['decode_equation'] / 1e6:17.1f}{row['decode_equation'] / viterbi:12.2f}"
        f"{row['decoded_share']:9.0%}"
        for row in results["code_bits_per_second"]
    ]
    lines += [
        f"  GNU Radio's K=7 Viterbi decoder: {viterbi / 1e6:.1f}",
        "",
        "Whole nodes on recorded air. Two cores are timed by the wall's clock.",
        f"  {'':18}   MS/s  of Viterbi  turnaround, ms: median   99th  ready, s  peak MB  decoded",
    ]
    for name, nodes in results["workloads"].items():
        lines.append(f"  {_WORKLOADS[name]}")
        lines += [_node_line(role, row, viterbi) for role, row in nodes.items()]
    return "\n".join(lines)


def _node_line(role: str, row: dict[str, float], viterbi: float) -> str:
    speed = row["samples_per_second" if role in ("user", "relay") else "samples_per_wall_second"]
    return (
        f"    {role.replace('_', ' '):18}{speed / 1e6:5.1f}{speed / viterbi:12.3f}"
        f"{row['turnaround_median'] * 1e3:24.2f}{row['turnaround_99th'] * 1e3:7.2f}"
        f"{row['ready_seconds']:10.1f}{row['peak_memory_bytes'] / 1e6:9.0f}"
        f"{row['decoded_share']:9.0%}"
    )


def _time_nodes(name: str, rounds: int, processors: list[int]) -> dict[str, dict[str, float]]:
    from ..flowgraphs.node_speed import TWO_CORES, node_speeds
    from ..flowgraphs.recorded_air import Workload
    from ..modem.settings import Settings
    from ..simulation import load_scenario

    roles = ["user", "relay"]
    if name == "wide":
        workload = Workload(load_scenario(name).settings("a-cmf", _WIDE_RATE, "long"), name)
        roles += [TWO_CORES] if len(processors) > 1 else []
    elif name == "high":
        workload = Workload(load_scenario("cable").settings("a-cmf", 6, "long"), "cable", 26)
    else:
        workload = Workload(Settings(length=name))
    return node_speeds(rounds, workload, roles, processors)


def run(arguments: argparse.Namespace) -> int:
    seconds = check_number("seconds", arguments.seconds, 0.001, 10)
    names = [choose("nodes", name, _WORKLOADS) for name in arguments.nodes.split(",")]
    processors = sorted(os.sched_getaffinity(0), reverse=True)
    os.sched_setaffinity(0, processors[:1])  # Before any library starts threads.
    from ..experiments import kernel_speed
    from ..flowgraphs.node_speed import viterbi_speed

    rounds = 50 + int(1000 * seconds)
    results: dict[str, Any] = {
        "version": _VERSION,
        "ecv_searches_per_second": kernel_speed.ecv_searches(seconds),
        "code_bits_per_second": kernel_speed.code_speeds(seconds),
        "viterbi_bits_per_second": viterbi_speed(seconds),
        "workloads": {name: _time_nodes(name, rounds, processors) for name in names},
    }
    results["nodes"] = results["workloads"].get("long", {})
    print(json.dumps(results) if arguments.json else _table(results))
    return 0
