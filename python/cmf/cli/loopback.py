"""``cmf loopback``: two files cross through simulated relays."""

import argparse
import dataclasses
import json
import typing
from pathlib import Path

from ..errors import InputError, RunError
from . import air_options, options

if typing.TYPE_CHECKING:
    from ..flowgraphs.loopback.exchange import Summary
    from ..flowgraphs.loopback.request import LoopbackRequest


def _table(text: str) -> tuple[tuple[float, ...], ...]:
    return tuple(options.list_of(options.number)(row) for row in text.split("/"))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for user in "AB":
        parser.add_argument(
            f"file_{user.lower()}",
            type=options.input_file,
            metavar=f"FILE_{user}",
            help=f"what user {user} sends; - is standard input",
        )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="gets from_a and from_b"
    )
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    parser.add_argument(
        "--record", type=Path, metavar="DIR", help="gets each node's log, and each relay's samples"
    )
    parser.add_argument(
        "--gui", action="store_true", help="show the live view, and never run out of patience"
    )

    add = options.group(parser, "relaying")
    add(
        "--scheme",
        "m-cmf",
        "m-cmf, a-cmf, a-cmf-af, a-cmf-total, af, df2, df2-joint, df2-joint-af, df3 or df4",
        type=options.name,
        metavar="NAME",
    )
    add(
        "--rate",
        1,
        "0.5 to 8 bits a symbol in steps of 0.5, or auto",
        type=options.rate,
        metavar="R",
    )
    kinds = options.with_plugins("code", ("auto", "lattice", "nested", "guarded"))
    add("--code", "auto", "the kind of code; with auto, user A picks the best", choices=kinds)
    add("--length", "short", "1024 or 4096 symbols a frame", choices=("short", "long"))
    add("--fft-size", 0, "64 to 512; 0 is four prefixes", type=options.whole_number, metavar="N")
    add(
        "--prefix", 0, "16 to 128; 0 suits the sample rate", type=options.samples, metavar="SAMPLES"
    )
    add("--front-end", "exact", "the relay's likelihoods", choices=("exact", "modulo"))
    add(
        "--patience",
        500,
        "give up after so many rounds without progress; 0: never",
        type=options.whole_number,
        metavar="N",
    )

    air_options.adder(parser, "link")(
        "--link",
        "symbol, or waveform for a scenario, a room or a radio",
        "the paper's model, or samples",
        choices=("symbol", "waveform", "virtual-usrp"),
    )
    add = options.group(parser, "channel")
    add("--snr", 15, "of a link with no loss", type=options.decibels, metavar="DB")
    add(
        "--powers",
        "0,0,0",
        "P1, P2 and Pr in dB above the SNR",
        type=options.list_of(options.decibels),
        metavar="A,B,R",
    )
    add("--variances", "1", "one for all, A,B, or A,B/A,B/... by relay", type=_table, metavar="V")
    add("--flag-loss", 0, "on the symbol link", type=options.share, metavar="CHANCE")
    add("--seed", 0, "the same seed gives the same run", type=options.whole_number, metavar="N")

    air_options.add_arguments(
        parser, "rayleigh", "at 0 a room is still, and block fading is by round"
    )


def _plan(arguments: argparse.Namespace) -> "LoopbackRequest":
    from ..flowgraphs.loopback.request import LoopbackRequest

    scenario = air_options.scenario_from(arguments, "rayleigh")
    flags = air_options.needing_samples(arguments)
    link = getattr(arguments, "link", "waveform" if flags else "symbol")
    if flags and link == "symbol":
        raise InputError(f"{flags[0]} needs samples; use --link waveform")
    settings = scenario.settings(
        arguments.scheme,
        arguments.rate,
        arguments.length,
        code=arguments.code,
        fft_size=arguments.fft_size,
        prefix=arguments.prefix,
    )
    return LoopbackRequest(
        files=(arguments.file_a, arguments.file_b),
        out=arguments.out,
        link=link,
        settings=settings,
        scenario=scenario,
        snr_db=arguments.snr,
        powers_db=arguments.powers,
        variances=arguments.variances,
        front_end=arguments.front_end,
        flag_loss=arguments.flag_loss,
        patience=0 if arguments.gui else arguments.patience,
        seed=arguments.seed,
        record=arguments.record,
        gui=arguments.gui,
    )


def _describe(plan: "LoopbackRequest", summary: "Summary") -> str:
    unit = "symbol" if plan.link == "symbol" else "sample"
    share = summary.failed_rounds / max(summary.rounds, 1)
    goodput = summary.delivered_bits / max(summary.channel_uses, 1)
    lines = [
        f"Rounds     {summary.rounds}, of which {summary.failed_rounds} failed ({share:.1%})",
        f"Goodput    {goodput:.3f} bits a {unit} of air time",
        f"Wins       {', '.join(f'relay {i}: {n}' for i, n in enumerate(summary.wins))}",
    ]
    if summary.collisions:
        lines.append(f"Collisions {summary.collisions} rounds with more than one broadcast")
    if summary.complete:
        lines += [f"Delivered  {path} ({path.stat().st_size} bytes)" for path in plan.outputs]
    if plan.record is not None:
        lines.append(f"Recorded   {plan.record}")
    return "\n".join(lines)


def run(arguments: argparse.Namespace) -> int:
    from ..flowgraphs.loopback.exchange import exchange_files

    plan = _plan(arguments)
    summary = exchange_files(plan)
    print(json.dumps(dataclasses.asdict(summary)) if arguments.json else _describe(plan, summary))
    if not summary.complete:
        raise RunError("the files did not cross, so neither was written")
    return 0
