"""Runs a flowgraph so that Ctrl-C stops it cleanly."""

import threading
from collections.abc import Callable

from gnuradio import gr

_TICK_SECONDS = 0.1


def run(graph: gr.top_block, tick: Callable[[], None] = lambda: None) -> None:
    """Return when the flowgraph ends. ``tick`` is called meanwhile, and may raise to stop it."""
    ended = threading.Event()

    def wait() -> None:
        graph.wait()
        ended.set()

    graph.start()
    threading.Thread(target=wait, daemon=True).start()
    try:
        while not ended.wait(_TICK_SECONDS):
            tick()
    finally:
        graph.stop()
        ended.wait()
