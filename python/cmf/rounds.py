"""How every node counts rounds and names senders, and the dithers that follow from them."""

import numpy as np

from .lattice import Code

RELAY = 2
"""The relay's index among the senders, after the two users."""

ROUND_MODULUS = 1 << 16
"""Nodes agree on the round number modulo this, which is all that a beacon carries."""


def round_dither(code: Code, sender: int, round: int) -> np.ndarray:
    """The dither that every node knows ``sender`` to use in this round."""
    return code.dither(sender, round % ROUND_MODULUS)


def user_name(user: int) -> str:
    return f"user_{'ab'[user]}"


def relay_name(relay: int) -> str:
    return f"relay_{relay}"


def node_names(relays: int) -> list[str]:
    """The users first, as the simulated air counts them."""
    return [*map(user_name, range(2)), *map(relay_name, range(relays))]
