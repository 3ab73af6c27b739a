"""Gives GNU Radio's threads a lasting Python thread state."""

import ctypes
import threading

_thread = threading.local()


def keep_thread_state() -> None:
    """Call it at the start of anything that GNU Radio calls.

    Its bindings make and destroy a thread state for every call. That is slow, loses thread-local
    data, and crashes Python 3.13 if the data holds an array from Numba. One extra reference, never
    given back, prevents it at the cost of a few kilobytes a thread.
    """
    if not hasattr(_thread, "kept"):
        ctypes.pythonapi.PyGILState_Ensure()
        _thread.kept = True
