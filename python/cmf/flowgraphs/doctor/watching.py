"""Runs a flowgraph on a radio that may be dead."""

import time
from collections.abc import Callable

from gnuradio import gr

from ...errors import RunError
from .. import interruptible

_DEAD_RADIO_SECONDS = 15


def run_watched(graph: gr.top_block, progress: Callable[[], int]) -> None:
    """RunError if ``progress``, a count of samples, stands still. The radio is then free again."""
    count, since = 0, time.monotonic()

    def watch() -> None:
        nonlocal count, since
        if (now := progress()) > count:
            count, since = now, time.monotonic()
        elif time.monotonic() - since > _DEAD_RADIO_SECONDS:
            raise RunError(f"the radio has given no samples for {_DEAD_RADIO_SECONDS} seconds")

    try:
        interruptible.run(graph, watch)
    finally:
        graph.disconnect_all()
