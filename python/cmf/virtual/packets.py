"""What passes between the virtual air and a virtual USRP. usrp.cpp has the other end."""

import enum
import struct

MAX_SAMPLES = 8192
"""In one packet."""

HEADER = struct.Struct("=iiqq")
"""Kind, flags, time, and the time of the last pulse per second. Complex samples follow."""

GREETING = struct.Struct("=ddd")
"""After a HELLO: the master clock, the sample rate and the carrier, in Hz."""


class Kind(enum.IntEnum):
    # To the radio.
    HELLO = 0
    SAMPLES = 1
    SENT = 2
    LATE = 3
    RAN_DRY = 4
    # To the air.
    BURST = 5
    CAUGHT_UP = 6


TIMED = 1
LAST = 2
"""Flags of a BURST packet: its time counts, and it ends the burst."""
