"""The messages that pass between the four blocks and a link. Each travels as one PDU.

The link drives every node, and each message from it gets exactly one answer, so that a run does
not depend on thread timing::

    user:   Downlink -> user_decoder -> Report -> lattice_encoder -> Codeword
    relay:  Uplink -> relay_compute -> Equation -> relay_selector -> Flag
            Flag -> relay_selector -> Broadcast

Samples and gains are scaled to unit noise variance. An empty array is silence.
"""

import enum
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Complexes = NDArray[np.complex64]
Reals = NDArray[np.float64]

MAX_RELAYS = 8

# Every message without samples shares these, as an array is slow to make and they cannot change.
_nothing = itertools.repeat(np.zeros(0, np.complex64)).__next__
_no_reals = itertools.repeat(np.zeros(0)).__next__


class Status(enum.IntEnum):
    """How a user's exchange of files stands. Without files it runs for ever."""

    RUNNING = 0
    FINISHED = 1
    FAILED = 2

    @classmethod
    def of_exchange(cls, users: Sequence[int]) -> "Status":
        """It fails when either user does, and finishes when both have."""
        if cls.FAILED in users:
            return cls.FAILED
        return cls.FINISHED if set(users) == {cls.FINISHED} else cls.RUNNING


@dataclass
class Downlink:
    """Link to user: what was heard of one round's broadcast, and the round to send next."""

    round: int | None = None
    rate: float = 0.0
    samples: Complexes = field(default_factory=_nothing)
    gains: Complexes = field(default_factory=_nothing)
    """One for each sender heard, the stronger relay first; or that many for each sample."""
    carrier_offset: float | None = None
    """Hz."""
    send_round: int | None = None
    send_rate: float = 0.0
    feedback: int | None = None
    """The weights that the best relay asked for in ``send_round``."""
    kind: str = ""
    """Beside each rate, the kind of code. Empty is the rate's plain kind: see `choice_of`."""
    send_kind: str = ""


@dataclass
class Report:
    """``user_decoder`` to ``lattice_encoder``: acknowledgements both ways, and what to send."""

    round: int | None = None
    rate: float = 0.0
    send_round: int | None = None
    send_rate: float = 0.0
    feedback: int | None = None
    header: bytes = b""
    """The header of the other user's frame in ``round``, if it came."""
    peer: int = 0
    """The other user's session."""
    received: int = 0
    """Bytes of its stream that are here in order."""
    history: int = 0
    """Bit i: its frame of ``round - i`` is here."""
    expects_file: bool = False
    has_file: bool = False
    """Its file is here, whole."""
    failed: bool = False
    kind: str = ""
    send_kind: str = ""
    capacity: float | None = None
    """Of the downlink, in bits a symbol as a mean over the frame, if a broadcast was heard."""
    dip: float = 0.0
    """How many bits its weakest carrier fell below that."""
    aligned: bool = False
    """The scheme aligns the users, or no decoder hears both at once."""


@dataclass
class Codeword:
    """User to link: the frame of one round."""

    round: int | None = None
    rate: float = 0.0
    symbols: Complexes = field(default_factory=_nothing)
    weight: complex = 1
    """The link multiplies the symbols and their pilots by this."""
    wanted_rate: float = 0.0
    """The rate that this user asks for from now on; 0 leaves it to the other."""
    session: int = 0
    status: int = Status.RUNNING
    kind: str = ""
    wanted_kind: str = ""
    """The kind of code that this user asks for; empty leaves it to the other."""

    def __post_init__(self) -> None:
        self.message: np.ndarray | None = None
        """What the symbols encode. It is in no PDU, and only spares the decoder some work."""


@dataclass
class Uplink:
    """Link to relay: both users' signals. With no samples it is a sounding."""

    round: int
    rate: float
    gains: Complexes
    """A pair, or a pair for each symbol."""
    samples: Complexes = field(default_factory=_nothing)
    carrier_offsets: Reals = field(default_factory=_no_reals)
    """Of each user, in Hz."""
    delays: Reals = field(default_factory=_no_reals)
    """Of each user, in samples."""
    kind: str = ""
    downlinks: Reals = field(default_factory=_no_reals)
    """The size of the gain that the link expects to each user when the broadcast comes."""
    aligned: bool = False
    phase_error: float | None = None
    """These two are for the log, from a link that steers the users: see `Computation`."""


@dataclass
class Computation:
    """What a relay made of one round."""

    round: int
    rate: float
    relay_rate: float = 0.0
    """The code rate that theory says this relay could carry."""
    gains: Complexes = field(default_factory=_nothing)
    ecv: Complexes = field(default_factory=_nothing)
    successive: bool = False
    carrier_offsets: Reals = field(default_factory=_no_reals)
    delays: Reals = field(default_factory=_no_reals)
    aligned: bool = False
    """A-CMF: the users were asked for weights, and not left at full power."""
    phase_error: float | None = None
    """A-CMF: degrees between the users' relative phase and the one planned."""
    kind: str = ""


@dataclass
class Equation(Computation):
    """``relay_compute`` to ``relay_selector``: the broadcast on offer, or the feedback."""

    symbols: Complexes = field(default_factory=_nothing)
    amplification: float = 0.0
    feedback: int | None = None
    standing: float | None = None
    """By a selection rule: from 0 for the last timer to 1 for the first. None races on the rate."""


@dataclass
class Flag:
    """Relay to link: the mini-slot of its flag. Link to relay: the earliest one heard."""

    round: int
    slot: int | None = None
    beaten: bool = False
    """Link to relay: stay silent whatever the slots say, as when it was deaf during the flags."""


@dataclass
class Broadcast:
    """Relay to link: the equation, the feedback after a sounding, or silence."""

    round: int
    symbols: Complexes = field(default_factory=_nothing)
    amplification: float = 0.0
    feedback: int | None = None


@dataclass
class RelayRecord(Computation):
    """One round at one relay, for the log."""

    relay: int = 0
    decoded: bool = False
    timer: int | None = None
    """The timer's level; 0 is the first to expire."""
    won: bool = False


@dataclass
class UserRecord:
    """One round at one user, for the log."""

    round: int
    user: int
    rate: float = 0.0
    sent: bool = False
    received: bool = False
    delivered_bytes: int = 0
    snr_db: float | None = None
    carrier_offset: float | None = None
    kind: str = ""


@dataclass
class Sync:
    """Modem to simulated air: every sample before ``time`` has been dealt with."""

    status: int = Status.RUNNING
    time: int = 0


class UserEnd(Protocol):
    """A user as its link sees it, be it plain objects or blocks in a flowgraph."""

    def exchange(self, downlink: Downlink) -> Codeword: ...


class RelayEnd(Protocol):
    """A relay as its link sees it."""

    def contend(self, uplink: Uplink) -> Flag:
        """Enter the race, on data or on a sounding."""

    def resolve(self, heard: Flag) -> Broadcast:
        """Learn how the race went."""

    def forward(self, uplink: Uplink) -> Broadcast:
        """Relay the data of a round that was won on its sounding."""
