"""Everything that decides a scoreboard's numbers, and the sizes that follow from it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import schemes as registry
from ...channel.multipath import PROFILES
from ...errors import InputError, check_integer, check_number, choose
from ...lattice import KINDS, LENGTHS
from ...plugins.loading import discover
from ...plugins.registry import registered
from ...protocol.shapes import code_of
from ...schemes.selection import SELECTIONS
from ...simulation import Scenario
from ..settings import LARGEST_SNR_DB, check_distinct
from .intervals import Strata, mean

COMPUTING, BASELINE, APART = "compute-and-forward", "baseline", "apart"

_ON_REQUEST = ("a-cmf-paper", "a-cmf-total")  # They sound first, and so take longest to join.
_MIXTURES = ("a-cmf-af", "df2-joint-af")  # They gain where a room fades within a draw.
_PRECISION = 0.05
_WINDOW_CODEWORDS = 160  # About 32 rounds.
_WINDOW_FADES = 3.0  # Over the Doppler frequency, in a room that moves.
_LONGEST_WINDOW = 2_000_000
_COHERENCE = 0.4  # Over the Doppler frequency: near the first zero of Clarke's autocorrelation.
_BUDGET = 250e6  # Samples for one scheme at one SNR, joining included.
_SEARCH_DRAWS, _LONG_SEARCH_DRAWS = 64, 16  # More would gain under a hundredth, on either side.
# Where a draw sees one state of its room, the best rate fails in about the poorest fifth of rooms
# and works in the rest. So that is where most draws go.
_SNAPSHOT_STRATA = (8, 8, 10, 10, 12, 16, 24, 40)
_EVEN_STRATA = (16, 16, 16, 16)


def family_of(scheme: str) -> str:
    """The side of the ratio that a scheme is on.

    Under the total limit one user may take the other's power, so that is no fair rival. A
    plugin is shown beside the two sides.

    >>> family_of("a-cmf"), family_of("df3"), family_of("a-cmf-total")
    ('compute-and-forward', 'baseline', 'apart')
    """
    words = scheme.split("-")
    if "+" in scheme or scheme in registered("scheme"):
        return APART
    if "cmf" in words and "total" not in words:
        return COMPUTING
    return BASELINE if words[0].rstrip("0123456789") in ("af", "df") else APART


def _every_scheme(left_out: tuple[str, ...]) -> list[str]:
    discover()
    coded = [
        name for name, scheme in registry.SCHEMES.items() if scheme.coded and name not in left_out
    ]
    return coded + [f"m-cmf+{rule}" for rule in SELECTIONS]


@dataclass(frozen=True)
class Comparison:
    """What to compare, and how carefully.

    Args:
        scenario: The room and the radios.
        schemes: Their names. ``("all",)`` is every one that has a coded link, and M-CMF with each
            selection rule of a plugin's. The default is those but ``a-cmf-paper`` and
            ``a-cmf-total``. It has ``a-cmf-af`` and ``df2-joint-af`` only in a room that fades
            within a draw.
        snrs_db: Per occupied subcarrier. Default 12, 16, 20 and 24 dB.
        length: Of a frame: ``short`` (default) or ``long``.
        effort: A factor on the air time, from 0.01 to 100. The default of 1 aims at ratios good to
            ±0.05, and 4 at half of that.
        auto: Also measure each scheme with the rate ``auto``. Default False.
        settle: A factor on the time that networks get to join and settle. Default 1.
        seed: It decides every draw. Default 0.
        code: One of ``lattice.KINDS``, for every scheme. With the default, ``auto``, each takes the
            built-in kind that suits it best.
        fft_size: Points of the transform, as in ``Settings``. The default, 0, suits the prefix.
        prefix: Samples of cyclic prefix. The default, 0, suits the sample rate.
    """

    scenario: Scenario
    schemes: tuple[str, ...] = ()
    snrs_db: tuple[float, ...] = (12.0, 16.0, 20.0, 24.0)
    length: str = "short"
    effort: float = 1.0
    auto: bool = False
    settle: float = 1.0
    seed: int = 0
    code: str = "auto"
    fft_size: int = 0
    prefix: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.scenario, Scenario):
            raise InputError(f"scenario must be a Scenario, not {self.scenario!r}")
        everything = tuple(self.schemes) == ("all",)
        left_out = () if everything else _ON_REQUEST + (() if self._moves else _MIXTURES)
        given = _every_scheme(left_out) if everything or not self.schemes else self.schemes
        names = tuple(registry.by_name(name, coded=True).name for name in given)
        snrs = (check_number("snr", snr, -LARGEST_SNR_DB, LARGEST_SNR_DB) for snr in self.snrs_db)
        object.__setattr__(self, "schemes", names)
        object.__setattr__(self, "snrs_db", tuple(snrs))
        object.__setattr__(self, "length", choose("length", self.length, LENGTHS))
        object.__setattr__(self, "code", choose("code", self.code, ("auto", *KINDS)))
        check_distinct("scheme", self.schemes)
        check_distinct("snr", self.snrs_db)
        check_number("effort", self.effort, 0.01, 100)
        check_number("settle", self.settle, 0.1, 100)
        check_integer("seed", self.seed, 0)
        self.scenario.settings(**self.numerology)

    @property
    def numerology(self) -> dict[str, Any]:
        """The fields of ``Settings`` that shape the OFDM symbols."""
        return {"fft_size": self.fft_size, "prefix": self.prefix}

    @property
    def precision(self) -> float:
        """Half the width of the interval that is wanted for each ratio."""
        return _PRECISION / math.sqrt(self.effort)

    @property
    def window(self) -> int:
        """Samples that are counted in each draw. A room that moves shows more in a longer one."""
        shortest = _WINDOW_CODEWORDS * code_of(1, self.length).n
        if not self._moves:
            return shortest
        return max(round(self._fades * min(self.effort, 1)), shortest)

    @property
    def strata(self) -> Strata:
        """A block of draws has one room from each of these groups, from the poorest to the best."""
        if self.scenario.channel not in PROFILES:
            return (1,)
        return _EVEN_STRATA if self._moves else _SNAPSHOT_STRATA

    @property
    def looks(self) -> float:
        """Roughly how many independent chances to fail one draw holds."""
        if self.scenario.channel in PROFILES or self._moves:
            return 1 + self.window / self._coherence
        return _WINDOW_CODEWORDS / 5

    def mean(self, values: ArrayLike) -> float:
        """The mean over all rooms.

        Args:
            values: One for each draw of some whole blocks.
        """
        return mean(np.asarray(values), self.strata)

    def whole_blocks(self, draws: float, fewest: int = 1) -> int:
        """At least so many draws, in at least ``fewest`` blocks."""
        return len(self.strata) * max(math.ceil(draws / len(self.strata)), fewest)

    @property
    def search_draws(self) -> tuple[int, int]:
        """The fewest and the most on which a rate is chosen."""
        fewest = self.whole_blocks(max(4 * self.effort, 2))
        most = _LONG_SEARCH_DRAWS if self._moves else _SEARCH_DRAWS
        return fewest, max(self.whole_blocks(most * self.effort), fewest)

    @property
    def scoring_draws(self) -> tuple[int, int]:
        """The fewest and the most on which a scheme is scored."""
        usual = max(self.scenario.draws, 8 if self._moves else 16)
        fewest = self.whole_blocks(usual * self.effort, fewest=2)
        joining = 10 * self.scenario.settings().latency_samples + 200 * code_of(1, self.length).n
        return fewest, max(
            self.whole_blocks(_BUDGET * self.effort / (joining + self.window)), fewest
        )

    @property
    def _coherence(self) -> float:
        doppler = self.scenario.doppler / self.scenario.samp_rate
        return _COHERENCE / doppler if doppler else math.inf

    @property
    def _fades(self) -> float:
        """Samples in which the room goes through a few fades."""
        return _WINDOW_FADES / _COHERENCE * self._coherence

    @property
    def _moves(self) -> bool:
        """Fast enough that waiting for the next fade costs less than joining in another room."""
        return self.scenario.channel != "awgn" and self._fades <= _LONGEST_WINDOW
