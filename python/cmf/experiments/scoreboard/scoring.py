"""Scores the schemes at one SNR, and spends most of the draws on those that decide the ratio."""

import math

import numpy as np

from ...protocol.rate_control import AUTO
from .. import waveform
from . import intervals, search
from .comparison import BASELINE, COMPUTING, Comparison, family_of
from .draws import SCORING, Draw, Entrant
from .plans import Plan
from .results import Ratio, Score

_GROWTH = 1.25, 2.0  # Of the draws, from one look at the interval to the next.


class Scorer:
    """Keeps what each entrant has carried in the first so many draws."""

    def __init__(self, comparison: Comparison, snr_db: float) -> None:
        self._comparison, self._snr_db = comparison, snr_db
        self._carried: dict[Entrant, list[waveform.Carried]] = {}

    def play(self, entrants: list[Entrant], count: int) -> Plan[None]:
        """Bring each up to so many draws."""
        draws = [
            Draw(entrant, self._snr_db, SCORING, number)
            for entrant in entrants
            for number in range(len(self._carried.setdefault(entrant, [])), count)
        ]
        results = yield sorted(draws, key=lambda draw: draw.number)
        for draw in draws:
            self._carried[draw.entrant].append(results[draw])

    def score(self, entrant: Entrant) -> Score:
        comparison, goodputs = self._comparison, self._goodputs(entrant)
        carried = self._carried[entrant]
        ceiling = waveform.ceiling(entrant.settings(comparison))
        return Score(
            entrant.scheme,
            self._snr_db,
            entrant.rate,
            entrant.kind,
            intervals.mean_of(goodputs, comparison.strata, comparison.looks, ceiling),
            comparison.mean([each.code_bits / each.samples for each in carried]),
            max(comparison.mean([1 - each.frames / (2 * each.rounds) for each in carried]), 0.0),
            len(goodputs),
            sum(each.rounds for each in carried),
            sum(each.late for each in carried),
        )

    def settle_ratio(self, ours: list[Entrant], baselines: list[Entrant]) -> Plan[Ratio]:
        """Add draws for the leaders and their rivals until the ratio is as precise as wanted."""
        comparison = self._comparison
        count, most = comparison.scoring_draws
        while True:
            contenders = self._contenders(ours) + self._contenders(baselines)
            if any(len(self._carried[entrant]) < count for entrant in contenders):
                yield from self.play(contenders, count)
                continue
            top, bottom = self._leader(ours), self._leader(baselines)
            pair = self._goodputs(top), self._goodputs(bottom)
            ratio = intervals.ratio_of(*pair, comparison.strata, comparison.looks)
            excess = (ratio.high - ratio.value) / comparison.precision
            if count >= most or not 1 < excess < math.inf:
                return Ratio(self.score(top), self.score(bottom), ratio)
            count = min(comparison.whole_blocks(count * float(np.clip(excess**2, *_GROWTH))), most)

    def _goodputs(self, entrant: Entrant) -> np.ndarray:
        return np.array([each.payload_bits / each.samples for each in self._carried[entrant]])

    def _leader(self, entrants: list[Entrant]) -> Entrant:
        return max(entrants, key=lambda entrant: self._comparison.mean(self._goodputs(entrant)))

    def _contenders(self, entrants: list[Entrant]) -> list[Entrant]:
        leader = self._leader(entrants)
        return [
            each
            for each in entrants
            if each == leader
            or search.may_beat(self._comparison, self._goodputs(each), self._goodputs(leader))
        ]


def contest(comparison: Comparison, snr_db: float) -> Plan[tuple[list[Score], Ratio | None]]:
    """All that happens at one SNR."""
    fixed = yield from search.choose_codes(comparison, snr_db)
    adaptive = [
        Entrant(scheme, AUTO, comparison.code) for scheme in comparison.schemes if comparison.auto
    ]
    scorer, ratio = Scorer(comparison, snr_db), None
    yield from scorer.play(fixed + adaptive, comparison.scoring_draws[0])
    ours, baselines = (
        [entrant for entrant in fixed if family_of(entrant.scheme) == family]
        for family in (COMPUTING, BASELINE)
    )
    if ours and baselines:
        ratio = yield from scorer.settle_ratio(ours, baselines)
    return [scorer.score(entrant) for entrant in fixed + adaptive], ratio
