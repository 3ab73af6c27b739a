"""Checks that a message's arrays fit a code, and gives them their shapes."""

import numpy as np

from ..errors import InputError
from ..lattice import LENGTHS, Code, code_of

__all__ = ["code_for", "code_of", "shaped_gains"]


def code_for(rate: float, count: int, slots: int = 1, kind: str = "") -> Code:
    """Find the code that a message's samples belong to.

    Args:
        rate: the message's rate.
        count: how many samples it has.
        slots: how many frames they make. The default is 1.
        kind: the message's kind of code. By default, the rate's plain kind.

    Returns:
        The code, short or long.
    """
    for length in LENGTHS:
        if (code := code_of(rate, length, kind)).n * slots == count:
            return code
    sizes = " or ".join(str(code_of(rate, length, kind).n * slots) for length in LENGTHS)
    raise InputError(f"expected {sizes} samples, not {count}")


def shaped_gains(gains: np.ndarray, senders: int, n: int) -> np.ndarray:
    """Give a message's gains their shape.

    Args:
        gains: one for each sender, or that many for each symbol.
        senders: how many were heard.
        n: symbols in the frame.

    Returns:
        The gains, of shape (senders,), or (n, senders) when they vary over the frame.
    """
    if gains.size == senders:
        return gains.reshape(senders)
    if gains.size == n * senders:
        return gains.reshape(n, senders)
    raise InputError(f"expected {senders} gains, or that many for each symbol, not {gains.size}")
