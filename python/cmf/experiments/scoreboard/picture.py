"""Draws scoreboards: each scenario's goodputs, above its ratios."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...protocol.rate_control import AUTO
from .. import plots
from ..tally import Estimate
from .comparison import APART, family_of
from .results import Scoreboard
from .tables import title_of, with_margin


def save_picture(boards: Sequence[Scoreboard], *paths: Path) -> None:
    with plots.figure_for(paths, 2.4 + 3.6 * len(boards), 5.4) as figure:
        grid = figure.subplots(
            2, len(boards), sharex="col", squeeze=False, gridspec_kw={"height_ratios": (5, 2)}
        )
        for board, (above, below) in zip(boards, grid.T, strict=True):
            _draw_goodputs(above, board)
            _draw_ratios(below, board)
        grid[0, 0].set_ylabel("Goodput, both ways (bits per sample)")
        grid[1, 0].set_ylabel("Best CF / best baseline")
        grid[0, -1].legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)


def _draw_points(axes: Axes, points: list[tuple[float, Estimate]], **style: Any) -> None:
    table = np.array(sorted((snr_db, *estimate) for snr_db, estimate in points))
    snr_db, value, low, high = np.where(np.isfinite(table), table, np.nan).T
    axes.errorbar(snr_db, value, np.array([value - low, high - value]), capsize=2, **style)


def _draw_goodputs(axes: Axes, board: Scoreboard) -> None:
    lines: dict[tuple[str, bool], list[tuple[float, Estimate]]] = {}
    for score in board.scores:
        lines.setdefault((score.scheme, score.rate == AUTO), []).append(
            (score.snr_db, score.goodput)
        )
    for (scheme, adaptive), points in lines.items():
        look = plots.look_of_scheme(scheme, board.comparison.schemes)
        dash = ":" if adaptive else "--" if family_of(scheme) == APART else "-"
        label = look.label + ", auto" * adaptive
        _draw_points(axes, points, ls=dash, label=label, **plots.line_style(look))
    axes.set_title(title_of(board), parse_math=False)
    axes.set_ylim(bottom=0)
    axes.grid(color="0.85", linewidth=0.6)


def _draw_ratios(axes: Axes, board: Scoreboard) -> None:
    axes.axhline(1, color="0.5", linewidth=0.8)
    if mean := board.mean_ratio:
        points = [(ratio.ours.snr_db, ratio.estimate) for ratio in board.ratios]
        _draw_points(axes, points, color="k", marker="o", lw=1.2)
        axes.set_title(f"Geometric mean {with_margin(mean)}")
    axes.set_xlabel("SNR (dB)")
    axes.grid(color="0.85", linewidth=0.6)
