"""Tells a flowgraph that has stalled from one that is only slow."""

import threading
import time
from collections.abc import Callable

POLL_SECONDS = 0.1

# Polls are counted instead of seconds, so that a process that was suspended has not waited.
_LONG = 40
_HOPELESS = 1200  # Long enough for a first run, which compiles the decoder.
_IDLE_SECONDS = 0.12  # Of processor time in a long wait. Threads that only wait take far less.


class Stall:
    """One wait. Call ``poll`` each time that ``POLL_SECONDS`` pass in vain."""

    def __init__(self) -> None:
        self._polls = 0
        self._work = 0.0
        self._told = False
        self.idle = False
        """For some seconds, nothing in this process has been working towards an answer."""

    def poll(self) -> None:
        if self._polls % _LONG == 0:
            before, self._work = self._work, time.process_time()
            self.idle = self._polls > 0 and self._work - before < _IDLE_SECONDS
        self._polls += 1

    @property
    def long(self) -> bool:
        return self._polls > _LONG

    @property
    def hopeless(self) -> bool:
        return self._polls >= _HOPELESS

    def is_news(self) -> bool:
        """True the first time only."""
        told, self._told = self._told, True
        return not told


class Watchdog:
    """Calls ``complain`` when ``progress`` stops changing, with True if more waiting is no use."""

    def __init__(self, progress: Callable[[], object], complain: Callable[[bool], None]) -> None:
        self._progress, self._complain = progress, complain
        self._stopping = threading.Event()

    def start(self) -> None:
        self._stopping.clear()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _watch(self) -> None:
        stall, seen = Stall(), self._progress()
        while not self._stopping.wait(POLL_SECONDS):
            if seen != self._progress():
                stall, seen = Stall(), self._progress()
            stall.poll()
            if stall.idle or stall.hopeless:
                self._complain(True)
                return
            if stall.long and stall.is_news():
                self._complain(False)
