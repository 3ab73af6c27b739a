"""What every relaying scheme provides: a rate formula, and the relay's and users' processing."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..lattice import Code
from ..lattice.equations import sample
from ..rounds import RELAY, round_dither
from .band import capacity, summarise, typical_gains, weaker_link_rate
from .selection import Selection

__all__ = ["Forward", "Powers", "Reception", "Scheme", "capacity", "typical_gains"]

Powers = tuple[float, float, float]
"""P1, P2 and Pr, linear."""


@dataclass
class Reception:
    """What one node heard in one round, scaled to unit noise variance per complex symbol.

    Args:
        code: the round's code, of any kind.
        round: the round's number.
        samples: of shape (slots, n).
        gains: of shape (senders,), or (n, senders) when they vary over the frame.
        front_end: "exact" (the default) or "modulo".
        attempts: how many ECVs the relay may try. The default is 1.
        sent: at a user, its own message of the round, if it has kept that. None by default.
    """

    code: Code
    round: int
    samples: np.ndarray
    gains: np.ndarray
    front_end: str = "exact"
    attempts: int = 1
    sent: np.ndarray | None = None

    def __post_init__(self) -> None:
        self._summary: tuple[np.ndarray, np.ndarray] | None = None
        self._dithers: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def typical_gains(self) -> np.ndarray:
        """One pair of gains, with the users' mean powers and their mean relative phase."""
        self._summary = self._summary or summarise(self.gains)
        return self._summary[0]

    @property
    def band(self) -> np.ndarray:
        """The gains to judge the frame by: one pair on a flat band, else about a hundred."""
        self._summary = self._summary or summarise(self.gains)
        return self._summary[1]

    @property
    def dithers(self) -> tuple[np.ndarray, np.ndarray]:
        """The two users' dithers in this round."""
        if self._dithers is None:
            code, round = self.code, self.round
            self._dithers = round_dither(code, 0, round), round_dither(code, 1, round)
        return self._dithers

    def decode_equation(self, ecv: ArrayLike) -> np.ndarray | None:
        """Decode a combination of two messages that were sent at once.

        Args:
            ecv: its coefficients, a pair of Gaussian integers.

        Returns:
            The equation, verified, or None.
        """
        return self.code.decode_equation(
            self.samples[0], self.gains, ecv, self.dithers, self.front_end
        )

    def decode_user(self, user: int, samples: np.ndarray) -> np.ndarray | None:
        """Decode a user that is alone.

        Args:
            user: 0 or 1.
            samples: n samples that hold only that user and noise.

        Returns:
            Its message, verified, or None.
        """
        dither = round_dither(self.code, user, self.round)
        return self.code.decode(samples, self.gains[..., user], dither)

    def decode_in_turn(self) -> np.ndarray | None:
        """Decode the stronger user and then the other: (8) to (12).

        Returns:
            The sum of the messages, or None.
        """
        heard = self.samples[0], self.gains, self.dithers, self.front_end
        return self._sum(self.code.decode_in_turn(*heard))

    def decode_jointly(self) -> np.ndarray | None:
        """Decode both users, by two equations or in turn.

        Returns:
            The sum of the messages, or None.
        """
        heard = self.samples[0], self.gains, self.dithers, self.front_end
        return self._sum(self.code.decode_jointly(*heard))

    def _sum(self, messages: tuple[np.ndarray, np.ndarray] | None) -> np.ndarray | None:
        return None if messages is None else self.code.combine((1, 1), *messages)

    def encode(self, message: np.ndarray) -> np.ndarray:
        """Make the relay's codeword. Encoding afresh reduces it modulo the lattice.

        Args:
            message: a message or an equation.

        Returns:
            n samples of mean power 1.
        """
        return self.code.encode(message, round_dither(self.code, RELAY, self.round))


@dataclass
class Forward:
    """What a relay would broadcast.

    Args:
        symbols: n symbols for each downlink slot.
        ecv: the equation's coefficients, (1, 1) by default; empty if it is no equation.
        successive: whether both users were decoded. False by default.
        amplification: the factor on the received samples, if they are forwarded undecoded.
    """

    symbols: np.ndarray
    ecv: np.ndarray = field(default_factory=lambda: np.ones(2))
    successive: bool = False
    amplification: float = 0.0


