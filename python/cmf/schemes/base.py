"""What every relaying scheme provides: a rate formula, and the relay's and users' processing."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..lattice import LatticeCode
from ..rounds import RELAY, round_dither
from .selection import Selection

Powers = tuple[float, float, float]
"""P1, P2 and Pr, linear."""


def typical_gains(gains: np.ndarray) -> np.ndarray:
    """One pair that stands for gains of shape (n, 2), which vary over the frame.

    A turn common to both users does not change the ECV, so only their relative phase is kept.
    Gains without an imaginary part come back real, so that the ECV is sought over Z.
    """
    if gains.ndim == 2:
        first, second = gains[::7].T
        turn = np.exp(1j * np.angle(np.vdot(first, second)))
        energies = np.array([np.vdot(first, first).real, np.vdot(second, second).real], float)
        gains = np.sqrt(energies / len(first)) * np.array([1, turn])
    return gains.astype(complex) if gains.imag.any() else gains.real.astype(float)


def capacity(gains: np.ndarray) -> np.ndarray:
    """log2(1 + |g|²), the rate of a point-to-point link."""
    return np.log2(1 + np.abs(gains) ** 2)


@dataclass
class Reception:
    """What one node heard in one round, scaled to unit noise variance per complex symbol."""

    code: LatticeCode
    round: int
    samples: np.ndarray
    """Shape (slots, n)."""
    gains: np.ndarray
    """Shape (senders,), or (n, senders) when they vary over the frame."""
    front_end: str = "exact"
    attempts: int = 1
    """How many ECVs the relay may try."""

    @cached_property
    def typical_gains(self) -> np.ndarray:
        return typical_gains(self.gains)

    @cached_property
    def dithers(self) -> tuple[np.ndarray, np.ndarray]:
        return round_dither(self.code, 0, self.round), round_dither(self.code, 1, self.round)

    def decode_equation(self, ecv: np.ndarray) -> np.ndarray | None:
        """The combination ``ecv`` of two messages that were sent at once."""
        return self.code.decode_equation(
            self.samples[0], self.gains, ecv, self.dithers, self.front_end
        )

    def decode_user(self, user: int, samples: np.ndarray) -> np.ndarray | None:
        """The message of a user that is alone in ``samples``."""
        return self.code.decode(samples, self.gains[..., user], self.dithers[user])

    def decode_in_turn(self) -> np.ndarray | None:
        """The sum of the messages, from the stronger user and then the other: (8) to (12)."""
        strong = int(np.argmax(np.abs(self.typical_gains)))
        first = self.decode_equation(np.eye(2, dtype=int)[strong])
        if first is None:
            return None
        heard = self.gains[..., strong] * self.code.encode(first, self.dithers[strong])
        second = self.decode_user(1 - strong, self.samples[0] - heard)
        return None if second is None else self.code.combine((1, 1), first, second)

    def encode(self, message: np.ndarray) -> np.ndarray:
        """The relay's codeword. Encoding afresh reduces it modulo the lattice, to unit power."""
        return self.code.encode(message, round_dither(self.code, RELAY, self.round))


@dataclass
class Forward:
    """What a relay would broadcast."""

    symbols: np.ndarray
    """n symbols for each downlink slot."""
    ecv: np.ndarray = field(default_factory=lambda: np.ones(2))
    successive: bool = False
    """The users were decoded one by one."""
    amplification: float = 0.0
    """The factor on the received samples, if they are forwarded undecoded."""


class Scheme:
    """A way to relay. A subclass gives ``uplink_rate`` and, to run as a link, ``forward``."""

    name = ""
    uplink_slots = 1
    """1 if the users send at once, 2 if they take turns."""
    downlink_slots = 1
    """1 if both users hear one broadcast, 2 if each gets its own."""
    sounds = False
    """The race comes before the data, on pilots, and its winner sends the users their weights."""
    amplifies = False
    """The broadcast is the uplink itself, so users hear both of their channels in it."""
    selection: Selection | None = None
    """The rule by which relays race. None is the paper's: the highest end-to-end rate."""

    @property
    def coded(self) -> bool:
        """Whether the scheme runs as a link, or is only a rate formula."""
        return type(self).forward is not Scheme.forward

    @property
    def slots(self) -> int:
        return self.uplink_slots + self.downlink_slots

    def uplink_rate(self, g: np.ndarray) -> np.ndarray:
        """The rate of each user that the relay can take, relative to a two-slot round."""
        raise NotImplementedError

    def rates(self, h: np.ndarray, powers: Powers) -> np.ndarray:
        """The end-to-end rate towards each user, relative to a two-slot round: (30).

        ``h`` and the result have shape (..., 2).
        """
        return self.limit_by_downlink(self.uplink_rate(h * np.sqrt(powers[:2])), h, powers)

    def merit(self, h: np.ndarray, powers: Powers, rate: np.ndarray) -> np.ndarray:
        """Rank relays by the `selection` rule.

        Args:
            h: The channel's gains, of shape (..., 2).
            powers: P1, P2 and Pr, linear.
            rate: The code rate that each relay could carry, of shape (...).

        Returns:
            Each relay's merit, which without a rule is ``rate``.
        """
        if self.selection is None:
            return rate
        return self.selection.merit(h * np.sqrt(powers[:2]), h * np.sqrt(powers[2]), rate)

    def limit_by_downlink(self, uplink: np.ndarray, h: np.ndarray, powers: Powers) -> np.ndarray:
        """Both users must decode the one broadcast, so the weaker downlink bounds them both."""
        weaker = np.minimum(np.abs(h[..., 0]), np.abs(h[..., 1]))
        downlink = capacity(weaker * np.sqrt(powers[2])) * 2 / self.slots
        return np.stack([np.minimum(uplink, downlink)] * 2, axis=-1)

    def plan(self, h: np.ndarray, powers: Powers, p: int) -> tuple[np.ndarray, float]:
        """For a scheme that sounds: the users' weights over F_p, and the rate that they give."""
        raise NotImplementedError

    def forward(self, heard: Reception) -> Forward | None:
        """The relay's work. None if it has nothing that it can vouch for."""
        raise NotImplementedError

    def recover(self, heard: Reception, user: int, own: np.ndarray) -> np.ndarray | None:
        """The other user's message, from the broadcast and this user's own codeword.

        Messages start with (1, 0) or (0, 1), so an equation starts with its own coefficients.
        """
        code = heard.code
        dither = round_dither(code, RELAY, heard.round)
        if heard.gains.shape[-1] == 1:
            equation = code.decode(heard.samples[0], heard.gains[..., 0], dither)
        else:  # Two relays missed each other's flags. Decode the first through the second.
            equation = code.decode_equation(heard.samples[0], heard.gains, (1, 0), (dither, dither))
        if equation is None or equation[1 - user] == 0:
            return None
        own_message = code.extract(own, round_dither(code, user, heard.round))
        inverse = pow(int(equation[1 - user]), -1, code.p)
        return code.combine((inverse, -inverse * int(equation[user])), equation, own_message)
