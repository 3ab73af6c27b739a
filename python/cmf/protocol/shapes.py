"""Checks that a message's arrays fit a code, and gives them their shapes."""

import functools

import numpy as np

from ..errors import InputError
from ..lattice import LENGTHS, LatticeCode


@functools.cache
def code_of(rate: float, length: str) -> LatticeCode:
    return LatticeCode(rate, length)


def code_for(rate: float, count: int, slots: int = 1) -> LatticeCode:
    """The code whose frames make ``count`` symbols in so many slots."""
    for length in LENGTHS:
        if code_of(rate, length).n * slots == count:
            return code_of(rate, length)
    sizes = " or ".join(str(code_of(rate, length).n * slots) for length in LENGTHS)
    raise InputError(f"expected {sizes} samples, not {count}")


def shaped_gains(gains: np.ndarray, senders: int, n: int) -> np.ndarray:
    """Gains as shape (senders,), or as (n, senders) when they vary over the frame."""
    if gains.size == senders:
        return gains.reshape(senders)
    if gains.size == n * senders:
        return gains.reshape(n, senders)
    raise InputError(f"expected {senders} gains, or that many for each symbol, not {gains.size}")
