"""The frame that one user sends to the other in one round. docs/air-format.md lays it out."""

import enum
import struct
import zlib
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..lattice import Code
from ..rounds import ROUND_MODULUS

VERSION = 1
OFFSET_MODULUS = 1 << 24
HISTORY_ROUNDS = 16
MAX_LAG = 255

_HEADER = struct.Struct(">BHH3sH3sBH")
_CRC_BYTES = 4


class FileState(enum.IntEnum):
    NONE = 0
    SENDING = 1
    ACKNOWLEDGED = 2


_STATES = tuple(FileState)


@dataclass(slots=True)
class Header:
    file_state: FileState
    session: int
    """Drawn when the user starts, so that the other notices a restart."""
    peer: int
    """The session of the other user, or 0 before it has been heard."""
    offset: int
    length: int
    received: int
    """Bytes of the other's stream that have come in order."""
    lag: int
    history: int
    """Bit i: the other's frame of ``lag + i`` rounds before this one has come."""

    def pack(self) -> bytes:
        first = VERSION << 4 | self.file_state
        offset = (self.offset % OFFSET_MODULUS).to_bytes(3, "big")
        received = (self.received % OFFSET_MODULUS).to_bytes(3, "big")
        return _HEADER.pack(
            first, self.session, self.peer, offset, self.length, received, self.lag, self.history
        )

    @classmethod
    def parse(cls, raw: bytes) -> "Header":
        if len(raw) != _HEADER.size:
            raise InputError(f"a frame header has {_HEADER.size} bytes, not {len(raw)}")
        first, session, peer, offset, length, received, lag, history = _HEADER.unpack(raw)
        version, state = divmod(first, 16)
        if version != VERSION:
            raise InputError(f"the frame has version {version}; this gr-cmf speaks {VERSION}")
        if state >= len(_STATES):
            raise InputError(f"the frame has the unknown file state {state}")
        if session == 0:
            raise InputError("the frame has no session")
        offset, received = int.from_bytes(offset, "big"), int.from_bytes(received, "big")
        return cls(_STATES[state], session, peer, offset, length, received, lag, history)


def capacity(code: Code) -> int:
    """Bytes of the stream that fit in one frame."""
    return code.payload_bytes - _HEADER.size - _CRC_BYTES


def _crc(body: bytes, user: int, round: int) -> bytes:
    # Starting from the sender and the round makes a stale or reflected frame fail.
    start = user * ROUND_MODULUS + round % ROUND_MODULUS
    return zlib.crc32(body, start).to_bytes(_CRC_BYTES, "big")


def build(code: Code, user: int, round: int, header: Header, data: bytes) -> np.ndarray:
    """The k symbols of a frame."""
    body = header.pack() + data.ljust(capacity(code), b"\0")
    symbols = code.pack(body + _crc(body, user, round))
    message = np.empty(2 + len(symbols), symbols.dtype)
    message[0], message[1], message[2:] = 1 - user, user, symbols
    return message


def parse(code: Code, user: int, round: int, message: np.ndarray) -> tuple[Header, bytes] | None:
    """The header and data of a frame; None if it is damaged, InputError if it is absurd."""
    raw = code.unpack(message[2:])
    if raw is None or raw[-_CRC_BYTES:] != _crc(raw[:-_CRC_BYTES], user, round):
        return None
    header = Header.parse(raw[: _HEADER.size])
    if header.length > capacity(code):
        raise InputError(f"the frame claims {header.length} bytes but holds {capacity(code)}")
    return header, raw[_HEADER.size : _HEADER.size + header.length]
