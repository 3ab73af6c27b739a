"""Channels that plugins add."""

from typing import Any

import numpy as np

from ..errors import InputError, check_integer, check_number
from ..plugins.registry import PluginKind
from ..plugins.results import unless_numbers
from .fading import KINDS, LAWS
from .multipath import PROFILES, Profile
from .room import CHANNELS

_MOST_PATHS = 64
_LONGEST_DELAY_NS = 1e5


class Channel:
    """A channel of one's own: a law of block fading, or else a room.

    For a law, override `draw`. It works on every link, as ``complex`` does; with a Doppler shift f
    it is drawn every 1/(2f) seconds. For a room, set `delays_ns` and `levels_db`. It works on
    samples, as ``epa`` does.
    """

    name = ""
    """What ``--channel``, a scenario file and a block's Fading field call it."""
    delays_ns: tuple[float, ...] = ()
    """Each path's delay in nanoseconds, rising from 0. At most 64 paths and 100 µs."""
    levels_db: tuple[float, ...] = ()
    """Each path's mean power in dB. Only the differences count."""

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        """Draw gains, each of which holds for one link and one round.

        Args:
            rng: The only source of randomness to use, so that a seed repeats.
            shape: Of the result.

        Returns:
            Real or complex gains with E|h|² = 1. The caller scales them by each link's variance.
        """
        raise NotImplementedError


def _profile(channel: Channel) -> Profile:
    delays = [check_number("a delay", delay, 0, _LONGEST_DELAY_NS) for delay in channel.delays_ns]
    levels = [check_number("a level", level, -100, 100) for level in channel.levels_db]
    check_integer("the number of paths", len(delays), 1, _MOST_PATHS)
    if len(levels) != len(delays) or delays[0] or delays != sorted(delays):
        raise InputError("delays_ns must rise from 0, and levels_db must have a level for each")
    return Profile(tuple(delays), tuple(levels))


def _add(name: str, plugin: Any) -> None:
    channel = plugin()
    if plugin.draw is Channel.draw:
        PROFILES[name] = _profile(channel)
    elif channel.delays_ns:
        raise InputError(f"{plugin.__name__} must define draw or delays_ns, but not both")
    else:
        LAWS[name] = channel.draw
        KINDS[:] = dict.fromkeys([*KINDS, name])
    CHANNELS[:] = [*KINDS, *PROFILES]


PluginKind(
    "channel",
    Channel,
    taken=lambda: (*CHANNELS, "fixed"),
    add=_add,
    needs=("draw", "delays_ns"),
    results={"draw": lambda result, _, rng, shape: unless_numbers(result, shape, "iufc")},
).offer()
