"""When each burst of each round is on the air, in samples of network time.

A *cycle* holds each stage once, but for different rounds: a stage comes as many cycles after the
one that it answers as the hosts' latency needs. So rounds interleave, and the air is never idle.
Every fourth cycle follows a beacon.
"""

import enum
import functools
import itertools
import math

from .. import schemes
from ..lattice import RATES
from ..phy.control import BEACON
from ..phy.flags import Flags
from ..phy.layout import data_layout
from ..phy.ofdm import BASIC
from ..protocol.rate_control import candidates
from ..protocol.shapes import code_of
from .bids import Bidding
from .settings import Settings, numerology_of

GUARD = 56
"""Samples of silence after each burst: a radio is deaf from before its burst until after it."""


class Stage(enum.Enum):
    BEACON = "beacon"
    SOUNDING = "sounding"
    FLAGS = "flags"
    FEEDBACK = "feedback"
    UPLINK = "uplink"
    BROADCAST = "broadcast"

    __hash__ = object.__hash__  # Enum's own runs Python code, at every look-up in every round.


_BEACON = Stage.BEACON  # A member of an enumeration is slow to look up.


class Span:
    """A stage: ``count`` bursts of ``burst`` samples, each followed by a guard."""

    def __init__(self, burst: int, count: int = 1, guard: int = GUARD) -> None:
        self.burst, self.count, self.guard = burst, count, guard
        self.length = count * (burst + guard)


Places = dict[Stage, int]
"""Where each stage of round 0 would start, if no beacons came between the cycles."""


class Schedule:
    beacon_every = 4

    def __init__(self, settings: Settings) -> None:
        scheme = schemes.by_name(settings.scheme)
        self.numerology = numerology = numerology_of(settings)
        n = code_of(RATES[0], settings.length).n
        self.uplink_layout = data_layout(numerology, n, 2 // scheme.uplink_slots)
        # Relays of even and of odd id have their own pilots, in case two broadcast at once.
        self.broadcast_layout = data_layout(numerology, n, 2)
        self.steers = scheme.steers
        """The race follows the data, and also picks who steers the users in a later round."""
        self.races_first = scheme.sounds and not scheme.steers
        """The race is on the sounding, and its winner alone decodes."""
        self.bidding = Bidding(settings.timer_levels, self.steers)
        self.flags = Flags(numerology, self.bidding.count)
        self.latency = settings.latency_samples

        spans = {
            Stage.SOUNDING: Span(numerology.symbol),
            Stage.UPLINK: Span(self.uplink_layout.length, scheme.uplink_slots),
            Stage.FLAGS: Span(self.flags.length, settings.relays),
            # The relay that steers mostly broadcasts too, and then sends both as one burst.
            Stage.FEEDBACK: Span(BASIC.symbol, guard=0 if self.steers else GUARD),
            Stage.BROADCAST: Span(self.broadcast_layout.length, scheme.downlink_slots),
        }
        if not scheme.sounds:
            del spans[Stage.FEEDBACK]
        if settings.relays == 1:
            del spans[Stage.FLAGS]
            if not scheme.sounds and len(candidates(settings.rate, settings.code)) == 1:
                del spans[Stage.SOUNDING]  # The users have nothing to report or to ask for.
        self.spans = spans
        self._cycle = sum(span.length for span in spans.values())
        orders = filter(self._allows, itertools.permutations(spans))
        self._settle(min(map(self._place, orders), key=self._staleness), Span(BEACON.length))

    def _settle(self, places: Places, beacon: Span) -> None:
        self._places = {stage: divmod(place, self._cycle) for stage, place in places.items()}
        self.spans[Stage.BEACON] = beacon
        self._gap = beacon.length
        self.period = self._cycle + self._gap // self.beacon_every
        """Samples from one round to the next, on average."""
        self.depth = math.ceil(self.end(Stage.BROADCAST, 0) / self.period)
        """Rounds under way at once."""
        self.latency_rounds = math.ceil(self.latency / self.period)

    def _allows(self, order: tuple[Stage, ...]) -> bool:
        joined = (Stage.FEEDBACK, Stage.BROADCAST) in itertools.pairwise(order)
        return joined or not self.steers

    def _place(self, order: tuple[Stage, ...]) -> Places:
        """Each stage at its first turn after the one that it answers."""
        lengths = (self.spans[stage].length for stage in order)
        offsets = dict(zip(order, itertools.accumulate(lengths, initial=0), strict=False))
        chain = [Stage.SOUNDING, Stage.FEEDBACK, Stage.UPLINK, Stage.FLAGS, Stage.BROADCAST]
        if self.races_first:
            chain = [Stage.SOUNDING, Stage.FLAGS, Stage.FEEDBACK, Stage.UPLINK, Stage.BROADCAST]
        places, earliest = {}, self.latency
        for stage in filter(offsets.__contains__, chain):
            if stage == Stage.BROADCAST and self.steers:
                earliest += self.spans[Stage.FEEDBACK].length
            places[stage] = earliest + (offsets[stage] - earliest) % self._cycle
            # Unless feedback follows, nothing answers a sounding before the race.
            answered = stage != Stage.SOUNDING or Stage.FEEDBACK in offsets
            earliest = places[stage] + self.spans[stage].length + self.latency * answered
        return places

    def _staleness(self, places: Places) -> tuple[int, int]:
        """Above all how old the weights are when they are used, and then the race."""
        first = min(places.values())
        weights = places[Stage.UPLINK] - first if Stage.FEEDBACK in places else 0
        return weights // 512, places[Stage.BROADCAST] - first

    def start(self, stage: Stage, round: int, burst: int = 0) -> int:
        """A beacon's round is a multiple of ``beacon_every``."""
        if stage is _BEACON:
            return round * self.period
        cycles, offset = self._places[stage]
        cycles += round
        if burst:
            offset += burst * (self.spans[stage].burst + self.spans[stage].guard)
        return cycles * self._cycle + (cycles // self.beacon_every + 1) * self._gap + offset

    def end(self, stage: Stage, round: int) -> int:
        return self.start(stage, round) + self.spans[stage].length

    def _rounds_between(self, earlier: Stage, later: Stage, wait: int) -> int:
        """The least n for which ``later`` of round r + n starts ``wait`` after ``earlier`` of r."""
        first, second = (
            cycles * self._cycle + offset
            for cycles, offset in (self._places[earlier], self._places[later])
        )
        return math.ceil((first + wait - second) / self._cycle)

    @functools.cached_property
    def report_lag(self) -> int:
        """The soundings of a round report on the flags of so many rounds before."""
        if Stage.FLAGS not in self.spans:
            return 0
        wait = self.spans[Stage.FLAGS].length + self.latency
        return self._rounds_between(Stage.FLAGS, Stage.SOUNDING, wait)

    @functools.cached_property
    def steering_lag(self) -> int:
        """The feedback for a round opens the broadcast of so many rounds before."""
        return self._rounds_between(Stage.BROADCAST, Stage.FEEDBACK, -BASIC.symbol)
