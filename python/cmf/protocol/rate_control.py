"""Chooses the code, its rate and its kind, from which rounds got through."""

import itertools
from collections.abc import Sequence

import numpy as np

from ..errors import InputError, check_choice, choose, spelled_as
from ..lattice import KINDS, LINK_RATES, Choice, choices_of, code_of
from ..units import quantity
from . import frame
from .frame import Header
from .recent import Recent

AUTO = "auto"
FIRST_RATE = 2
#: All that a link can carry if it names a code by its rate alone, as air format 1 did.
FORMAT_1_RATES = (0.5, 1, 2, 3, 4)

_HOLD_ROUNDS = 6  # A choice stands this long, so that a node that missed a beacon catches up.
_LONGEST_WAIT = 300  # Rounds after which a trial that was never heard of may be repeated.
_PROBE_ROUNDS = 90, 480  # Between trials of a faster code on a steady link: at first, and at most.
_FASTER = 1.05  # A code that carries less than this much more is not worth such a trial.
_LIKELY = 0.25  # A code with this chance of being the best is tried.
_OUTAGE_ROUNDS = 120  # After so many failures in a row it waits at the rate that will return first.
#: The trials that may be waiting for news at once: in the first so many rounds, and afterwards.
_MOST_TRIALS, _FIRST_ROUNDS = (3, 1), 150
_CHANGE = 5e-5  # The chance that, from one round to the next, the link becomes any other.
_WEIGHT = 0.7  # Neighbouring rounds share a fade, so each counts for less than a whole trial.
_LEAST_CHANCE = 0.005
_HINT_ROUNDS = 32
_QUANTILES = (np.arange(256, dtype=np.float32) + 0.5) / 256  # The links that stand for a belief.
#: What a trial reveals is taken to be of use for so many times its length: at first, and at most.
_HORIZONS = 20, 100

# A *link* is one value from each of the next five tables. In a round it could carry a number of
# bits a symbol that has a logistic distribution, and a code gets through if it needs fewer.
_MEDIANS = np.arange(0.5, 11, 0.125)
_SPREADS = (0.02, 0.1, 0.3, 0.7)
#: The share of rounds that are not lost at any rate, to lost flags or to interference.
_CEILINGS = (1 - _LEAST_CHANCE, 0.92, 0.7, 0.35)
#: The bits that each kind needs above its rate: on a flat band, a faded one, and a deeply faded.
_GAPS = {"lattice": (0.7, 0.8, 0.9), "nested": (0.4, 0.9, 2.0), "guarded": (0.6, 0.6, 0.65)}
#: The bits more that a kind without exact likelihoods needs when the gains are not aligned.
_MISALIGNMENTS = (0, 0.6, 2)

#: A band is flat if no carrier falls so many bits below the mean.
_FLAT_DIP = 1.5


def check_rate(rate: float | str) -> float | str:
    """Check a rate that a user gave.

    Args:
        rate: one of `lattice.LINK_RATES`, or "auto". Text such as "1/2" will do.

    Returns:
        The rate, as it is listed.
    """
    allowed: list[float | str] = [*LINK_RATES, AUTO]
    if isinstance(rate, str) and spelled_as(rate, allowed) != AUTO:
        rate = quantity("rate", rate, "bits/symbol")
    return choose("rate", rate, allowed)


def candidates(rate: float | str, code: str = AUTO) -> tuple[Choice, ...]:
    """List the codes that a user's settings allow.

    Args:
        rate: one of `lattice.LINK_RATES`, or "auto".
        code: one of `lattice.KINDS`, or "auto" (the default).

    Returns:
        The codes, starting with the one that a link starts on.

    >>> [kind for _, kind in candidates(4)]
    ['lattice', 'nested', 'guarded']
    >>> candidates("auto", "guarded")[0]
    Choice(rate=3, kind='guarded')
    """
    allowed = choices_of(check_choice("code", code, (AUTO, *KINDS)))
    if check_rate(rate) == AUTO:
        return tuple(sorted(allowed, key=lambda choice: abs(choice.rate - FIRST_RATE)))
    if found := tuple(choice for choice in allowed if choice.rate == rate):
        return found
    rates = ", ".join(f"{choice.rate:g}" for choice in allowed)
    raise InputError(f"there is no {code} code of rate {rate:g}; its rates are {rates}")


