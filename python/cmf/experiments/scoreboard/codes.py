"""The codes that a scheme may choose from, and where to start looking."""

import numpy as np

from ... import lattice, schemes
from ...channel.fading import draw_gains
from ...protocol.computer import node_powers
from .comparison import Comparison
from .draws import Entrant

_GAP_DB = 3.0  # Roughly what the codes and the receivers lose against the rate formulas.
_TRIALS = 2000


def entrants(scheme: str) -> list[Entrant]:
    """From the lowest rate up."""
    return [Entrant(scheme, rate) for rate in lattice.RATES]


def neighbours(entrant: Entrant) -> list[Entrant]:
    """The next rate down and up, of the same kind of code if there is one, and the other kinds."""
    every = entrants(entrant.scheme)
    rates = sorted({each.rate for each in every})
    place = rates.index(entrant.rate)
    found = [each for each in every if each.rate == entrant.rate and each != entrant]
    for rate in rates[max(place - 1, 0) : place] + rates[place + 1 : place + 2]:
        at_rate = [each for each in every if each.rate == rate]
        found += [each for each in at_rate if each.kind == entrant.kind] or at_rate
    return found


def first_guess(comparison: Comparison, scheme_name: str, snr_db: float) -> Entrant:
    """The rate that the scheme's formula favours on a flat channel."""
    scenario, scheme = comparison.scenario, schemes.by_name(scheme_name)
    rng = np.random.default_rng(0)
    variances = np.array(scenario.air(snr_db).room.amplitudes)[2:, :2] ** 2
    h = draw_gains(rng, "awgn" if scenario.channel == "awgn" else "complex", variances, _TRIALS)
    h = h * np.exp(2j * np.pi * rng.random(h.shape))
    rates = scheme.rates(h, node_powers(snr_db, [-_GAP_DB] * 3))
    carried = rates.min(axis=-1).max(axis=-1) * scheme.slots / 2
    return max(
        entrants(scheme_name),
        key=lambda each: float(each.rate) * float(np.mean(carried >= float(each.rate))),
    )
