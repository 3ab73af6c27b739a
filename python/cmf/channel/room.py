"""What lies between the antennas: every link's distance, loss and fading."""

import itertools
import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, check_choice, check_integer, check_number
from ..units import from_db
from .fading import KINDS, BlockFading, check_variances
from .multipath import PROFILES, Paths, direct_path, echoing_paths, scattered_paths

CHANNELS = [*KINDS, *PROFILES]
LOSSES_DB = (-60, 300)
MAX_DISTANCE = 10_000
MAX_DOPPLER = 1e4
RICIAN_DB = (-60, 60)

_LIGHT = 299_792_458.0
_LONGEST_PATH = 1.5  # Samples, so that block fading stays nearly flat at any sample rate.
_FASTEST_FADING = 1e-3  # Cycles a sample. Gains are held for 16 samples at the least.

_log = logging.getLogger(__name__)


def _check_loss(loss_db: float) -> float:
    return loss_db if loss_db == math.inf else check_number("loss_db", loss_db, *LOSSES_DB)


def _check_ends(a: int, b: int, nodes: float = math.inf) -> None:
    for node in a, b:
        check_integer("a link's node", node, 0, nodes - 1)
    if a == b:
        raise InputError(f"a link joins two nodes, not node {a} to itself")


@dataclass(frozen=True)
class Link:
    """The way between two nodes, the same in both directions.

    Args:
        a: One node. 0 and 1 are the users, and relay i is node 2 + i.
        b: The other node. The users hear each other only if a link joins them.
        loss_db: How far the link's mean SNR lies below the air's, in dB. Default 0. It may be
            negative, and ``math.inf`` cuts the link.
        distance: In metres. It sets the delay alone. By default the delay is drawn.
    """

    a: int
    b: int
    loss_db: float = 0.0
    distance: float | None = None

    def __post_init__(self) -> None:
        _check_ends(self.a, self.b)
        _check_loss(self.loss_db)
        if self.distance is not None:
            check_number("distance", self.distance, 0, MAX_DISTANCE)


def check_links(links: Sequence[Link], nodes: int) -> None:
    """Refuse a link to a node that is not there, and a second link between two nodes."""
    seen = set()
    for link in links:
        if not isinstance(link, Link):
            raise InputError(f"links must each be a Link, not {link!r}")
        _check_ends(link.a, link.b, nodes)
        if (ends := frozenset((link.a, link.b))) in seen:
            raise InputError(f"nodes {link.a} and {link.b} have two links")
        seen.add(ends)


def check_fading(kind: str, doppler: float, rician_db: float | None, samp_rate: float) -> None:
    """Refuse fading that the air cannot model."""
    check_choice("channel", kind, CHANNELS)
    fastest = min(MAX_DOPPLER, _FASTEST_FADING * samp_rate) if kind in PROFILES else MAX_DOPPLER
    check_number("doppler", doppler, 0, fastest)
    if rician_db is not None:
        check_number("rician_db", rician_db, *RICIAN_DB)
        if kind == "awgn":
            raise InputError("an awgn channel does not fade, so it takes no Rician factor")


class Room:
    """Tables are by sender and receiver, and times in nominal samples. ``Air`` gives the units.

    Each link has random numbers of its own, so that adding a relay or a loss moves no other link.
    """

    def __init__(
        self,
        nodes: int,
        kind: str,
        samp_rate: float,
        *,
        doppler: float,
        rician_db: float | None,
        separate_downlinks: bool,
        longest_path: float,
        links: Sequence[Link],
        seed: int,
    ) -> None:
        check_fading(kind, doppler, rician_db, samp_rate)
        check_choice("separate_downlinks", separate_downlinks, (False, True))
        check_links(links, nodes)
        self._nodes = nodes
        longest = check_number("longest_path", longest_path, 0, 1) * samp_rate
        if kind in KINDS and longest > _LONGEST_PATH:
            longest = _LONGEST_PATH
            _log.warning("at this sample rate, paths are cut to %.3g s", longest / samp_rate)
        rician = 0.0 if rician_db is None else from_db(rician_db)
        self._block_fading = None
        if kind in KINDS and kind != "awgn":
            self._block_fading = BlockFading(
                kind, nodes, doppler / samp_rate, seed, rician, not separate_downlinks
            )

        self.delays = np.zeros((nodes, nodes))
        """Of each link's first path."""
        self.paths: dict[tuple[int, int], Paths] = {}
        for low, high in itertools.combinations(range(nodes), 2):
            rng = np.random.default_rng([seed, 4, low, high])
            self.delays[low, high] = self.delays[high, low] = rng.uniform(0, longest)
            if kind in PROFILES:
                up = down = scattered_paths(rng, PROFILES[kind], samp_rate, doppler, rician)
                if separate_downlinks:
                    down = scattered_paths(rng, PROFILES[kind], samp_rate, doppler, rician)
            else:
                up = down = direct_path() if kind == "awgn" else echoing_paths(rng, longest)
            self.paths[low, high], self.paths[high, low] = up, down

        self._variances, self._passed = np.ones((nodes, nodes)), np.ones((nodes, nodes))
        self._passed[:2, :2] = 0
        self._variances[:2, :2] = 1 - np.eye(2)
        for link in links:
            both_ways = [link.a, link.b], [link.b, link.a]
            self._passed[both_ways] = from_db(-link.loss_db)
            if link.distance is not None:
                self.delays[both_ways] = link.distance / _LIGHT * samp_rate
        self._most_passed: np.ndarray = self._passed.copy()
        self._refresh()

    def set_variances(self, variances: ArrayLike | Sequence, relay_variance: float | None) -> None:
        """E|h|² between relays and users, and among relays, before the links' losses."""
        table = self._variances.copy()
        if relay_variance is not None:
            table[2:, 2:] = check_number("relay_variance", relay_variance, 0, 1e6)
        table[2:, :2] = check_variances(variances, self._nodes - 2)
        table[:2, 2:] = table[2:, :2].T
        self._variances = table
        self._refresh()

    def set_loss(self, a: int, b: int, loss_db: float) -> None:
        """Change one link's loss, in both directions."""
        _check_ends(a, b, self._nodes)
        self._passed[a, b] = self._passed[b, a] = from_db(-_check_loss(loss_db))
        self._most_passed = np.maximum(self._most_passed, self._passed)
        self._refresh()

    def burst_gains(self, sender: int, round: int | None, time: float) -> list[complex]:
        """The gain to each node that holds for a whole burst: 1, unless under block fading."""
        if self._block_fading is None:
            return [1] * self._nodes
        return list(self._block_fading.gains(round, time)[sender].tolist())

    def _refresh(self) -> None:
        amplitudes: np.ndarray = np.sqrt(self._variances * self._passed)
        self.amplitudes: list[list[float]] = amplitudes.tolist()
        """Each link's RMS gain."""
        self.strongest = float(np.max(self._variances * self._most_passed))
        """The power gain to set receivers by. A loss that comes later leaves it alone."""
