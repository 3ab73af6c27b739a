"""One exchange of two files, from the plan to the outputs and the totals."""

import contextlib
from dataclasses import dataclass

from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

from ...files import partial_name, set_aside
from ...logs.totals import RunTotals
from ...modem.schedule import Schedule
from .request import LoopbackRequest


@dataclass
class Summary:
    complete: bool
    rounds: int
    failed_rounds: int
    channel_uses: int
    delivered_bits: int
    wins: list[int]
    collisions: int


def exchange_files(plan: LoopbackRequest) -> Summary:
    """Both outputs appear if both files cross; otherwise neither does."""
    if plan.gui:
        from ..live_window import open_display

        open_display()
    plan.prepare()
    from .graph import LoopbackGraph
    from .rehearsal import Rehearsal

    tally = RunTotals(plan.settings.relays)
    received = partial_name(plan.outputs[0]), partial_name(plan.outputs[1])
    with contextlib.ExitStack() as cleanup:
        for path in received:
            cleanup.callback(path.unlink, missing_ok=True)
        kind = Rehearsal if plan.link == "virtual-usrp" else LoopbackGraph
        link = kind(plan, received, tally.add)
        known = all(file.is_file() for file in plan.files)
        total = sum(file.stat().st_size for file in plan.files) if known else None
        bar = tqdm(total=total, unit="B", unit_scale=True, leave=False, disable=None)
        complete = False
        try:
            with bar, logging_redirect_tqdm():
                complete = link.exchange(lambda: bar.update(tally.delivered_bytes - bar.n))
        finally:
            for path, output in zip(received, plan.outputs, strict=True):
                if complete:
                    path.replace(output)
                else:
                    set_aside(output)
    rounds = tally.rounds
    if not complete:  # Users without a beacon log nothing, yet lose every round that goes by.
        rounds = max(rounds, link.channel_uses // Schedule(plan.settings).period)
    return Summary(
        complete,
        rounds,
        rounds - tally.good_rounds,
        link.channel_uses,
        8 * tally.delivered_bytes,
        tally.wins,
        tally.collisions,
    )
