"""Runs a sweep: hands out batches, and adds up their results in a fixed order."""

import collections
import functools
import itertools
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from tqdm import tqdm

from . import checkpoint, metrics
from .curves import Curve
from .settings import Point, Sweep
from .tally import Tally
from .workers import THIS_PROCESS, Job, Workers

SECONDS_BETWEEN_SAVES = 2.0
_FORMULA_POINTS_PER_JOB = 16  # Enough to pay for drawing the channels, and still a brief job.


def run_sweep(
    sweep: Sweep,
    workers: Workers = THIS_PROCESS,
    checkpoint_path: Path | None = None,
    progress_label: str | None = None,
) -> list[Curve]:
    """Measure every point.

    Args:
        sweep: What to measure.
        workers: From ``workers.open_workers``. By default, this process alone.
        checkpoint_path: The run starts from this file if it exists, and keeps it up to date.
            Removing it, once the curves are safe, is left to the caller. By default there is none.
        progress_label: With one, a progress bar is shown on standard error. By default none is.

    Returns:
        A curve for each scheme and number of relays, with ``estimates`` in the order of the SNRs.

    >>> sweep = Sweep("sum-rate", ("df4",), snrs_db=(0.0,), channel="awgn", trials=10)
    >>> run_sweep(sweep)[0].estimates[0].value
    1.0
    """
    tallies = dict.fromkeys(sweep.points(), Tally())
    if checkpoint_path and checkpoint_path.exists():
        tallies = checkpoint.load(checkpoint_path, sweep)
    saved_at = time.monotonic()
    try:
        with _progress_bar(sweep, tallies, progress_label) as bar:
            for point, result in _results(sweep, tallies, workers):
                before = tallies[point]
                # Batches that were under way when a point ended do not count, so that the numbers
                # do not depend on how many workers there are.
                if not _ended(sweep, before):
                    tallies[point] = before.merged(result)
                    bar.update(_settled(sweep, tallies[point]) - before.trials)
                if checkpoint_path and time.monotonic() - saved_at >= SECONDS_BETWEEN_SAVES:
                    checkpoint.save(checkpoint_path, sweep, tallies)
                    saved_at = time.monotonic()
    finally:
        if checkpoint_path and any(tally.trials for tally in tallies.values()):
            checkpoint.save(checkpoint_path, sweep, tallies)
    return [
        _curve(sweep, *each, tallies) for each in itertools.product(sweep.schemes, sweep.relays)
    ]


def _ended(sweep: Sweep, tally: Tally) -> bool:
    enough_errors = sweep.errors is not None and tally.errors >= sweep.errors
    return enough_errors or tally.trials >= sweep.trials


def _settled(sweep: Sweep, tally: Tally) -> int:
    """The trials of a point that are done or no longer needed."""
    return sweep.trials if _ended(sweep, tally) else tally.trials


def _results(
    sweep: Sweep, tallies: dict[Point, Tally], workers: Workers
) -> Iterator[tuple[Point, Tally]]:
    """Each point's batches in order, while a bounded backlog keeps the workers busy."""
    started: collections.deque[tuple[list[Point], Job]] = collections.deque()
    batches = _batches(sweep, tallies)
    while True:
        for batch, points in itertools.islice(batches, workers.backlog - len(started)):
            job = functools.partial(metrics.measure_batch, sweep, batch, points)
            started.append((points, workers.start(job)))
        if not started:
            return
        points, result = started.popleft()
        yield from zip(points, result(), strict=True)


def _batches(sweep: Sweep, tallies: dict[Point, Tally]) -> Iterator[tuple[int, list[Point]]]:
    """The work that remains. It watches ``tallies``, and leaves out points as they end."""
    size = metrics.batch_size(sweep)
    per_job = 1 if sweep.coded else _FORMULA_POINTS_PER_JOB
    first = min(_settled(sweep, tally) for tally in tallies.values()) // size
    for batch in range(first, -(-sweep.trials // size)):
        unfinished = [point for point, tally in tallies.items() if not _ended(sweep, tally)]
        if not unfinished:
            return
        for relays in sweep.relays:
            due = [
                point
                for point in unfinished
                if point.relays == relays and tallies[point].trials <= batch * size
            ]
            for start in range(0, len(due), per_job):
                yield batch, due[start : start + per_job]


def _progress_bar(sweep: Sweep, tallies: dict[Point, Tally], label: str | None) -> tqdm:
    return tqdm(
        desc=label,
        total=len(tallies) * sweep.trials,
        initial=sum(_settled(sweep, tally) for tally in tallies.values()),
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
        mininterval=0.2 if sys.stderr.isatty() else 10,
        miniters=1,
        disable=label is None,
    )


def _curve(sweep: Sweep, scheme: str, relays: int, tallies: dict[Point, Tally]) -> Curve:
    points = [Point(scheme, relays, snr_db) for snr_db in sweep.snrs_db]
    estimates = [metrics.estimate(sweep, point, tallies[point]) for point in points]
    return Curve(sweep, scheme, relays, estimates, [tallies[point] for point in points])


def plot_curves(curves: list[Curve] | dict[str, list[Curve]], file: str | Path) -> None:
    """Draw curves of one metric, as ``cmf sweep`` does.

    Args:
        curves: What `run_sweep` returned; or several such lists, each under a label for the legend.
        file: Where the picture goes. Its ending says whether it is a PNG, PDF or SVG file.
    """
    from .plots import Panel, save_plot, sweep_panel

    save_plot([Panel("", curves) if isinstance(curves, dict) else sweep_panel(curves)], Path(file))