class RateControl:
    """Chooses the code of the best goodput, by Bayesian inference over a grid of possible links.

    Every outcome teaches something about every code, and the downlink's gains say where to start,
    so a few trials suffice. It needs no model of the scheme or of the number of relays. News of a
    round comes late, so a code on trial is not tried again until its last trial has been heard of.

    Args:
        length: "short" or "long".
        choices: the codes to choose among, as `candidates` gives them. By default, all.
    """

    def __init__(self, length: str, choices: Sequence[Choice] = ()) -> None:
        self._choices = list(choices or candidates(AUTO))
        #: The code to use from now on.
        self.choice = self._choices[0]
        codes = [code_of(rate, length, kind) for rate, kind in self._choices]
        worlds = itertools.product(_SPREADS, _CEILINGS, range(3), _MISALIGNMENTS)
        spread, ceiling, band, misalignment = np.array(list(worlds)).T[:, :, None]
        self._flat, self._misaligned = band == 0, misalignment > 0
        self._usual, self._aligned = ceiling**2 / (1 + misalignment), False
        chances: np.ndarray = np.empty((len(codes), len(band), len(_MEDIANS)), np.float32)
        for chance, code in zip(chances, codes, strict=True):
            needed = code.rate + np.take(_GAPS.get(code.name, _GAPS["lattice"]), band.astype(int))
            margin = _MEDIANS - needed - misalignment * (code.name != "lattice")
            chance[:] = ceiling * (1 + np.tanh(margin / (2 * spread))) / 2
        self._chances = chances = chances.reshape(len(codes), -1).clip(_LEAST_CHANCE)
        self._carries = chances.max(axis=0) > 20 * _LEAST_CHANCE
        self._payloads = np.array([[frame.capacity(code)] for code in codes], np.float32)
        self._likelihoods = np.array([1 - chances, chances]) ** np.float32(_WEIGHT)
        self._evidence = np.ones(chances.shape[1], np.float32)
        self._unconfirmed: Recent[int] = Recent()
        self._on_trial: dict[int, int] = {}
        self._lowest = [c for c in self._choices if c.rate == min(self._choices).rate]
        self._rounds = self._hints = self._failures = 0
        self._settled, self._patience, self._next_probe = -1, 0, 0
        self._capacity = self._dip = 0.0

    def hint(self, capacity: float, dip: float, aligned: bool = False) -> None:
        """Note what a broadcast showed of the downlink.

        Args:
            capacity: the mean over the frame of log2(1 + SNR), in bits a symbol.
            dip: how many bits the weakest carrier fell below that.
            aligned: whether the scheme aligns the users, or hears each alone. Default False.
        """
        self._aligned = aligned
        self._hints = min(self._hints + 1, _HINT_ROUNDS)
        self._capacity += (capacity - self._capacity) / self._hints
        self._dip += (dip - self._dip) / self._hints

    def hear(self, round: int, choice: Choice, header: Header | None) -> None:
        """Count a round. It succeeds if the other's frame came, unless we learn that ours did not.

        Args:
            round: its number.
            choice: its code.
            header: that of the other user's frame, or None if the frame did not come.
        """
        if header is not None:
            for earlier in list(self._unconfirmed):
                age = round - header.lag - earlier
                if age >= 0:
                    index = self._unconfirmed.pop(earlier)
                    if age < frame.HISTORY_ROUNDS and not header.history >> age & 1:
                        self._weigh(self._likelihoods[0, index] / self._likelihoods[1, index])
            if choice in self._choices:
                self._unconfirmed[round] = self._choices.index(choice)
        self.observe(choice, header is not None)

    def observe(self, choice: Choice, success: bool) -> None:
        """Count the outcome of one round, and choose anew if it is time.

        Args:
            choice: the round's code. One that is not among the choices teaches nothing.
            success: whether it got through.
        """
        if choice in self._choices:
            index = self._choices.index(choice)
            self._on_trial.pop(index, None)
            self._weigh(self._likelihoods[int(success), index])
        self._failures = 0 if success else self._failures + 1
        if self._rounds % _HOLD_ROUNDS == 0:
            self._evidence += np.float32(_HOLD_ROUNDS * _CHANGE)
            if self._failures >= _OUTAGE_ROUNDS and len(self._lowest) == 1:
                self.choice = self._lowest[0]
            else:
                self.choice = self._choices[self._probe_or(self._choose())]
        self._rounds += 1

    def _weigh(self, likelihood: np.ndarray) -> None:
        self._evidence *= likelihood
        self._evidence *= np.float32(self._evidence.size / self._evidence.sum())

    def _probe_or(self, best: int) -> int:
        """Successes cannot show that a link has improved, so now and then try a faster code."""
        if best != self._settled:
            self._settled, self._patience = best, _PROBE_ROUNDS[0]
            self._next_probe = self._rounds + self._patience
        if self._rounds < self._next_probe:
            return best
        self._patience = min(2 * self._patience, _PROBE_ROUNDS[1])
        self._next_probe = self._rounds + self._patience
        gains = self._payloads[:, 0] - _FASTER * self._payloads[best, 0]
        odds = (self._chances - _LEAST_CHANCE) @ self._belief()
        gains[list(self._on_trial)] = 0
        if gains.max() <= 0:
            return best
        faster = int((gains * odds).argmax())
        self._on_trial[faster] = self._rounds + _LONGEST_WAIT
        return faster

    def _choose(self) -> int:
        """Weigh each code's goodput now with what a trial of it would teach."""
        belief = self._belief().cumsum()
        links = self._chances[:, np.searchsorted(belief, _QUANTILES * belief[-1])]
        goodputs = (links - _LEAST_CHANCE) * self._payloads
        expected = goodputs.mean(axis=1)
        # A trial is taken as two independent rounds. For each result, the best code after it:
        results = np.concatenate([links * links, 2 * links * (1 - links), (1 - links) ** 2])
        later = (results @ goodputs.T).max(axis=1).reshape(3, -1).sum(axis=0) / _QUANTILES.size
        horizon = min(_HORIZONS[0] + self._rounds / _HOLD_ROUNDS, _HORIZONS[1])
        worth, safest = expected + horizon * later, int(expected.argmax())
        self._on_trial = {index: end for index, end in self._on_trial.items() if end > self._rounds}
        most = _MOST_TRIALS[self._rounds > _FIRST_ROUNDS]
        waiting = [index for index in self._on_trial if index != safest]
        if len(waiting) >= most:
            return safest
        worth[waiting] = 0
        best = int(worth.argmax())
        # One trial at a time undervalues a small step, so a likely winner gets one anyway.
        wins = np.bincount(goodputs.argmax(axis=0), minlength=len(links))
        wins[waiting] = wins[safest] = 0
        if best == safest and wins.max() > _LIKELY * _QUANTILES.size:
            best = int(wins.argmax())
        self._on_trial.setdefault(best, self._rounds + _LONGEST_WAIT)
        return best

    def _belief(self) -> np.ndarray:
        """On a link that carries no code the choice does not matter, so those are left out."""
        return self._evidence * self._prior() * self._carries

    def _prior(self) -> np.ndarray:
        """A link seldom carries more than its downlink, and often a little less."""
        if not self._hints:  # No broadcast has come, which speaks for a weak link.
            return (self._usual * np.exp(-_MEDIANS / 3)).astype(np.float32).ravel()
        shortfall = self._capacity - 0.3 - _MEDIANS
        medians = np.exp(np.minimum(-shortfall / 3, shortfall / 0.5)) + 0.02
        bands = np.where(self._flat == (self._dip < _FLAT_DIP), 1, 0.1)
        bands *= np.where(self._misaligned & self._aligned, 0.05, 1)
        return (self._usual * bands * medians).astype(np.float32).ravel()