class Scheme:
    """A way to relay. A subclass gives ``uplink_rate`` and, to run as a link, ``forward``."""

    name = ""
    uplink_slots = 1
    """1 if the users send at once, 2 if they take turns."""
    downlink_slots = 1
    """1 if both users hear one broadcast, 2 if each gets its own."""
    sounds = False
    """The race comes before the data, on pilots, and its winner sends the users their weights."""
    steers = False
    """On the waveform link, the modems align the users in the place of `plan`: across the band,
    and to the winner of an earlier race."""
    amplifies = False
    """The broadcast is the uplink itself, so users hear both of their channels in it."""
    fallback: "Scheme | None" = None
    """The amplifying scheme that a relay falls back on when it cannot decode."""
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
        """Give the rate formula.

        Args:
            g: the gains at the relay, weights included, of shape (..., 2).

        Returns:
            The rate of each user that the relay can take, relative to a two-slot round.
        """
        raise NotImplementedError

    def band_uplink_rate(self, g: np.ndarray) -> float:
        """Give `uplink_rate` for one codeword over varying gains: by default, its mean.

        Args:
            g: the gains at the relay, of shape (n, 2) or (2,).

        Returns:
            The rate of each user, relative to a two-slot round.
        """
        return float(self.uplink_rate(sample(g)).mean())

    def band_rate(self, h: np.ndarray, powers: Powers) -> float:
        """Give the lower of `rates` for one codeword over varying gains. Relays race on it.

        Args:
            h: the channel's gains, of shape (n, 2) or (2,).
            powers: P1, P2 and Pr.

        Returns:
            The end-to-end rate, relative to a two-slot round.
        """
        kind = type(self)
        if kind.rates is not Scheme.rates or kind.limit_by_downlink is not Scheme.limit_by_downlink:
            rates = self.rates(h if h.ndim == 1 else sample(h), powers)
            return float(rates.reshape(-1, 2).mean(axis=0).min())
        h = h if h.ndim == 1 else sample(h)
        g = h if powers[0] == powers[1] == 1 else h * (math.sqrt(powers[0]), math.sqrt(powers[1]))
        uplink = float(self.uplink_rate(g)) if g.ndim == 1 else self.band_uplink_rate(g)
        downlink = weaker_link_rate(h if powers[2] == 1 else h * math.sqrt(powers[2]))
        return min(uplink, downlink * 2 / self.slots)

    def rates(self, h: np.ndarray, powers: Powers) -> np.ndarray:
        """Give the end-to-end rates: (30).

        Args:
            h: the channel's gains, of shape (..., 2).
            powers: P1, P2 and Pr.

        Returns:
            The rate towards each user, relative to a two-slot round, in the shape of ``h``.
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

    def broadcast_rate(self, g: np.ndarray, downlinks: np.ndarray) -> float:
        """Give the code rate at which a relay that has done its part would reach both users.

        Args:
            g: the gains at the relay, of shape (2,).
            downlinks: the gains towards the two users when the broadcast comes, likewise.

        Returns:
            Bits a complex symbol. On the waveform link, relays race on this.
        """
        return weaker_link_rate(downlinks)

    def limit_by_downlink(self, uplink: np.ndarray, h: np.ndarray, powers: Powers) -> np.ndarray:
        """Bound a rate by the weaker downlink, since both users must decode the one broadcast.

        Args:
            uplink: the relay's rates, of shape (...).
            h: the channel's gains, of shape (..., 2).
            powers: P1, P2 and Pr.

        Returns:
            The rate towards each user, in the shape of ``h``.
        """
        weaker = np.minimum(np.abs(h[..., 0]), np.abs(h[..., 1]))
        downlink = capacity(weaker * np.sqrt(powers[2])) * 2 / self.slots
        return np.stack([np.minimum(uplink, downlink)] * 2, axis=-1)

    def plan(self, h: np.ndarray, powers: Powers, p: int) -> tuple[np.ndarray, float]:
        """Plan the users' weights, for a scheme that sounds.

        Args:
            h: the channel's gains, of shape (2,).
            powers: P1, P2 and Pr.
            p: the size of the code's field.

        Returns:
            The weights, and the rate that they give.
        """
        raise NotImplementedError

    def forward(self, heard: Reception) -> Forward | None:
        """Do the relay's work.

        Args:
            heard: the uplink.

        Returns:
            What to broadcast, or None if the relay has nothing that it can vouch for.
        """
        raise NotImplementedError

    def recover(self, heard: Reception, user: int, own: np.ndarray) -> np.ndarray | None:
        """Do a user's work. By default, undo any combination of the two messages.

        Args:
            heard: the broadcast.
            user: 0 or 1.
            own: the codeword that this user sent in the round.

        Returns:
            The other user's message, or None.
        """
        code = heard.code
        dither = round_dither(code, RELAY, heard.round)
        if heard.gains.shape[-1] == 1:
            equation = code.decode(heard.samples[0], heard.gains[..., 0], dither)
        else:  # Two relays missed each other's flags. Decode the first through the second.
            equation = code.decode_equation(heard.samples[0], heard.gains, (1, 0), (dither, dither))
        if equation is None:
            return None
        if (sent := heard.sent) is None:
            sent = code.extract(own, round_dither(code, user, heard.round))
        return code.undo(equation, user, sent)
