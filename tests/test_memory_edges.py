"""OpenBLAS 0.3.21 reads one element past a strided complex array, which now and then is a crash."""

import subprocess
import sys

SCRIPT = """
import ctypes, mmap
import numpy as np
from gnuradio.cmf.lattice import arguments
from gnuradio.cmf.phy import notes, ofdm
from gnuradio.cmf.protocol.decoder import UserDecoder
from gnuradio.cmf.protocol.messages import Downlink
from gnuradio.cmf.schemes.band import typical_gains

memory = np.frombuffer(mmap.mmap(-1, 1 << 17), np.complex64)
edge = len(memory) // 2
assert not ctypes.CDLL(None).mprotect(ctypes.c_void_p(memory[edge:].ctypes.data), 1 << 16, 0)
last = memory[:edge]
last[:] = 1

notes.sounding(ofdm.BASIC, 1).power(last[-52:].reshape(1, -1))
typical_gains(last[-2048:].reshape(-1, 2))
arguments.gains(last[-3::2], 1024)
UserDecoder(0, "af").decode(Downlink(0, 1, last[:1024], last[-2048:]))
"""


def test_gains_and_cells_that_end_at_the_edge_of_memory_are_not_read_past():
    result = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, timeout=170)
    assert result.returncode == 0, result.stderr.decode()
