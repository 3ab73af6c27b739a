"""Plays the coded symbol link over given gains, without GNU Radio."""

from dataclasses import dataclass

import numpy as np

from .. import schemes
from ..protocol import frame
from ..protocol.computer import Computer
from ..protocol.decoder import UserDecoder
from ..protocol.encoder import UserEncoder
from ..protocol.messages import UserRecord
from ..protocol.nodes import Relay, User
from ..protocol.race import Selector
from ..protocol.shapes import code_of
from ..schemes.base import Powers
from .symbol_link import SymbolLink


@dataclass
class Outcome:
    received: np.ndarray
    """Shape (rounds, 2): whether each user got the other's frame."""
    bits_per_frame: int
    """What a frame carries besides its header and CRC."""
    symbols_per_round: int


def run_rounds(
    scheme_name: str,
    gains: np.ndarray,
    powers: Powers,
    rate: float,
    length: str,
    seed: int | np.random.SeedSequence | list[int],
    kind: str = "",
) -> Outcome:
    """One round for each row of ``gains``, of shape (rounds, relays, 2), all with one code."""
    rng = np.random.default_rng(seed)
    code = code_of(rate, length, kind)
    received = np.zeros((len(gains), 2), bool)

    def count(record: UserRecord) -> None:
        received[record.round, record.user] = record.received

    # The frames carry no traffic: the dither makes their codewords as random as any.
    users = [
        User(
            UserEncoder(user, rate, length, seed=int(rng.integers(1 << 32)), code=code.name),
            UserDecoder(user, scheme_name, log=count),
        )
        for user in range(2)
    ]
    relays = [
        Relay(Computer(scheme_name, powers=powers), Selector(relay, gains.shape[1]))
        for relay in range(gains.shape[1])
    ]
    link = SymbolLink(scheme_name, users, relays, powers, rng)
    for h in gains:
        link.play_round(h)
    link.flush()
    return Outcome(received, 8 * frame.capacity(code), schemes.by_name(scheme_name).slots * code.n)
