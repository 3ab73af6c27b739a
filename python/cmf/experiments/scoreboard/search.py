"""Finds each scheme's best code at one SNR, with as few draws as will tell."""

import numpy as np

from ... import schemes
from .. import waveform
from . import codes, intervals
from .comparison import APART, Comparison, family_of
from .draws import SEARCH, Draw, Entrant
from .plans import Plan, together

_DOUBT = 1.65  # Standard errors. A rival stays in while it has a 5% chance to be better...
_WORTH = 0.015  # ...by more than this share.
_LOSSLESS, _LOSSY = 0.95, 0.5  # Of the frames.
_HANDICAP = 0.03  # Kinds of code differ by less than a few draws show, so the usual one wins a tie.


def may_beat(comparison: Comparison, rival: np.ndarray, leader: np.ndarray) -> bool:
    """Judged by their goodputs on the draws that both have had."""
    count = min(len(rival), len(leader))
    lead, scale = rival[:count] - leader[:count], comparison.mean(leader)
    unseen = float(leader.max()) / comparison.looks / count
    error, _ = intervals.standard_error(lead, comparison.strata, unseen)
    return comparison.mean(lead) + _DOUBT * error > _WORTH * scale


def _depends_on_phases(name: str) -> bool:
    """The relay decodes two users at once, whose phases nobody aligns."""
    scheme = schemes.by_name(name)
    return scheme.uplink_slots == 1 and not (scheme.sounds or scheme.amplifies)


class RateSearch:
    """Climbs from a guess to the best code of one scheme, and drops those that fall behind."""

    def __init__(self, comparison: Comparison, scheme: str, snr_db: float) -> None:
        self._comparison, self._snr_db = comparison, snr_db
        self.best = codes.first_guess(comparison, scheme, snr_db)
        self.rivals: list[Entrant] = []
        """Codes that might still prove better."""
        self._fewest = comparison.search_draws[0]
        if comparison.scenario.channel == "awgn" and _depends_on_phases(scheme):
            self._fewest *= 2  # On a cable nothing else differs from draw to draw.
        self._ceilings = {
            each: waveform.ceiling(each.settings(comparison))
            for each in codes.entrants(comparison, scheme)
        }
        self._shares: dict[Entrant, list[float]] = {}  # Of the frames that came, in each draw.

    def goodputs(self, entrant: Entrant) -> np.ndarray:
        return np.array(self._shares[entrant]) * self._ceilings[entrant]

    def refine(self, count: int) -> Plan[None]:
        """Bring the best code and all that might beat it up to so many draws.

        A rival gets there by doubling, and is dropped on the way if it falls behind.
        """
        count, mean = max(count, self._fewest), self._comparison.mean
        yield from self._play(self.best, count)
        while True:
            share = mean(self._shares[self.best])
            near = codes.neighbours(self._comparison, self.best, share > _LOSSLESS)
            if share <= _LOSSY:  # Few draws come from the best rooms, so luck can hide one step.
                near += codes.two_steps_down(self._comparison, self.best)
            self.rivals = list(filter(self._is_rival, near))
            done = {each: len(self._shares.get(each, ())) for each in self.rivals}
            behind = [each for each in self.rivals if done[each] < count]
            if not behind:
                return
            next_up = min(behind, key=done.__getitem__)
            yield from self._play(next_up, min(max(2 * done[next_up], self._fewest), count))
            complete = [each for each, shares in self._shares.items() if len(shares) == count]
            self.best = max(complete, key=lambda e: (mean(self._merits(e)), -float(e.rate)))

    def _merits(self, entrant: Entrant) -> np.ndarray:
        """An untried code is taken to lose nothing."""
        shares = self._shares.get(entrant) or [1.0] * len(self._shares[self.best])
        usual = entrant.kind == codes.usual_kind(self._comparison, float(entrant.rate))
        return np.array(shares) * self._ceilings[entrant] * (1 if usual else 1 - _HANDICAP)

    def _is_rival(self, entrant: Entrant) -> bool:
        if not any(self._shares[self.best]):
            return float(entrant.rate) < float(self.best.rate)
        rival, leader = self._merits(entrant), self._merits(self.best)
        if entrant.rate == self.best.rate and entrant in self._shares:  # It must show its worth.
            return self._comparison.mean(rival - leader[: len(rival)]) > 0
        return may_beat(self._comparison, rival, leader)

    def _play(self, entrant: Entrant, count: int) -> Plan[None]:
        numbers = range(len(self._shares.get(entrant, ())), count)
        implied = {
            Draw(entrant, self._snr_db, SEARCH, n): self._implied(entrant, n) for n in numbers
        }
        results = yield [draw for draw, share in implied.items() if share is None]
        self._shares.setdefault(entrant, []).extend(
            results[draw].frames / (2 * results[draw].rounds) if share is None else share
            for draw, share in implied.items()
        )

    def _implied(self, entrant: Entrant, number: int) -> float | None:
        """Where a higher rate lost nothing, or a lower one lost all, this one would too."""
        for other, shares in self._shares.items():
            if other.kind == entrant.kind and number < len(shares):
                certain = 1.0 if float(other.rate) > float(entrant.rate) else 0.0
                if shares[number] == certain:
                    return certain
        return None


def choose_codes(comparison: Comparison, snr_db: float) -> Plan[list[Entrant]]:
    """Each scheme's best. The draws double for as long as a choice that matters is in doubt."""
    searches = [RateSearch(comparison, scheme, snr_db) for scheme in comparison.schemes]
    count, most = comparison.search_draws
    undecided = searches
    while True:
        yield from together(search.refine(count) for search in undecided)
        undecided = [
            search
            for search in searches
            if search.rivals and _contends(comparison, search, searches)
        ]
        if not undecided or count >= most:
            return [search.best for search in searches]
        count = min(2 * count, most)


def _contends(comparison: Comparison, search: RateSearch, searches: list[RateSearch]) -> bool:
    """Whether the scheme might be the best of its side of the ratio."""
    family = family_of(search.best.scheme)
    kin = [each for each in searches if family_of(each.best.scheme) == family]
    leader = max(kin, key=lambda each: comparison.mean(each.goodputs(each.best)))
    return family != APART and (
        search is leader
        or may_beat(comparison, search.goodputs(search.best), leader.goodputs(leader.best))
    )
