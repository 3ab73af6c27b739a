"""The paper's Figs. 2 to 9, and the coded link beside its outage curves."""

import dataclasses
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ..units import to_db
from .curves import Curve, bound_curve, write_csv
from .plots import Panel, by_relays, save_plot
from .settings import Sweep
from .sweep import run_sweep
from .workers import Workers

_CMF = ("m-cmf", "a-cmf")
_RIVALS = ("df2", "df2-joint", "df3", "af")
_BOTH_LIMITS = ("a-cmf", "a-cmf-total")


class Runner(NamedTuple):
    """How the figures' sweeps are run."""

    workers: Workers
    effort: float = 1.0
    """A factor on every number of trials and of errors."""
    seed: int = 0
    progress_label: str | None = None

    def measure(self, sweep: Sweep) -> list[Curve]:
        scaled = dataclasses.replace(
            sweep,
            trials=math.ceil(sweep.trials * self.effort),
            errors=sweep.errors and math.ceil(sweep.errors * self.effort),
            seed=self.seed,
        )
        return run_sweep(scaled, self.workers, progress_label=self.progress_label)

    def compare(self, sweep: Sweep) -> list[Curve]:
        """The bound, the sweep, and A-CMF once more as the paper's Algorithm 1 has it."""
        bounds = [bound_curve(sweep, relays) for relays in sweep.relays]
        aligned = tuple(scheme for scheme in sweep.schemes if scheme in _BOTH_LIMITS)
        iterated = dataclasses.replace(sweep, schemes=aligned, method="iterative")
        curves = self.measure(sweep)
        proposed = [curve for curve in curves if curve.scheme not in _RIVALS]
        rivals = [curve for curve in curves if curve.scheme in _RIVALS]
        return [*bounds, *proposed, *self.measure(iterated), *rivals]


def _snrs(start: int, stop: int, step: int = 2) -> tuple[float, ...]:
    return tuple(map(float, range(start, stop + 1, step)))


def _outage(schemes: tuple[str, ...], **settings: Any) -> Sweep:
    return Sweep("outage", schemes, _snrs(0, 24), trials=400_000, errors=10_000, **settings)


def _sum_rate(schemes: tuple[str, ...], top_db: int = 40, **settings: Any) -> Sweep:
    return Sweep("sum-rate", schemes, _snrs(0, top_db), trials=40_000, **settings)


def _fig2(runner: Runner) -> list[Panel]:
    curves = runner.compare(_outage(_CMF, relays=(1, 2, 3)))
    return [Panel("Real Rayleigh fading, target rate 1", by_relays(curves), floor=2e-4)]


def _fig3(runner: Runner) -> list[Panel]:
    return [
        Panel("Real Rayleigh fading", by_relays(runner.compare(_sum_rate(_CMF, relays=(1, 2)))))
    ]


def _fig4(runner: Runner) -> list[Panel]:
    sweep = Sweep("ser", (*_CMF, "df2", "af"), _snrs(0, 24), (1,), trials=400_000, errors=8000)
    return [Panel("Uncoded BPSK, real Rayleigh fading, $M$ = 1", {"": runner.measure(sweep)})]


def _fig5(runner: Runner) -> list[Panel]:
    curves = runner.compare(_outage((*_CMF, *_RIVALS)))
    return [Panel("Real Rayleigh fading, $M$ = 2, target rate 1", {"": curves}, floor=2e-4)]


def _fig6(runner: Runner) -> list[Panel]:
    curves = runner.compare(_sum_rate((*_CMF, *_RIVALS)))
    return [Panel("Real Rayleigh fading, $M$ = 2", {"": curves})]


def _fig7(runner: Runner) -> list[Panel]:
    # With Pr = 2P the downlink can carry whatever the relay computes, as the paper assumes.
    panels = []
    for title, boost in [("$P_r = 2P$", to_db(2)), ("$P_r = P$", 0.0)]:
        sweep = _sum_rate(_BOTH_LIMITS, top_db=24, relays=(1, 2), relay_boost_db=boost)
        curves = runner.compare(sweep)[len(sweep.relays) :]  # (57) is for the per-user limit.
        panels.append(Panel(f"Real Rayleigh fading, {title}", by_relays(curves)))
    return panels


def _fig8(runner: Runner) -> list[Panel]:
    curves = runner.compare(_outage((*_CMF, *_RIVALS), channel="complex"))
    return [Panel("Complex Gaussian fading, $M$ = 2, target rate 1", {"": curves}, floor=2e-4)]


def _fig9(runner: Runner) -> list[Panel]:
    groups = {
        f"Δ = {delta:g}": runner.measure(
            _outage((*_CMF, "df2"), variances=(1 + delta / 2, 1 - delta / 2))
        )
        for delta in (0.5, 1.0, 1.5)
    }
    return [Panel("Real Rayleigh fading, $M$ = 2, variances 1 ± Δ/2", groups, floor=2e-4)]


def _coded(runner: Runner) -> list[Panel]:
    panels = []
    for title, channel, rate, snrs_db in [
        ("Real Rayleigh fading", "rayleigh", 1, _snrs(6, 20)),
        ("Complex Gaussian fading", "complex", 3, _snrs(16, 30)),
    ]:
        link = Sweep(
            "fer", (*_CMF, "df2"), snrs_db, channel=channel, rate=rate, trials=2000, errors=60
        )
        formulas = Sweep("outage", link.schemes, snrs_db, channel=channel, target=rate)
        groups = {"coded link": runner.measure(link), "outage formula": runner.measure(formulas)}
        panels.append(Panel(f"{title}, $M$ = 2, rate {rate}, short frames", groups, floor=1e-3))
    return panels


class Recipe(NamedTuple):
    panels: Callable[[Runner], list[Panel]]
    level: float
    """The value at which the curves' SNRs are compared."""


FIGURES = {
    "fig2": Recipe(_fig2, 0.01),
    "fig3": Recipe(_fig3, 8),
    "fig4": Recipe(_fig4, 0.02),
    "fig5": Recipe(_fig5, 0.01),
    "fig6": Recipe(_fig6, 8),
    "fig7": Recipe(_fig7, 8),
    "fig8": Recipe(_fig8, 0.01),
    "fig9": Recipe(_fig9, 0.01),
    "coded": Recipe(_coded, 0.01),
}


def figure_paths(directory: Path, name: str) -> list[Path]:
    return [directory / f"{name}.{suffix}" for suffix in ("csv", "png", "pdf")]


def make_figure(directory: Path, name: str, runner: Runner) -> list[Panel]:
    """Measure one figure, and write its data and pictures."""
    panels = FIGURES[name].panels(runner)
    data, *pictures = figure_paths(directory, name)
    write_csv(data, (c for panel in panels for group in panel.groups.values() for c in group))
    save_plot(panels, *pictures)
    return panels
