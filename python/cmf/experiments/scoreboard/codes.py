"""The codes that a scheme may choose from, and where to start looking."""

import functools

import numpy as np

from ... import lattice, schemes
from ...channel.fading import draw_gains
from ...protocol.computer import node_powers
from .comparison import Comparison
from .draws import Entrant

_GAP_DB = 2.5  # Roughly what the codes and the receivers lose against the rate formulas.
_TRIALS = 2000
_FLAT = 1.0  # Samples from the first path to the last.


def entrants(comparison: Comparison, scheme: str) -> list[Entrant]:
    """From the lowest rate up. Of the shaped kinds, only the one made for the room is tried."""
    choices = sorted(lattice.choices_of(comparison.code))
    return [
        Entrant(scheme, rate, kind)
        for rate, kind in choices
        if kind in ("lattice", usual_kind(comparison, rate))
    ]


def neighbours(comparison: Comparison, entrant: Entrant, lossless: bool) -> list[Entrant]:
    """The other kinds of code at this rate, and this kind at the next rate down and up.

    A kind that this rate lacks is a neighbour at the next. So is every kind at the next rate up if
    the entrant loses next to nothing, since a better kind could not show its worth here.
    """
    every = entrants(comparison, entrant.scheme)
    rates = sorted({float(each.rate) for each in every})
    place = rates.index(float(entrant.rate))
    found = [each for each in every if each.rate == entrant.rate and each != entrant]
    tried_here = {each.kind for each in found}
    for rate in rates[max(place - 1, 0) : place] + rates[place + 1 : place + 2]:
        there = [each for each in every if each.rate == rate]
        ends_here = all(each.kind != entrant.kind for each in there)
        take_all = ends_here or (lossless and rate > rates[place])
        found += [each for each in there if take_all or each.kind not in tried_here]
    return found


def two_steps_down(comparison: Comparison, entrant: Entrant) -> list[Entrant]:
    """The same kind of code at the rate below the next, if there is one."""
    kin = [each for each in entrants(comparison, entrant.scheme) if each.kind == entrant.kind]
    return kin[: kin.index(entrant)][-2:-1]


@functools.cache
def usual_kind(comparison: Comparison, rate: float) -> str:
    """The kind of code that was designed for such a room, if it has that rate."""
    flat = comparison.scenario.air(0).room.paths[0, 2].delays[-1] < _FLAT
    kind = "nested" if flat else "guarded"
    if comparison.code != "auto":
        return comparison.code
    return kind if rate in lattice.KINDS[kind].rates else lattice.choice_of(rate).kind


def first_guess(comparison: Comparison, scheme_name: str, snr_db: float) -> Entrant:
    """The rate that the scheme's formula favours on a flat channel, and a kind to suit the room."""
    scenario, scheme = comparison.scenario, schemes.by_name(scheme_name)
    rng, room = np.random.default_rng(0), scenario.air(snr_db).room
    variances = np.array(room.amplitudes)[2:, :2] ** 2
    h = draw_gains(rng, "awgn" if scenario.channel == "awgn" else "complex", variances, _TRIALS)
    h = h * np.exp(2j * np.pi * rng.random(h.shape))
    rates = scheme.rates(h, node_powers(snr_db, [-_GAP_DB] * 3))
    carried = rates.min(axis=-1).max(axis=-1) * scheme.slots / 2

    def promise(entrant: Entrant) -> tuple[float, bool]:
        rate = float(entrant.rate)
        return rate * float(np.mean(carried >= rate)), entrant.kind == usual_kind(comparison, rate)

    return max(entrants(comparison, scheme_name), key=promise)
