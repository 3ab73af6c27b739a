"""What GNU Radio's Python bindings leave out, done through ctypes."""

import ctypes
import threading
from typing import Any

import numpy as np
from gnuradio import gr

_address_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_AnyLength: Any = ctypes.c_char * (1 << 30)
_WORD = ctypes.sizeof(ctypes.c_void_p)

_thread = threading.local()


def array_at(pointer: Any, dtype: Any, count: int) -> np.ndarray:
    """A view of the memory that a binding's ``void*`` points to. It must not outlive that."""
    return np.frombuffer(_AnyLength.from_address(_address_in(pointer, None)), dtype, count)


def _held_by(bound: Any) -> tuple[int, int] | None:
    """The addresses of the C++ object behind a bound one, and of its ``shared_ptr``'s counts.

    After Python's own header, a pybind11 object holds the C++ object's address and then the
    ``shared_ptr``: that address again, and that of a control block. None if it is not so.
    """
    value, pointer, control = (ctypes.c_void_p * 3).from_address(id(bound) + object.__basicsize__)
    return (value, control) if value and value == pointer and control else None


def owner_count(bound: Any) -> int | None:
    """The ``use_count`` of the ``shared_ptr`` behind a bound object, or None if it is not found."""
    held = _held_by(bound)
    return None if held is None else ctypes.c_int32.from_address(held[1] + _WORD).value


def unread_bytes(reader: Any) -> bytes | None:
    """What waits for a ``gr.buffer_reader`` of bytes, or None if that cannot be found out."""
    runtime, held = ctypes.PyDLL(gr.gr_python.__file__), _held_by(reader)
    available = getattr(runtime, "_ZNK2gr13buffer_reader15items_availableEv", None)
    pointer = getattr(runtime, "_ZN2gr13buffer_reader12read_pointerEv", None)
    if held is None or available is None or pointer is None:
        return None
    pointer.restype, this = ctypes.c_void_p, ctypes.c_void_p(held[0])
    return ctypes.string_at(pointer(this), available(this))


def keep_thread_state() -> None:
    """Call it at the start of anything that GNU Radio calls.

    Its bindings make and destroy a Python thread state for every call. That is slow, and loses
    thread-local data. One extra reference prevents it.
    """
    if not hasattr(_thread, "kept"):
        _thread.kept = ctypes.pythonapi.PyGILState_Ensure()


def release_thread_state() -> None:
    """Give that reference back, in the last call that a thread will make."""
    if hasattr(_thread, "kept"):
        ctypes.pythonapi.PyGILState_Release(vars(_thread).pop("kept"))
