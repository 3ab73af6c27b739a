"""A report's plots, as SVG. They show numbers and known words only; names are left to the page."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from .colours import colour
from .prediction import TRIALS, Model
from .statistics import MARGIN_STEP, WIDEST_MARGIN, Share, Statistics

_MOST_EQUATIONS = 8
_CURVE_STEP_DB = 2
_STYLE: dict = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "grid.color": "0.9",
    "svg.hashsalt": "cmf",  # The same logs give the same page.
}


@dataclass
class ChartedRun:
    """A run's place in a report."""

    number: int
    statistics: Statistics
    model: Model | None = None
    snr_db: float = 0.0
    predicted_outage: float | None = None


def svg(draw: Callable[[Axes, Any], None], subject: Any) -> bytes:
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(5.2, 3.2), layout="constrained")
        draw(figure.add_subplot(), subject)
        picture = io.BytesIO()
        figure.savefig(picture, format="svg", metadata={"Date": None})
    return picture.getvalue()


def _mark(axes: Axes, places: Sequence[float], shares: Sequence[Share], **style: Any) -> None:
    value, low, high = np.array([share.estimate() for share in shares]).T
    axes.errorbar(
        places, value, np.array([value - low, high - value]), fmt="o", ms=5, capsize=2, **style
    )


def _legend_above(axes: Axes) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncol=3, columnspacing=1, borderpad=0)


def _by_run(axes: Axes, entries: Sequence[ChartedRun]) -> None:
    axes.set_xticks(range(len(entries)), [str(entry.number) for entry in entries])
    axes.set(xlabel="Run", xlim=(-0.7, len(entries) - 0.3))
    axes.set_ylim(bottom=0)
    axes.grid(axis="y")


def goodput_of_runs(axes: Axes, entries: Sequence[ChartedRun]) -> None:
    """Per channel use, unless some run does not say how long its rounds are."""
    uses = [entry.statistics.channel_uses_a_round or 0 for entry in entries]
    bits = np.array([entry.statistics.bits_a_round for entry in entries])
    axes.bar(range(len(entries)), bits / uses if all(uses) else bits, 0.6, color=colour(0))
    axes.set_ylabel("Bits a channel use" if all(uses) else "Bits a round")
    _by_run(axes, entries)


def failures_of_runs(axes: Axes, entries: Sequence[ChartedRun]) -> None:
    places = np.arange(len(entries))
    shares = [entry.statistics.failures for entry in entries]
    _mark(axes, list(places - 0.15), shares, color="k", label="Measured")
    outages = [entry.statistics.outages for entry in entries]
    theories = (
        ("Theory, logged gains", "s", [s.count / s.of if s.of else None for s in outages]),
        ("Theory, model", "D", [entry.predicted_outage for entry in entries]),
    )
    for index, (label, marker, values) in enumerate(theories):
        if any(value is not None for value in values):
            heights = np.array(values, float)
            style: dict[str, Any] = {
                "color": colour(index),
                "label": label,
                "ms": 5,
                "clip_on": False,
            }
            axes.plot(places + 0.15 * index, heights, marker, **style)
    axes.set_ylabel("Rounds that fail")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _by_run(axes, entries)
    _legend_above(axes)


def failures_by_snr(axes: Axes, entries: Sequence[ChartedRun]) -> None:
    """A run with no failure is drawn as a triangle at the top of its interval."""
    snrs = [entry.snr_db for entry in entries]
    grid = np.arange(min(snrs) - 6, max(snrs) + 6.1, _CURVE_STEP_DB).clip(-100, 100)
    floor = 4 / TRIALS
    for index, model in enumerate(dict.fromkeys(entry.model for entry in entries if entry.model)):
        runs = [entry for entry in entries if entry.model == model]
        tint = colour(index)
        outages = np.array([model.outage(float(snr)) for snr in grid])
        axes.plot(grid, np.maximum(outages, floor / 100), color=tint, lw=1.2)
        for run in runs:
            failures = run.statistics.failures
            height = failures.estimate().value or failures.estimate().high
            if failures.count:
                _mark(axes, [run.snr_db], [failures], color=tint)
            else:
                axes.plot(run.snr_db, height, "v", color=tint)
            place: dict[str, Any] = {"xytext": (6, 3), "textcoords": "offset points"}
            axes.annotate(str(run.number), (run.snr_db, height), color=tint, **place)
            floor = min(floor, height / 2)
    axes.set(xlabel="SNR (dB)", ylabel="Rounds that fail", ylim=(floor, 1.3), yscale="log")
    axes.grid()


def goodput_by_round(axes: Axes, statistics: Statistics) -> None:
    edges = np.arange(len(statistics.spells) + 1) * statistics.spell_rounds
    edges[-1] = statistics.rounds
    uses = statistics.channel_uses_a_round
    goodput = np.array(statistics.spells, float) / np.diff(edges) / (uses or 1)
    axes.stairs(goodput, edges, fill=True, color=colour(0), alpha=0.25)
    axes.stairs(goodput, edges, color=colour(0), baseline=None, lw=1.2)
    axes.set(xlabel="Round", ylabel="Bits a channel use" if uses else "Bits a round")
    axes.set(xlim=(0, statistics.rounds), ylim=(0, None))
    axes.grid(axis="y")


def failures_by_margin(axes: Axes, statistics: Statistics) -> None:
    steps = sorted(statistics.by_margin)
    middles = [(step + 0.5) * MARGIN_STEP for step in steps]
    left = min(middles[0] - MARGIN_STEP, -1)
    axes.plot([left, 0, 0, WIDEST_MARGIN], [1, 1, 0, 0], color="0.7", lw=3, label="Theory")
    shares = [statistics.by_margin[step] for step in steps]
    _mark(axes, middles, shares, color="k", label="Measured")
    axes.set(xlabel="Best relay's rate above the code's (bits a symbol)", ylabel="Rounds that fail")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid()
    _legend_above(axes)


def equations(axes: Axes, statistics: Statistics) -> None:
    total = statistics.equations.total()
    counts = dict(statistics.equations.most_common(_MOST_EQUATIONS))
    if rest := total - sum(counts.values()):
        counts["others"] = counts.get("others", 0) + rest
    bars = axes.barh(list(counts), np.array(list(counts.values())) / total, color=colour(0))
    axes.bar_label(bars, list(counts.values()), padding=3)
    axes.set(xlabel="Broadcasts", ylim=(max(len(counts), 4) - 0.4, -0.6))
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.margins(x=0.1)
    axes.grid(axis="x")


def relay_shares(axes: Axes, statistics: Statistics) -> None:
    relays = np.array(statistics.relays)
    kinds = ((-0.19, "Decoded", statistics.decoded, 0.35), (0.19, "Won", statistics.wins, 1))
    for shift, label, counts, alpha in kinds:
        shares = [counts[relay] / statistics.rounds for relay in relays]
        colours = [colour(relay) for relay in relays]
        bars = axes.bar(relays + shift, shares, 0.36, color=colours, alpha=alpha, label=label)
        axes.bar_label(bars, [counts[relay] for relay in relays], padding=2, fontsize=9)
    axes.set(xlabel="Relay", ylabel="Rounds", xticks=relays, ylim=(0, 1.08))
    axes.set_xlim(relays[0] - 0.7, relays[-1] + 0.7)
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5]))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(axis="y")
    _legend_above(axes)
