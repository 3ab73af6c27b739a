"""The steps that a node has still to take, in the order of their times."""

import heapq
from collections.abc import Callable, Mapping

from .schedule import Schedule, Stage

Step = Callable[[int], None]
"""What a node does about one stage, given the round."""
Steps = Mapping[Stage, Step]


class Agenda:
    """A stage is heard when its last sample is in, and sent one latency before its first.

    So bursts leave in the order in which they are due. It starts after the network's time ``now``,
    but with no round before ``first_round``.
    """

    def __init__(
        self, schedule: Schedule, hearing: Steps, sending: Steps, first_round: int, now: int
    ) -> None:
        # All repeats after a beacon's rounds, so those of each stage have a place in the heap.
        self._rounds = every = schedule.beacon_every
        self._heap: list[tuple[int, int, int, Stage, Steps]] = []
        self._samples = schedule.start(Stage.UPLINK, every) - schedule.start(Stage.UPLINK, 0)
        duties = [(stage, steps) for steps in (hearing, sending) for stage in steps]
        for rank, (stage, steps) in enumerate(duties):
            count = 0 if stage not in schedule.spans else 1 if stage == Stage.BEACON else every
            for round in range(first_round, first_round + count):
                time = schedule.end(stage, round)
                if steps is sending:
                    time = schedule.start(stage, round) - schedule.latency
                while time <= now:
                    time, round = time + self._samples, round + every
                heapq.heappush(self._heap, (time, rank, round, stage, steps))
        self.next_time = self._heap[0][0]
        """Of the network, when the next step is due."""

    def pop(self) -> tuple[Step, int]:
        """The next step, and its round."""
        time, rank, round, stage, steps = self._heap[0]
        later = time + self._samples, rank, round + self._rounds, stage, steps
        heapq.heapreplace(self._heap, later)
        self.next_time = self._heap[0][0]
        return steps[stage], round
