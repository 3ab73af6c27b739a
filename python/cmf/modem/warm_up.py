"""Compiles or loads every kernel that a node will need, before its radio starts."""

import dataclasses
import functools
import logging

import numpy as np

from ..lattice import equations
from ..protocol.computer import Computer
from ..protocol.decoder import UserDecoder
from ..protocol.encoder import UserEncoder
from ..protocol.nodes import Relay, User
from ..protocol.race import Selector
from ..protocol.rate_control import candidates
from ..protocol.shapes import code_of
from ..schemes.band import in_turn_rate
from ..schemes.compute import MaxCmf
from .base import Modem
from .relay import RelayModem
from .settings import LATENCY_UNIT, Settings
from .transmitter import Burst
from .user import UserModem

_LATENCY = 16 * LATENCY_UNIT
_STEP = _LATENCY // 2
_ROUNDS = 72  # Enough to join, and for a follower to be ranged.
_NOISE = 0.01


@functools.cache
def warm_up(settings: Settings) -> None:
    """Try every code that the settings allow, and then play a few rounds over a plain wire."""
    for rate, kind in candidates(settings.rate, settings.code):
        code = code_of(rate, settings.length, kind)
        message = code.random_message(np.random.default_rng(0))
        codeword = code.encode(message)
        code.extract(codeword)
        code.decode(100 * codeword, 100)
        code.combine((1, 1), message, message)
        code.unpack(code.pack(bytes(code.payload_bytes)))
    # A plain wire has no echoes, and its best equation never fails.
    gains = np.ones((1, 2), complex)
    equations.candidates(gains)
    equations.reduced_basis(gains)
    in_turn_rate(gains)
    MaxCmf().uplink_rate(gains[0])
    relays, latency = min(settings.relays, 2), _LATENCY / settings.samp_rate
    # The news of these nodes would pass for news from the air.
    before = logging.root.manager.disable
    logging.disable(max(before, logging.WARNING))
    try:
        _play(dataclasses.replace(settings, relays=relays, latency=latency))
    finally:
        logging.disable(before)


def _play(settings: Settings) -> None:
    bursts: list[Burst] = []
    modems: list[Modem] = []
    for user in range(2):
        encoder = UserEncoder(user, settings.rate, settings.length, seed=0, code=settings.code)
        end = User(encoder, UserDecoder(user, settings.scheme))
        modems.append(UserModem(user, end, settings, bursts.append))
    for relay in range(settings.relays):
        selector = Selector(relay, settings.relays, settings.timer_levels)
        end_of_relay = Relay(Computer(settings.scheme), selector)
        modems.append(RelayModem(relay, end_of_relay, settings, bursts.append))
    rng = np.random.default_rng(0)
    for time in range(0, _ROUNDS * modems[0].schedule.period, _STEP):
        wire = _NOISE * rng.standard_normal(2 * _STEP, np.float32).view(np.complex64)
        bursts[:] = [burst for burst in bursts if burst.time + len(burst.samples) > time]
        for burst in bursts:
            part = burst.samples[max(time - burst.time, 0) : max(time + _STEP - burst.time, 0)]
            wire[max(burst.time - time, 0) :][: len(part)] += part
        for modem in modems:
            modem.receive(time, wire)
