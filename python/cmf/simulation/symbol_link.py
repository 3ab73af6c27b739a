"""The paper's model: block fading, unit noise and known gains, one round at a time."""

from collections.abc import Sequence

import numpy as np

from .. import schemes
from ..channel.fading import complex_noise
from ..errors import RunError
from ..lattice import Choice, choice_of
from ..protocol.messages import (
    Broadcast,
    Codeword,
    Downlink,
    Flag,
    RelayEnd,
    Status,
    Uplink,
    UserEnd,
)
from ..protocol.rate_control import FIRST_RATE
from ..schemes.base import Powers
from ..units import quantity


class SymbolLink:
    """Carries signals between two users and some relays. It chooses nothing for them.

    The rate, flags and feedback take no air time here. A flag is lost to each listener with
    probability ``flag_loss``, and feedback to each user with ``feedback_loss``.
    """

    def __init__(
        self,
        scheme: str,
        users: Sequence[UserEnd],
        relays: Sequence[RelayEnd],
        powers: Powers,
        rng: np.random.Generator,
        flag_loss: float = 0.0,
        feedback_loss: float = 0.0,
    ) -> None:
        self._scheme = schemes.by_name(scheme, coded=True)
        self._users = users
        self._relays = relays
        self.powers = powers
        self._rng = rng
        self.flag_loss = quantity("flag_loss", flag_loss, "%", 0, 1)
        self.feedback_loss = quantity("feedback_loss", feedback_loss, "%", 0, 1)
        self._downlinks = [Downlink(), Downlink()]
        self._codewords: list[Codeword] = []
        self._choice = choice_of(FIRST_RATE)
        self.rounds = 0
        self.channel_uses = 0

    @property
    def status(self) -> Status:
        return Status.of_exchange([codeword.status for codeword in self._codewords])

    def play_round(self, h: np.ndarray) -> None:
        """One round over gains of shape (relays, 2). Users decode it in the next, or on flush."""
        if not self._codewords:
            self.flush()
        round, self._choice = self.rounds, self._agreed_code()
        rate, kind = self._choice
        g = (h * np.sqrt(self.powers[:2])).astype(np.complex64)
        if self._scheme.sounds:
            awards = self._race([Uplink(round, rate, gains, kind=kind) for gains in g])
            self._collect(round, rate, awards)
            broadcasts = {
                relay: self._relays[relay].forward(self._uplink(round, rate, g[relay]))
                for relay in awards
            }
        else:
            self._collect(round, rate, {})
            broadcasts = self._race([self._uplink(round, rate, gains) for gains in g])
        senders = {relay: sent for relay, sent in broadcasts.items() if sent.symbols.size}
        self._downlinks = [Downlink(round, rate, kind=kind) for _ in self._users]
        if senders:
            for user, downlink in enumerate(self._downlinks):
                self._hear(downlink, user, senders, h[:, user], g)
        self.rounds += 1
        self.channel_uses += self._scheme.slots * self._frame_symbols()

    def flush(self) -> None:
        """Hand the users the last broadcast without starting a round."""
        self._codewords = [
            user.exchange(downlink)
            for user, downlink in zip(self._users, self._downlinks, strict=True)
        ]
        self._downlinks = [Downlink(), Downlink()]

    def _agreed_code(self) -> Choice:
        first, second = (codeword.wanted_rate for codeword in self._codewords)
        if first and second and first != second:
            raise RunError(f"the users disagree: A wants rate {first:g} and B rate {second:g}")
        kinds = [codeword.wanted_kind for codeword in self._codewords]
        if all(kinds) and kinds[0] != kinds[1]:
            raise RunError("the users disagree: A wants a {} code and B a {} one".format(*kinds))
        return choice_of(first or second or FIRST_RATE, kinds[0] or kinds[1])

    def _collect(self, round: int, rate: float, awards: dict[int, Broadcast]) -> None:
        """Give each user the last broadcast and any feedback, and take its codeword."""
        for downlink in self._downlinks:
            downlink.send_round, downlink.send_rate = round, rate
            downlink.send_kind = self._choice.kind
            # Two winners that missed each other's flags talk at once, and neither is understood.
            if len(awards) == 1 and self._rng.random() >= self.feedback_loss:
                downlink.feedback = next(iter(awards.values())).feedback
        self.flush()

    def _frame_symbols(self) -> int:
        sizes = {codeword.symbols.size for codeword in self._codewords} - {0}
        if len(sizes) > 1:
            raise RunError("the users disagree: one sends short frames and the other long ones")
        if not sizes:
            raise RunError("neither user sent a codeword")
        return sizes.pop()

    def _weighted(self, gains: np.ndarray) -> np.ndarray:
        weights = [c.weight if c.symbols.size else 0 for c in self._codewords]
        return gains * np.array(weights, np.complex64)

    def _uplink(self, round: int, rate: float, gains: np.ndarray) -> Uplink:
        gains, slots = self._weighted(gains), self._scheme.uplink_slots
        samples = complex_noise(self._rng, slots * self._frame_symbols()).reshape(slots, -1)
        for user, codeword in enumerate(self._codewords):
            if codeword.symbols.size:
                samples[user % slots] += gains[user] * codeword.symbols
        return Uplink(round, rate, gains, samples.ravel(), kind=self._choice.kind)

    def _race(self, uplinks: list[Uplink]) -> dict[int, Broadcast]:
        """Tell each contender of the earliest flag that reached it; return what is then sent."""
        flags = [relay.contend(uplink) for relay, uplink in zip(self._relays, uplinks, strict=True)]
        slots = {relay: flag.slot for relay, flag in enumerate(flags) if flag.slot is not None}
        answers = {}
        for relay in slots:
            others = [slot for other, slot in slots.items() if other != relay]
            heard = [slot for slot in others if self._rng.random() >= self.flag_loss]
            answer = self._relays[relay].resolve(Flag(self.rounds, min(heard, default=None)))
            if answer.symbols.size or answer.feedback is not None:
                answers[relay] = answer
        return answers

    def _hear(
        self,
        downlink: Downlink,
        user: int,
        senders: dict[int, Broadcast],
        h: np.ndarray,
        g: np.ndarray,
    ) -> None:
        """Add up the broadcasts at one user. Like a pilot, the gain it is told is their sum."""
        n, slots = self._frame_symbols(), self._scheme.downlink_slots
        samples = complex_noise(self._rng, n)
        amplified = self._scheme.amplifies or any(sent.amplification for sent in senders.values())
        gains = np.zeros(2 if amplified else 1, complex)
        noise = 1.0
        for relay, sent in senders.items():
            if sent.symbols.size != n * slots:
                raise RunError(f"relay {relay} does not run the channel's scheme")
            gain = complex(h[relay] * np.sqrt(self.powers[2]))
            samples += gain * sent.symbols.reshape(slots, n)[user % slots]
            if amplified:
                gains += gain * sent.amplification * self._weighted(g[relay])
                noise += abs(gain * sent.amplification) ** 2
            else:
                gains += gain
        downlink.samples = samples * noise**-0.5
        downlink.gains = (gains * noise**-0.5).astype(np.complex64)
