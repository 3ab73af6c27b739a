"""Runs a flowgraph so that Ctrl-C stops it cleanly."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator

from gnuradio import gr

_TICK_SECONDS = 0.1
_GRACE_SECONDS = 5  # After so long, a further interrupt ends a process that has not stopped.


@contextlib.contextmanager
def _deferred_interrupts() -> Iterator[list[float]]:
    """Within it, signals that would raise KeyboardInterrupt only add their time to a list."""
    times: list[float] = []

    def note(number: int, _: object) -> None:
        times.append(time.monotonic())
        if times[-1] - times[0] > _GRACE_SECONDS:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

    with contextlib.ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) is signal.default_int_handler:
                    restore.callback(signal.signal, number, signal.default_int_handler)
                    signal.signal(number, note)
        yield times


def run(graph: gr.top_block, tick: Callable[[], None] = lambda: None) -> None:
    """Return when the flowgraph ends. ``tick`` is called meanwhile, and may raise to stop it."""
    ended = threading.Event()

    def wait() -> None:
        graph.wait()
        ended.set()

    # An interrupt while it starts or stops would leave its threads running, and they abort the
    # process if they enter Python as that shuts down.
    with _deferred_interrupts() as interrupts:
        graph.start()
        threading.Thread(target=wait, daemon=True).start()
        try:
            while not ended.wait(_TICK_SECONDS) and not interrupts:
                tick()
        finally:
            graph.stop()
            ended.wait()
    if interrupts:
        raise KeyboardInterrupt
