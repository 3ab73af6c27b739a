"""What the rounds so far say about a link: Bayesian inference over a grid of possible links."""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..lattice import Code

STEP_ROUNDS = 6
"""The belief ages in steps of so many rounds."""
LEAST_CHANCE = 0.005
"""No outcome is taken to be less likely than this."""

_CHANGE = 5e-6  # The chance that, from one round to the next, the link becomes any other.
_WEIGHT = 0.8  # No link is quite one of the grid's, so a round counts for less than a whole trial.
_HINT_ROUNDS = 32
_FLAT_DIP = 1.5  # A band is flat if no carrier falls so many bits below the mean.
_QUANTILES = (np.arange(256, dtype=np.float32) + 0.5) / 256  # The links that stand for a belief.

# A *link* is one value from each of the next five tables. In a round it could carry a number of
# bits a symbol that has a logistic distribution, and a code gets through if it needs fewer.
_MEDIANS = np.arange(0.5, 11, 0.125)
_SPREADS = (0.02, 0.1, 0.3, 0.7)
#: The share of rounds that are not lost at any rate, to lost flags or to interference.
_CEILINGS = (1 - LEAST_CHANCE, 0.92, 0.7, 0.35)
#: The bits that each kind needs above its rate: on a flat band, a faded one, and a deeply faded.
_GAPS = {"lattice": (0.7, 0.8, 0.9), "nested": (0.4, 0.9, 2.0), "guarded": (0.6, 0.6, 0.65)}
#: The bits more that a kind without exact likelihoods needs when the gains are not aligned.
_MISALIGNMENTS = (0, 0.6, 2)
_BANDS = range(3)
_STEADY = len(_MEDIANS) * len(_SPREADS) * len(_CEILINGS) * len(_BANDS) * len(_MISALIGNMENTS)

# In a room that moves, failures come in runs. Taken as independent, each run would pass for a new
# link. So the grid also has *wandering* links, whose bits stray slowly about their median.
_STRAYS = np.linspace(-2.0, 2.0, 9)  # Bits.
_STRAY_RMS = 0.7
_MEMORIES = (12, 150)  # Rounds in which a stray's correlation falls to 1/e.
_WANDERING_SPREAD, _WANDERING_CEILING = 0.15, 0.96
_WANDERING_ODDS = 0.7  # Before any news, against a steady link of the same ceiling.
#: Their other direction fades too, which is heard of too late to follow. The odds that such a fade
#: starts in a round, and that it goes on.
_FAR_FADES = (0.05, 0.9)


class Chances(NamedTuple):
    """Each code's chance on links drawn from the belief, in shape (codes, links)."""

    soon: np.ndarray
    usual: np.ndarray
    """As a mean over all of a link's fades."""


def _walk(memory: float, shares: np.ndarray) -> np.ndarray:
    """The chance of each stray after a step (rows), given that before it (columns)."""
    neighbours = np.eye(len(shares), k=1) + np.eye(len(shares), k=-1)
    pull = np.sqrt(shares[:, None] / shares) * neighbours  # It keeps each stray at its share.
    speed = shares @ _STRAYS**2 / np.diff(_STRAYS)[0] ** 2 / memory
    change = speed * (pull - np.diag(pull.sum(axis=0)))
    return np.linalg.matrix_power(np.eye(len(shares)) + change, STEP_ROUNDS)


def _wandering(links: np.ndarray) -> np.ndarray:
    """A view of the wandering ones, in shape (memories, strays, the rest)."""
    return links[_STEADY:].reshape(len(_MEMORIES), len(_STRAYS), -1)


