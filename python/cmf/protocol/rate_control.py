"""Chooses the code, its rate and its kind, from which rounds got through."""

import math
from collections.abc import Sequence

import numpy as np

from ..errors import InputError, check_choice, choose, spelled_as
from ..lattice import KINDS, LINK_RATES, Choice, choices_of, code_of
from ..units import quantity
from . import frame
from .frame import Header
from .link_belief import LEAST_CHANCE, STEP_ROUNDS, LinkBelief
from .recent import Recent

AUTO = "auto"
FIRST_RATE = 2
#: All that a link can carry if it names a code by its rate alone, as air format 1 did.
FORMAT_1_RATES = (0.5, 1, 2, 3, 4)

_LONGEST_WAIT = 300  # Rounds after which a trial that was never heard of may be repeated.
_PROBE_ROUNDS = 90, 480  # Between trials of a faster code on a steady link: at first, and at most.
_FASTER = 1.05  # A code that carries less than this much more is not worth such a trial.
_DELAY_MEMORY = 8  # Changes of code.
_RUN_GAP = 2  # Rounds. Losses so close together belong to one fade.
_LIKELY = 0.25  # A code with this chance of being the best is tried.
_OUTAGE_ROUNDS = 120  # After so many failures in a row it waits at the rate that will return first.
#: The trials that may be waiting for news at once: in the first so many rounds, and afterwards.
_MOST_TRIALS, _FIRST_ROUNDS = (3, 1), 150
#: What a trial reveals is taken to be of use for so many times its length: at first, and at most.
_HORIZONS = 20, 100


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


class _NewsDelay:
    """Times how long a change of code takes to show in the rounds that are heard of.

    It errs on the short side, since an earlier use of the same code may still be under way.
    """

    def __init__(self) -> None:
        self.rounds = 0.0
        self._count = 0
        self._awaited: Choice | None = None
        self._since = 0

    def expect(self, choice: Choice, now: int) -> None:
        if self._awaited is None or now > self._since + _LONGEST_WAIT:
            self._awaited, self._since = choice, now

    def hear(self, choice: Choice, now: int) -> None:
        if choice == self._awaited:
            self._awaited, self._count = None, min(self._count + 1, _DELAY_MEMORY)
            self.rounds += (now - self._since - self.rounds) / self._count


class RateControl:
    """Chooses the code of the best goodput, from a belief about the link and a few trials.

    It needs no model of the scheme or of the number of relays. News of a round comes late, so it
    chooses for the link as it may be by then, and a code on trial is not tried again until its last
    trial has been heard of.

    Args:
        length: "short" or "long".
        choices: the codes to choose among, as `candidates` gives them. By default, all.
    """

    def __init__(self, length: str, choices: Sequence[Choice] = ()) -> None:
        self._choices = list(choices or candidates(AUTO))
        #: The code to use from now on.
        self.choice = self._choices[0]
        codes = [code_of(rate, length, kind) for rate, kind in self._choices]
        self._link = LinkBelief(codes)
        self._payloads = np.array([[frame.capacity(code)] for code in codes], np.float32)
        self._unconfirmed: Recent[int] = Recent()
        self._retracted = -math.inf
        self._on_trial: dict[int, int] = {}
        self._lowest = [c for c in self._choices if c.rate == min(self._choices).rate]
        self._rounds = self._failures = 0
        self._settled, self._patience, self._next_probe = -1, 0, 0
        self._news = _NewsDelay()

    def hint(self, capacity: float, dip: float, aligned: bool = False) -> None:
        """Note what a broadcast showed of the downlink.

        Args:
            capacity: the mean over the frame of log2(1 + SNR), in bits a symbol.
            dip: how many bits the weakest carrier fell below that.
            aligned: whether the scheme aligns the users, or hears each alone. Default False.
        """
        self._link.hint(capacity, dip, aligned)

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
                        self._link.retract(index, earlier - self._retracted <= _RUN_GAP)
                        self._retracted = earlier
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
            self._link.observe(index, success)
        self._news.hear(choice, self._rounds)
        self._failures = 0 if success else self._failures + 1
        # A choice stands for a step, so that a node that missed a beacon catches up.
        if self._rounds % STEP_ROUNDS == 0:
            self._link.step()
            if self._failures >= _OUTAGE_ROUNDS and len(self._lowest) == 1:
                self.choice = self._lowest[0]
            else:
                self.choice = self._choices[self._probe_or(self._choose())]
            if self.choice != choice:
                self._news.expect(self.choice, self._rounds)
        self._rounds += 1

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
        gains[list(self._on_trial)] = 0
        if gains.max() <= 0:
            return best
        # The likeliest step tells most: if it works, the belief finds the rest of the way.
        faster = int(((gains > 0) * self._link.odds()).argmax())
        self._on_trial[faster] = self._rounds + _LONGEST_WAIT
        return faster

    def _choose(self) -> int:
        """Weigh each code's goodput now with what a trial of it would teach."""
        soon, links = self._link.chances(self._news.rounds + STEP_ROUNDS / 2)
        goodputs = (links - LEAST_CHANCE) * self._payloads
        expected = (soon.mean(axis=1) - LEAST_CHANCE) * self._payloads[:, 0]
        # A trial is taken as two independent rounds. For each result, the best code after it:
        results = np.concatenate([links * links, 2 * links * (1 - links), (1 - links) ** 2])
        later = (results @ goodputs.T).max(axis=1).reshape(3, -1).sum(axis=0) / links.shape[1]
        horizon = min(_HORIZONS[0] + self._rounds / STEP_ROUNDS, _HORIZONS[1])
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
        if best == safest and wins.max() > _LIKELY * links.shape[1]:
            best = int(wins.argmax())
        self._on_trial.setdefault(best, self._rounds + _LONGEST_WAIT)
        return best
