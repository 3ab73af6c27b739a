"""Rounds that went by without a record, as when every node has lost the beacon."""

from ..rounds import ROUND_MODULUS

_JOINING_ROUNDS = 1024  # A node finds a leader that has just started within so many rounds.
_SHORT_GAP = 4096


def rounds_missed(before: int, after: int) -> int:
    """How many rounds passed between two that were logged one after the other.

    The numbers also jump when another leader brings its own count, and such a jump is no time on
    the air. It shows as a count that goes back, or that leaps to just above zero.

    Args:
        before: The number of the earlier round.
        after: The number of the later one. Only their remainders modulo 65,536 are read.

    Returns:
        The rounds in between. After a leader's restart, those since it started.

    >>> rounds_missed(49, 200), rounds_missed(65_530, 3), rounds_missed(40_000, 3)
    (150, 8, 3)
    """
    gap, count = (after - before - 1) % ROUND_MODULUS, after % ROUND_MODULUS
    if count < _JOINING_ROUNDS and _SHORT_GAP < gap < ROUND_MODULUS - _JOINING_ROUNDS:
        return count
    return gap if gap < ROUND_MODULUS // 2 else 0


class GapCounter:
    """Follows the round numbers of one node, or of one run."""

    def __init__(self) -> None:
        self._last: int | None = None

    def missed_before(self, round: int) -> int:
        """The rounds that passed between the last one given and this one; none before the first."""
        last, self._last = self._last, round
        return 0 if last is None else rounds_missed(last, round)
