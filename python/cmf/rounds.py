"""How every node counts rounds and senders, and the dithers that follow from them."""

import numpy as np

from .lattice import LatticeCode

RELAY = 2
"""The relay's index among the senders, after the two users."""

ROUND_MODULUS = 1 << 16
"""Nodes agree on the round number modulo this, which is all that a beacon carries."""


def round_dither(code: LatticeCode, sender: int, round: int) -> np.ndarray:
    """The dither that every node knows ``sender`` to use in this round."""
    return code.dither(sender, round % ROUND_MODULUS)
