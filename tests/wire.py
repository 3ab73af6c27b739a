"""Modems on a plain wire, where a test decides who hears whom, how late, and who wins."""

import collections
import dataclasses
from typing import NamedTuple

import numpy as np
from gnuradio.cmf.modem.relay import RelayModem
from gnuradio.cmf.modem.schedule import Stage
from gnuradio.cmf.modem.settings import Settings
from gnuradio.cmf.modem.transmitter import LEAD_IN, Burst
from gnuradio.cmf.modem.user import UserModem
from gnuradio.cmf.protocol.computer import Computer
from gnuradio.cmf.protocol.decoder import UserDecoder
from gnuradio.cmf.protocol.encoder import UserEncoder
from gnuradio.cmf.protocol.nodes import Relay, User
from gnuradio.cmf.protocol.race import Selector

A, B, LEADER, FOLLOWER = range(4)
STEP = 1024
NOISE = 0.01 * np.random.default_rng(0).standard_normal(2 * 100_003, np.float32).view(np.complex64)
SNR_DB = 10 * np.log10(10**-1.4 * 64 / 52 / 2e-4)
"""On each subcarrier, over a link of gain 1."""


class Sent(NamedTuple):
    node: int
    stage: Stage
    round: int
    arrival: int
    """Of its first sample after the lead-in, in the wire's time."""
    burst: Burst


class Wire:
    """Each node's clock starts at its own time. ``delays`` are those of the transmitters."""

    def __init__(self, delays=(0,) * 5, tx_advance=0, **settings):
        self.settings = settings = Settings(**{"latency": 2e-3, "code": "lattice", **settings})
        nodes = 2 + settings.relays
        self.time, self.delays, self._tx_advance = 0, list(delays), tx_advance
        self.origins = [1_000_003 * node for node in range(nodes)]
        self.gains = 1 - np.eye(nodes)
        self.gains[:2, :2] = 0
        self.carriers = np.zeros(nodes)
        """Each receiver's error, in cycles a sample."""
        self.standings = {}
        """By node. It takes the place of a relay's own."""
        self.deaf = collections.defaultdict(list)
        """By node, the spans of the wire's time that it loses to overflows."""
        self.sent, self.records, self._flying = [], [], []
        self.uplinks, self.downlinks = collections.defaultdict(list), collections.defaultdict(list)
        self.modems = [self.new_modem(node) for node in range(nodes)]
        self.schedule = self.modems[0].schedule

    def new_modem(self, node):
        wire, settings, stage_in_hand = self, self.settings, []

        class Rigged(Computer):
            def compute(self, uplink):
                wire.uplinks[node].append(uplink)
                equation = super().compute(uplink)
                equation.standing = wire.standings.get(node, equation.standing)
                return equation

        class Watched(User):
            def exchange(self, downlink):
                wire.downlinks[node].append(dataclasses.replace(downlink))
                return super().exchange(downlink)

        def transmit(burst):
            arrival = burst.time - self.origins[node] + self.delays[node] + LEAD_IN
            self.sent.append(Sent(node, stage_in_hand[-1], burst.round, arrival, burst))
            self._flying.append(self.sent[-1])

        if node < 2:
            encoder = UserEncoder(node, settings.rate, seed=0, code=settings.code)
            end = Watched(encoder, UserDecoder(node, settings.scheme, log=self.records.append))
            modem = UserModem(node, end, settings, transmit, tx_advance=self._tx_advance)
        else:
            selector = Selector(node - 2, settings.relays, settings.timer_levels)
            end = Relay(Rigged(settings.scheme), selector)
            modem = RelayModem(node - 2, end, settings, transmit, tx_advance=self._tx_advance)
        for stage, step in modem._sending.items():
            modem._sending[stage] = lambda round, stage=stage, step=step: (
                stage_in_hand.append(stage),
                step(round),
            )
        return modem

    def cut(self, a, b, gain=0):
        self.gains[a, b] = self.gains[b, a] = gain

    def run(self, rounds):
        """Forget what was sent and heard before, and let so many periods pass."""
        for kept in (self.sent, self.records, *self.uplinks.values(), *self.downlinks.values()):
            kept.clear()
        end = self.time + rounds * self.schedule.period
        while self.time < end:
            self._step()
        return self

    def join(self):
        """Run until every node is ranged, and the first rounds have gone through."""
        for _ in range(30):
            if all(modem.ranged for modem in filter(None, self.run(4).modems)):
                return self.run(self.schedule.depth + 8)
        raise AssertionError("the network did not form")

    def _step(self):
        sent = np.zeros((len(self.modems), STEP), np.complex64)
        for each in self._flying:
            start = each.arrival - LEAD_IN - self.time
            part = each.burst.samples[max(-start, 0) : max(STEP - start, 0)]
            sent[each.node, max(start, 0) :][: len(part)] += part
        now, self.time = self.time, self.time + STEP
        self._flying = [e for e in self._flying if e.arrival + len(e.burst.samples) > self.time]
        for node, heard in enumerate(self.gains.T.astype(np.complex64) @ sent):
            if self.carriers[node]:
                heard = heard * np.exp(2j * np.pi * self.carriers[node] * (now + np.arange(STEP)))
            heard = heard + NOISE[(now + 20_011 * node) % (len(NOISE) - STEP) :][:STEP]
            lost = [span for span in self.deaf[node] if now <= span[0] < self.time]
            first, last = (edge - now for edge in lost[0]) if lost else (STEP, STEP)
            if (modem := self.modems[node]) is not None:
                modem.receive(self.origins[node] + now, heard[:first])
                if last < STEP:
                    modem.receive(self.origins[node] + now + last, heard[last:])

    def rounds_sent(self, node, stage):
        return [each.round for each in self.sent if (each.node, each.stage) == (node, stage)]

    def time_of(self, stage, round, burst=0):
        """In the wire's time, by the leader's clock."""
        start = self.modems[LEADER]._locate(self.schedule.start(stage, round, burst))[0]
        return start - self.origins[LEADER]

    @property
    def next_round(self):
        """One of which nothing has been sent yet."""
        return max(each.round for each in self.sent) + 4

    @property
    def all_received(self):
        return len(self.records) > 4 and all(record.received for record in self.records)
