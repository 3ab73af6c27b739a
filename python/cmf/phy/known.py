"""Sequences that look random, and are the same on every machine."""

import hashlib
import math

import numpy as np


def known_bits(label: str, count: int) -> np.ndarray:
    """The SHAKE-128 output for ``label``, most significant bit first."""
    digest = hashlib.shake_128(label.encode()).digest((count + 7) // 8)
    return np.unpackbits(np.frombuffer(digest, np.uint8))[:count]


def known_order(label: str, count: int) -> np.ndarray:
    """A permutation: the order of that output's big-endian 32-bit words."""
    digest = hashlib.shake_128(label.encode()).digest(4 * count)
    return np.argsort(np.frombuffer(digest, ">u4"), kind="stable")


def qpsk(bits: np.ndarray) -> np.ndarray:
    """Pairs of bits as I and Q; a 0 is positive."""
    return ((1 - 2 * bits.astype(np.float32)) * np.float32(math.sqrt(0.5))).view(np.complex64)
