"""When each burst of each round is on the air, in samples of network time.

Every period holds each stage once, but for different rounds: a stage comes as many periods after
the one before it as the hosts' latency needs. So rounds interleave, and the air is never idle.
"""

import enum
import math
from dataclasses import dataclass

from .. import schemes
from ..lattice import RATES
from ..phy.control import BEACON, FEEDBACK
from ..phy.flags import MINI_SLOT
from ..phy.layout import data_layout, sounding_layout
from ..protocol.rate_control import AUTO
from ..protocol.shapes import code_of
from .settings import Settings

GUARD = 32
"""Samples of silence after each burst, for filter tails and for switching."""


class Stage(enum.Enum):
    BEACON = "beacon"
    SOUNDING = "sounding"
    FLAGS = "flags"
    FEEDBACK = "feedback"
    UPLINK = "uplink"
    BROADCAST = "broadcast"


@dataclass(frozen=True)
class Span:
    """Where a stage of round 0 lies. It holds ``count`` bursts, each followed by a guard."""

    start: int
    burst: int
    count: int = 1
    extra: int = 0
    """Samples after the bursts: the mini-slot in which user A asks for a rate."""

    @property
    def end(self) -> int:
        return self.start + self.count * (self.burst + GUARD) + self.extra


class Schedule:
    def __init__(self, settings: Settings) -> None:
        scheme = schemes.by_name(settings.scheme)
        n = code_of(RATES[0], settings.length).n
        self.uplink_layout = data_layout(n, 2 // scheme.uplink_slots)
        # Relays of even and of odd id have their own pilots, in case two broadcast at once.
        self.broadcast_layout = data_layout(n, 2)
        request = MINI_SLOT + GUARD if settings.rate == AUTO else 0
        spans = {
            Stage.BEACON: Span(0, BEACON.layout.length),
            Stage.SOUNDING: Span(0, sounding_layout().length),
            Stage.FLAGS: Span(0, settings.timer_levels * settings.relays * MINI_SLOT),
            Stage.FEEDBACK: Span(0, FEEDBACK.layout.length),
            Stage.UPLINK: Span(0, self.uplink_layout.length, scheme.uplink_slots, request),
            Stage.BROADCAST: Span(0, self.broadcast_layout.length, scheme.downlink_slots),
        }
        order = [Stage.BEACON, Stage.UPLINK, Stage.FLAGS, Stage.BROADCAST]
        if scheme.sounds:
            order = list(Stage)
        if settings.relays == 1:
            order.remove(Stage.FLAGS)
        self.period = sum(spans[stage].end for stage in order)
        self.latency = settings.latency_samples
        wait = math.ceil(self.latency / self.period) * self.period
        self.spans: dict[Stage, Span] = {}
        start = 0
        for stage in order:
            span = spans[stage]
            self.spans[stage] = Span(start, span.burst, span.count, span.extra)
            start = self.spans[stage].end + wait
        self.depth = math.ceil(self.spans[Stage.BROADCAST].end / self.period)
        """Rounds under way at once."""

    def start(self, stage: Stage, round: int, burst: int = 0) -> int:
        span = self.spans[stage]
        return round * self.period + span.start + burst * (span.burst + GUARD)
