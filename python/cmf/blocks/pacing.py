"""Keeps simulated air in step with nodes that run on other threads."""

import collections
from collections.abc import Sequence

import numpy as np

from ..channel.air import Air
from ..modem.beacon import MAX_ADVANCE
from ..modem.settings import LATENCY_UNIT
from ..modem.transmitter import Burst
from ..protocol.messages import Status, Sync

_STEPS_AHEAD = 4


class Pacing:
    """Lets the air run a few steps ahead of the slowest node, but less than one latency.

    So every burst comes in time, though blocks on the way hold back all but one of those steps.
    Before each step the air takes a node's messages up to one fixed step and no further, so a
    run does not depend on how far the nodes happen to have got. ``end`` is in samples, or 0.
    """

    def __init__(self, air: Air, latency: int, end: float, ports: Sequence[str]) -> None:
        self._air, self._end, self._ports = air, end, ports
        self._samples = (latency - MAX_ADVANCE - LATENCY_UNIT) // _STEPS_AHEAD
        self._messages: list[collections.deque[Burst | Sync]] = [collections.deque() for _ in ports]
        self._syncs = [Sync() for _ in ports]
        # For the last few steps, each node's time at the step's end.
        self._step_ends: collections.deque[list[int]] = collections.deque(maxlen=_STEPS_AHEAD)

    @property
    def over(self) -> bool:
        status = Status.of_exchange([sync.status for sync in self._syncs[:2]])
        return not self._awaited() and (status != Status.RUNNING or 0 < self._end <= self._air.time)

    def put(self, node: int, message: Burst | Sync) -> None:
        self._messages[node].append(message)

    def ready(self) -> bool:
        """Put the bursts that are due on the air, and tell whether the next step can follow."""
        for node, messages in enumerate(self._messages):
            while messages and self._is_behind(node):
                message = messages.popleft()
                if isinstance(message, Burst):
                    self._air.transmit(node, message)
                else:
                    self._syncs[node] = message
        return not self._awaited() and not self.over

    def advance(self) -> list[tuple[int, np.ndarray]]:
        heard = self._air.advance(self._samples)
        self._step_ends.append([time + len(samples) for time, samples in heard])
        return heard

    def forget_samples_under_way(self) -> None:
        """GNU Radio has emptied its buffers. To the nodes it is an overflow."""
        self._step_ends.clear()

    def explain_stall(self) -> str:
        # While the air's output is blocked, answers pile up unread.
        awaited = [node for node in self._awaited() if not self._messages[node]]
        if not awaited:
            return "a block that is connected to one of its outputs takes no more samples"
        ports = ", ".join(self._ports[node] for node in awaited)
        return (
            f"after {self._air.time} samples, nothing more comes back at {ports}. Each node's "
            "bursts must lead to the port of its number, and the blocks before a node must pass "
            f"on all samples and tags, and hold back at most {(_STEPS_AHEAD - 1) * self._samples} "
            "samples. A longer latency allows more"
        )

    def _is_behind(self, node: int) -> bool:
        ends = self._step_ends
        return len(ends) == _STEPS_AHEAD and self._syncs[node].time < ends[0][node]

    def _awaited(self) -> list[int]:
        return [node for node in range(len(self._ports)) if self._is_behind(node)]