class _Grid:
    """Every link, the steady ones first, and what each code would do on it."""

    def __init__(self, codes: Sequence[Code]) -> None:
        shares = np.exp(-((_STRAYS / _STRAY_RMS) ** 2) / 2)
        shares /= shares.sum()
        steady = list(itertools.product(_SPREADS, _CEILINGS, [0], _BANDS, _MISALIGNMENTS))
        wandering = itertools.product(
            [_WANDERING_SPREAD], [_WANDERING_CEILING], _STRAYS, _BANDS, _MISALIGNMENTS
        )
        worlds = np.array(steady + list(wandering) * len(_MEMORIES))
        spread, ceiling, stray, band, misalignment = worlds.T[:, :, None].astype(np.float32)
        self.flat, self.misaligned = band == 0, misalignment > 0
        self.odds = ceiling**2 / (1 + misalignment)
        self.odds[len(steady) :] *= _WANDERING_ODDS

        chances: np.ndarray = np.empty((len(codes), len(worlds), len(_MEDIANS)), np.float32)
        for chance, code in zip(chances, codes, strict=True):
            needed = code.rate + np.take(_GAPS.get(code.name, _GAPS["lattice"]), band.astype(int))
            margin = _MEDIANS + stray - needed - misalignment * (code.name != "lattice")
            chance[:] = ceiling * (1 + np.tanh(margin / (2 * spread))) / 2
        self.now = chances = chances.reshape(len(codes), -1).clip(LEAST_CHANCE)
        self.likelihoods = np.array([1 - chances, chances]) ** np.float32(_WEIGHT)
        self.usual = chances.copy()
        for usual in self.usual:
            _wandering(usual)[:] = shares[None] @ _wandering(usual)
        self.carries = self.usual.max(axis=0) > 20 * LEAST_CHANCE

        self.walks = np.array([_walk(memory, shares) for memory in _MEMORIES], np.float32)
        self.ignorance = np.ones(chances.shape[1], np.float32)
        _wandering(self.ignorance)[:] = shares[:, None]


# The grid of all the codes takes 14 MB, so a node that restarts keeps it.
_grid_of = functools.lru_cache(maxsize=4)(_Grid)


class LinkBelief:
    """Every outcome teaches something about every code, and the downlink says where to start.

    Args:
        codes: those whose chances are wanted. The methods name each by its place here.
    """

    def __init__(self, codes: Sequence[Code]) -> None:
        self._grid = _grid_of(tuple(codes))
        self._evidence = self._grid.ignorance.copy()
        self._hints, self._capacity, self._dip, self._aligned = 0, 0.0, 0.0, False

    def hint(self, capacity: float, dip: float, aligned: bool) -> None:
        """As `RateControl.hint`."""
        self._aligned = aligned
        self._hints = min(self._hints + 1, _HINT_ROUNDS)
        self._capacity += (capacity - self._capacity) / self._hints
        self._dip += (dip - self._dip) / self._hints

    def observe(self, code: int, success: bool) -> None:
        """Count one round's outcome."""
        self._evidence *= self._grid.likelihoods[int(success), code]

    def retract(self, code: int, again: bool) -> None:
        """Note that only the other user lost a round; ``again`` if it has just lost another."""
        failure, success = self._grid.likelihoods[:, code, :_STEADY]
        self._evidence[:_STEADY] *= failure / success
        self._evidence[_STEADY:] *= np.float32(_FAR_FADES[int(again)] ** _WEIGHT)
        self._normalise()

    def step(self) -> None:
        """Let `STEP_ROUNDS` rounds pass."""
        self._normalise()
        _wandering(self._evidence)[:] = self._grid.walks @ _wandering(self._evidence)
        self._evidence += self._grid.ignorance * np.float32(STEP_ROUNDS * _CHANGE)

    def chances(self, rounds: float) -> Chances:
        """The chances, so many rounds after the last one that was counted."""
        belief = self._belief()
        walks = np.linalg.matrix_power(self._grid.walks, round(rounds / STEP_ROUNDS))
        _wandering(belief)[:] = walks @ _wandering(belief)
        belief = belief.cumsum()
        links = np.searchsorted(belief, _QUANTILES * belief[-1])
        return Chances(self._grid.now[:, links], self._grid.usual[:, links])

    def odds(self) -> np.ndarray:
        """Each code's usual chance, times one unknown factor."""
        belief = self._belief()
        return self._grid.usual @ belief - LEAST_CHANCE * belief.sum()

    def _normalise(self) -> None:
        self._evidence *= np.float32(_STEADY / self._evidence.sum())

    def _belief(self) -> np.ndarray:
        """On a link that carries no code the choice does not matter, so those are left out."""
        return self._evidence * self._prior() * self._grid.carries

    def _prior(self) -> np.ndarray:
        """A link seldom carries more than its downlink, and often a little less."""
        if not self._hints:  # No broadcast has come, which speaks for a weak link.
            return (self._grid.odds * np.exp(-_MEDIANS / 3)).astype(np.float32).ravel()
        shortfall = self._capacity - 0.3 - _MEDIANS
        medians = np.exp(np.minimum(-shortfall / 3, shortfall / 0.5)) + 0.02
        bands = np.where(self._grid.flat == (self._dip < _FLAT_DIP), 1, 0.1)
        bands *= np.where(self._grid.misaligned & self._aligned, 0.05, 1)
        return ((self._grid.odds * bands).astype(np.float32) * medians.astype(np.float32)).ravel()
