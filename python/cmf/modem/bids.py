"""What a relay's flag says: its timer for this round's broadcast, and its claim to steer."""

from typing import NamedTuple

from ..phy.flags import MOST_CHORDS

_MOST_CLAIMS = 7
_AMPLE_BITS, _HOPELESS_BITS = 2.4, -0.6  # Margins over the code's rate: the claims' range.
_TENURE_BITS = 0.25  # A change of relay costs the users a good copy of the channels' shapes.


class Bid(NamedTuple):
    """For both numbers, the lowest is the best."""

    timer: int
    claim: int = 0


class Bidding:
    """Where the relays do not steer, a flag's number is its timer level."""

    def __init__(self, timer_levels: int, steers: bool) -> None:
        self.no_timer = timer_levels
        """The timer of a relay with nothing to broadcast."""
        self._claims = min(MOST_CHORDS // (timer_levels + 1), _MOST_CLAIMS) if steers else 1
        self.count = (timer_levels + steers) * self._claims
        """Of different flags."""

    def number(self, bid: Bid) -> int:
        return bid.timer * self._claims + bid.claim

    def parse(self, number: int) -> Bid:
        return Bid(*divmod(number, self._claims))

    def claim(self, margin: float | None, proven: bool) -> int:
        """For a relay that foresees so many bits to spare if it steers; None if it cannot tell.

        It is ``proven`` if it steers already, and has just decoded. Only then can it claim 0, so
        two good relays do not take turns.
        """
        last = self._claims - 1
        if margin is None or not last:
            return last
        step = (_AMPLE_BITS - _HOPELESS_BITS) / (last - 1)
        short = (_AMPLE_BITS - margin - _TENURE_BITS * proven) / step
        return int(min(max(short + 1, not proven), last))
