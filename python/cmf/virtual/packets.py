"""What passes between the virtual air and a virtual USRP. usrp.cpp has the other end."""

import enum
import struct

MAX_SAMPLES = 8192
"""In one packet."""

HEADER = struct.Struct("=iiqq")
"""Kind, flags, time, and the time of the last pulse per second. Complex samples follow."""

GREETING = struct.Struct("=dddd")
"""After a HELLO, in Hz: the master clock, the sample rate, the carrier and the tuning step."""

PROGRESS = struct.Struct("=qd")
"""Ahead of SAMPLES: the radio's time, and the fraction of a sample to add to their timestamp."""

SETUP = struct.Struct("=ddq")
"""After a SETUP: the receive and transmit mixers' frequencies, and the ``spp`` asked for or 0."""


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
    SETUP = 7


TIMED = 1
LAST = 2
"""Flags of a BURST packet: its time counts, and it ends the burst."""
