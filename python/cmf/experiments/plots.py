"""Draws curves in a style fit for print. A scheme looks the same in every picture."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..files import whole_file
from .curves import BOUND, Curve


class Look(NamedTuple):
    label: str
    colour: str
    marker: str
    width: float = 1.2


# Okabe and Ito's colours, which the colour-blind can tell apart. Markers serve in grey.
_LOOKS = {
    BOUND: Look("Bound", "0.72", "", width=4),
    "m-cmf": Look("M-CMF", "#0072B2", "o"),
    "a-cmf": Look("A-CMF", "#D55E00", "s"),
    "a-cmf-paper": Look("A-CMF, as in the paper", "#E69F00", "<"),
    "a-cmf-total": Look("A-CMF, total limit", "#882255", "D"),
    "af": Look("AF", "#009E73", "^"),
    "df2": Look("Two-step DF", "#CC79A7", "v"),
    "df2-joint": Look("Two-step DF, joint", "#56B4E9", "x"),
    "df3": Look("Three-step DF", "#999933", "p"),
    "df4": Look("Four-step routing", "#777777", "+"),
    "a-cmf-af": Look("A-CMF or AF", "#661100", "P"),
    "df2-joint-af": Look("Two-step DF, joint, or AF", "#117733", "1"),
}
_ITERATIVE_LOOKS = {
    "a-cmf": Look("A-CMF, Algorithm 1", "#E69F00", "<"),
    "a-cmf-total": Look("A-CMF, total limit, Algorithm 1", "#332288", ">"),
}
_PLUGIN_LOOKS = (("#000000", "*"), ("#E69F00", "h"), ("#332288", "d"), ("#44AA99", "X"))
_AXIS_LABELS = {
    "outage": "Outage probability",
    "sum-rate": "Mean sum rate (bits per symbol, per round)",
    "ser": "Symbol error rate",
    "fer": "Share of rounds that fail",
    "goodput": "Goodput (bits per channel use)",
}
_DASHES = ("-", "--", ":", "-.")
_MARKERS_PER_CURVE = 6
_STYLE: dict = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.titlesize": 11,
    "legend.fontsize": 9.5,
    "legend.framealpha": 0.95,
    "legend.edgecolor": "0.85",
    "lines.markersize": 5,
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
}


class Panel(NamedTuple):
    """One pair of axes. Each named group of curves has its own dashes."""

    title: str
    groups: dict[str, list[Curve]]
    floor: float | None = None
    """The lowest probability to show."""


def look_of(curve: Curve) -> Look:
    if curve.sweep.method == "iterative" and curve.scheme in _ITERATIVE_LOOKS:
        return _ITERATIVE_LOOKS[curve.scheme]
    return look_of_scheme(curve.scheme, curve.sweep.schemes)


def look_of_scheme(name: str, among: Sequence[str]) -> Look:
    """A plugin's scheme takes its look from its place ``among`` the others of the picture."""
    if name in _LOOKS:
        return _LOOKS[name]
    place = [other for other in among if other not in _LOOKS].index(name)
    return Look(name, *_PLUGIN_LOOKS[place % len(_PLUGIN_LOOKS)])


def by_relays(curves: Sequence[Curve]) -> dict[str, list[Curve]]:
    return {
        f"$M$ = {relays}": [curve for curve in curves if curve.relays == relays]
        for relays in sorted({curve.relays for curve in curves})
    }


def sweep_panel(curves: Sequence[Curve]) -> Panel:
    """The curves of one sweep, under a title that gives its settings."""
    sweep, groups = curves[0].sweep, by_relays(curves)
    facts = [f"{sweep.channel} channel", *(groups if len(groups) == 1 else ())]
    if sweep.link == "waveform":
        facts.append(f"waveform at {sweep.place(curves[0].relays).samp_rate / 1e6:g} MS/s")
    if sweep.reads("target"):
        facts.append(f"target rate {sweep.target:g}")
    if sweep.coded:
        facts.append(f"{sweep.code} rate {sweep.rate:g}, {sweep.length} frames".strip())
    return Panel(", ".join(facts), groups)


def save_plot(panels: Sequence[Panel], *paths: Path) -> None:
    """Draw the panels side by side, and save them in the format that each path's suffix names."""
    with figure_for(paths, 0.8 + 4.8 * len(panels), 4.2) as figure:
        for column, panel in enumerate(panels, start=1):
            _draw_panel(figure.add_subplot(1, len(panels), column), panel)


@contextlib.contextmanager
def figure_for(paths: Sequence[Path], width: float, height: float) -> Iterator[Figure]:
    """A figure of so many inches, which is saved to every path once it has been drawn."""
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        for path in paths:
            kind = path.suffix[1:].lower()
            undated = {"CreationDate": None} if kind == "pdf" else None
            with whole_file(path) as scratch:
                figure.savefig(scratch, format=kind, dpi=160, metadata=undated)


def _draw_panel(axes: Axes, panel: Panel) -> None:
    curves = [curve for group in panel.groups.values() for curve in group]
    looks = list(dict.fromkeys(map(look_of, curves)))
    dashes = dict(zip(panel.groups, itertools.cycle(_DASHES)))
    # A logarithmic axis has no place for a sweep in which nothing failed.
    logarithmic = any(
        curve.is_probability and mean.value > 0 for curve in curves for mean in curve.estimates
    )
    for name, group in panel.groups.items():
        for curve in group:
            _draw_curve(axes, curve, dashes[name], looks.index(look_of(curve)), logarithmic)

    keys = [Line2D([], [], label=look.label, **line_style(look)) for look in looks]
    if len(dashes) > 1:
        keys += [
            Line2D([], [], color="k", lw=1, ls=dash, label=name) for name, dash in dashes.items()
        ]
    axes.legend(handles=keys, loc="lower left" if curves[0].is_probability else "upper left")
    axes.set(title=panel.title, xlabel="SNR (dB)", ylabel=_AXIS_LABELS[curves[0].sweep.metric])
    axes.margins(x=0)
    axes.grid(which="major", color="0.85", linewidth=0.6)
    if logarithmic:
        axes.set_yscale("log")
        axes.set_ylim(panel.floor, min(axes.get_ylim()[1], 1))
        axes.grid(which="minor", color="0.94", linewidth=0.4)
    else:
        axes.set_ylim(bottom=0)


def _draw_curve(axes: Axes, curve: Curve, dash: str, order: int, logarithmic: bool) -> None:
    snr_db, value, low, high = np.array(
        sorted((snr, *mean) for snr, mean in zip(curve.sweep.snrs_db, curve.estimates, strict=True))
    ).T
    if logarithmic:
        value, low, high = np.where(value > 0, [value, low, high], np.nan)
    look = look_of(curve)
    stride = max(len(snr_db) // _MARKERS_PER_CURVE, 1)
    axes.fill_between(snr_db, low, high, color=look.colour, alpha=0.15, linewidth=0)
    axes.plot(
        snr_db,
        value,
        linestyle="-" if curve.scheme == BOUND else dash,
        markevery=(order % stride, stride),  # Staggered, so that curves that coincide all show.
        **line_style(look),
    )


def line_style(look: Look) -> dict:
    return {"color": look.colour, "marker": look.marker, "lw": look.width, "fillstyle": "none"}
