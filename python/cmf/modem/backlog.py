"""Lets a modem go on taking samples while another core decodes."""

import collections
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple

MAX_CORES = 8

_LONGEST = 64  # Jobs. A core that cannot keep up must hold the samples back, not pile them up.


class _Job(NamedTuple):
    run: Callable[[], object]
    round: int | None
    awaited: Future | None


class Backlog:
    """Jobs that run in the order in which they came, all on the modem's thread.

    One may await a result from another core, and then holds up those behind it. A job reads
    nothing that later samples change, so when it runs makes no difference to what it does.
    """

    def __init__(self) -> None:
        self._jobs: collections.deque[_Job] = collections.deque()

    def add(
        self, run: Callable[[], object], round: int | None = None, awaited: Future | None = None
    ) -> None:
        if awaited is None and not self._jobs:
            run()
            return
        self._jobs.append(_Job(run, round, awaited))
        if len(self._jobs) > _LONGEST:
            self._jobs.popleft().run()
        self.catch_up()

    def catch_up(self) -> None:
        """Run the jobs that need not wait."""
        while self._jobs and (self._jobs[0].awaited is None or self._jobs[0].awaited.done()):
            self._jobs.popleft().run()

    def finish(self, round: int | None = None) -> None:
        """Wait until the jobs of ``round`` have run; by default, all."""
        while any(round in (None, job.round) for job in self._jobs):
            self._jobs.popleft().run()
