"""Scoreboards as CSV, and as text for a terminal."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...files import whole_file
from ...modem.settings import numerology_of
from ...protocol.rate_control import AUTO
from ..curves import cell_text
from ..tally import Estimate
from .comparison import APART, family_of
from .results import Score, Scoreboard

_LATE_SHARE = 0.1

CSV_FORMAT = 1
COLUMNS = (
    *("scenario", "metric", "snr_db", "scheme", "family", "rate", "code", "baseline"),
    *("value", "low", "high", "code_bits", "frames_lost", "draws", "rounds", "late_draws"),
    *(
        "length",
        "radios",
        "samp_rate",
        "latency",
        "fft_size",
        "prefix",
        "effort",
        "settle",
        "seed",
        "format",
    ),
)


def _rows(board: Scoreboard) -> Iterator[dict[str, object]]:
    for score in board.scores:
        facts = {name: value for name, value in vars(score).items() if name != "goodput"}
        family = family_of(score.scheme)
        yield {"metric": "goodput", "family": family, **facts, **score.goodput._asdict()}
    for ratio in board.ratios:
        ours = ratio.ours
        names = {"scheme": ours.scheme, "baseline": ratio.baseline.scheme}
        place = {"snr_db": ours.snr_db, "draws": ours.draws}
        yield {"metric": "ratio", **names, **place, **ratio.estimate._asdict()}
    if mean := board.mean_ratio:
        yield {"metric": "mean-ratio", **mean._asdict()}


def write_csv(path: Path, boards: Sequence[Scoreboard]) -> None:
    with whole_file(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        writer.writeheader()
        for board in boards:
            comparison, scenario = board.comparison, board.comparison.scenario
            numerology = numerology_of(scenario.settings(**comparison.numerology))
            settings = {
                "scenario": scenario.name,
                "radios": tuple(radio.name for radio in scenario.radios),
                "samp_rate": scenario.samp_rate,
                "latency": scenario.latency,
                "fft_size": numerology.size,
                "prefix": numerology.prefix,
                "format": CSV_FORMAT,
                **{key: getattr(comparison, key) for key in ("length", "effort", "settle", "seed")},
            }
            for row in _rows(board):
                writer.writerow({name: cell_text(cell) for name, cell in (row | settings).items()})


def with_margin(estimate: Estimate) -> str:
    """The value, and the distance to the further end of its interval."""
    value, low, high = estimate
    return f"{value:.2f} ±{max(value - low, high - value):.2f}"


def title_of(board: Scoreboard) -> str:
    scenario = board.comparison.scenario
    radios = ", ".join(dict.fromkeys(radio.name for radio in scenario.radios))
    return f"{scenario.name}: {board.comparison.length} frames, {radios} radios"


def _row_name(score: Score) -> str:
    marks = "*" * (family_of(score.scheme) == APART) + ", auto" * (score.rate == AUTO)
    return score.scheme + marks


def as_text(board: Scoreboard) -> str:
    table = {"": [f"{snr_db:g} dB" for snr_db in board.comparison.snrs_db]}
    for score in board.scores:
        rate = "" if score.rate == AUTO else f" @{score.rate:g} {score.code}"
        table.setdefault(_row_name(score), []).append(with_margin(score.goodput) + rate)
    if board.ratios:
        table["Ratio"] = [with_margin(ratio.estimate) for ratio in board.ratios]
        table["  of"] = [f"{each.ours.scheme} / {each.baseline.scheme}" for each in board.ratios]
    rows = [[name, *cells] for name, cells in table.items()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [f"{title_of(board)}. Payload bits a sample, both ways, @ the best code"]
    lines += ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    if mean := board.mean_ratio:
        lines.append(f"Geometric mean of the ratios: {with_margin(mean)}")
    if any("*" in name for name in table):
        lines.append("* Left out of the ratio.")
    return "\n".join(lines)


def doubts(board: Scoreboard) -> Iterator[str]:
    """What a reader should know before trusting the ratios."""
    for ratio in board.ratios:
        value, _, high = ratio.estimate
        if not high - value <= board.comparison.precision:
            yield (
                f"at {ratio.ours.snr_db:g} dB the draws ran out with the ratio at "
                f"{with_margin(ratio.estimate)}; more --effort narrows it"
            )
        for score in (ratio.ours, ratio.baseline):
            if score.late_draws > _LATE_SHARE * score.draws:
                yield (
                    f"at {score.snr_db:g} dB {score.scheme} had not joined in {score.late_draws} "
                    f"of {score.draws} draws; see whether --settle 2 changes its goodput"
                )
