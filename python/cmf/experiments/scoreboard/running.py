"""Hands a plan's draws to the workers, and keeps the checkpoint and the progress bar."""

import collections
import functools
import itertools
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from tqdm import tqdm

from ...errors import check_integer
from ...lattice import choice_of
from ...protocol.rate_control import AUTO
from ...simulation import Scenario, load_scenario
from ..sweep import SECONDS_BETWEEN_SAVES
from ..waveform import Carried
from ..workers import THIS_PROCESS, Job, Workers
from . import ledger
from .comparison import Comparison
from .draws import SEARCH, Draw, Entrant, play
from .plans import Plan, T, together
from .results import Score, Scoreboard
from .scoring import Scorer, contest


def run_comparison(
    comparison: Comparison,
    workers: Workers = THIS_PROCESS,
    checkpoint_path: Path | None = None,
    progress_label: str | None = None,
) -> Scoreboard:
    """Find each scheme's best rate at each SNR, and score it there.

    Args:
        comparison: What to compare.
        workers: From ``workers.open_workers``. By default, this process alone.
        checkpoint_path: The run starts from this file if it exists, and keeps it up to date.
            Removing it is left to the caller. By default there is none.
        progress_label: With one, progress is shown on standard error. By default it is not.

    Returns:
        The scores and the ratios.
    """
    plan = together(contest(comparison, snr_db) for snr_db in comparison.snrs_db)
    contests = _follow(plan, comparison, workers, checkpoint_path, progress_label)
    scores = [score for scores, _ in contests for score in scores]
    return Scoreboard(comparison, scores, [ratio for _, ratio in contests if ratio])


def measure(
    scenario: Scenario | str,
    scheme: str,
    rate: float | str,
    snr_db: float,
    draws: int = 16,
    *,
    code: str = "",
    length: str = "short",
    effort: float = 1.0,
    settle: float = 1.0,
    seed: int = 0,
    workers: Workers = THIS_PROCESS,
    fft_size: int = 0,
    prefix: int = 0,
) -> Score:
    """Score one scheme at a rate of your choice, on the draws that a comparison would score it on.

    Args:
        scenario: A scenario, or its name or file.
        scheme: Its name.
        rate: Bits a symbol, or ``auto``.
        snr_db: The SNR in dB.
        draws: At least 2. Default 16. In a room it is rounded up to whole blocks of 4 or 8.
        code: One of ``lattice.KINDS``, or ``auto`` to let the link choose. By default it is
            ``lattice`` up to rate 4, ``nested`` above, and ``auto`` with that rate.
        length: Of a frame: ``short`` (default) or ``long``.
        effort: Below the default of 1, it shortens each draw of a room that moves.
        settle: A factor on the time that the network gets to join and settle. Default 1.
        seed: It decides every draw. Default 0.
        workers: From ``workers.open_workers``. By default, this process alone.
        fft_size: Points of the transform, as in ``Settings``. The default, 0, suits the prefix.
        prefix: Samples of cyclic prefix. The default, 0, suits the sample rate.

    Returns:
        Its score.

    >>> measure("cable", "df3", rate=2, snr_db=20, draws=2).frames_lost
    0.0
    """
    place = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    comparison = Comparison(
        place, (scheme,), (snr_db,), length, effort, False, settle, seed, AUTO, fft_size, prefix
    )
    kind = code or (AUTO if isinstance(rate, str) else choice_of(rate).kind)
    entrant = Entrant(comparison.schemes[0], rate, kind)
    scorer = Scorer(comparison, comparison.snrs_db[0])
    count = comparison.whole_blocks(check_integer("draws", draws, 2))
    _follow(scorer.play([entrant], count), comparison, workers, None, None)
    return scorer.score(entrant)


def _follow(
    plan: Plan[T], comparison: Comparison, workers: Workers, path: Path | None, label: str | None
) -> T:
    results = ledger.load(path, comparison) if path and path.exists() else {}
    saved_at = time.monotonic()
    try:
        with _progress_bar(len(results), label) as bar:
            wanted = next(plan)
            while True:
                due = [draw for draw in wanted if draw not in results]
                bar.total += len(due)
                for draw, carried in _played(comparison, due, workers):
                    results[draw] = carried
                    task = "choosing rates" if draw.series == SEARCH else "scoring"
                    bar.set_postfix_str(f"{task} at {draw.snr_db:g} dB", refresh=False)
                    bar.update()
                    if path and time.monotonic() - saved_at >= SECONDS_BETWEEN_SAVES:
                        ledger.save(path, comparison, results)
                        saved_at = time.monotonic()
                wanted = plan.send(results)
    except StopIteration as end:
        found: T = end.value
        return found
    finally:
        if path and results:
            ledger.save(path, comparison, results)


def _played(
    comparison: Comparison, draws: list[Draw], workers: Workers
) -> Iterator[tuple[Draw, Carried]]:
    started: collections.deque[tuple[Draw, Job]] = collections.deque()
    waiting = iter(draws)
    while True:
        for draw in itertools.islice(waiting, workers.backlog - len(started)):
            started.append((draw, workers.start(functools.partial(play, comparison, draw))))
        if not started:
            return
        draw, result = started.popleft()
        yield draw, result()


def _progress_bar(done: int, label: str | None) -> tqdm:
    """How many draws will be needed shows only as the results come in."""
    return tqdm(
        desc=label,
        total=done,
        initial=done,
        bar_format="{desc}: {n} draws of {total} planned so far, {elapsed}{postfix}",
        mininterval=0.2 if sys.stderr.isatty() else 10,
        miniters=1,
        disable=label is None,
    )
