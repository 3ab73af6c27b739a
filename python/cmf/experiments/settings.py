"""Everything that decides a sweep's numbers. It imports little, so that the help stays quick."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import InputError, check_choice, check_integer, check_number
from ..units import from_db

METRICS = ("outage", "sum-rate", "ser", "fer", "goodput")
CODED_METRICS = ("fer", "goodput")

# The settings that only some metrics read.
METRICS_THAT_READ = {
    "target": ("outage",),
    "method": ("outage", "sum-rate", "ser"),
    "rate": CODED_METRICS,
    "length": CODED_METRICS,
}

MOST_RELAYS = 16
MOST_SNRS = 1000
MOST_TRIALS = 10**12
LARGEST_SNR_DB = 100


class Point(NamedTuple):
    """One value of a sweep."""

    scheme: str
    relays: int
    snr_db: float


@dataclass(frozen=True)
class Sweep:
    """A metric at every combination of scheme, number of relays and SNR. See docs/sweeps.md."""

    metric: str
    schemes: tuple[str, ...]
    snrs_db: tuple[float, ...]
    relays: tuple[int, ...] = (2,)
    channel: str = "rayleigh"
    variances: tuple[float, ...] = (1.0,)
    """E|h|²: one for every link, one for each user, or a pair for each relay in turn."""
    relay_boost_db: float = 0.0
    """Pr over P."""
    target: float = 1.0
    method: str = "optimal"
    rate: float = 1.0
    length: str = "short"
    trials: int = 100_000
    errors: int | None = None
    """A point ends early once so many of its trials have failed."""
    seed: int = 0

    def __post_init__(self) -> None:
        check_choice("metric", self.metric, METRICS)
        _check_distinct("scheme", self.schemes)
        _check_distinct("relays", self.relays)
        _check_distinct("snr", self.snrs_db)
        check_integer("the number of SNRs", len(self.snrs_db), 1, MOST_SNRS)
        for snr_db in self.snrs_db:
            check_number("snr", snr_db, -LARGEST_SNR_DB, LARGEST_SNR_DB)
        check_number("the relay's boost", self.relay_boost_db, -60, 60)
        check_number("target", self.target, 0, 100)
        check_integer("trials", self.trials, 1, MOST_TRIALS)
        check_integer("seed", self.seed, 0)
        if self.errors is not None:
            check_integer("errors", self.errors, 1)
            if self.metric == "sum-rate":
                raise InputError("sum-rate has no errors to count; limit it by trials alone")
        self._check_link()
        self._check_variances()

    def _check_link(self) -> None:
        from .. import lattice, schemes
        from ..channel.fading import KINDS
        from ..protocol.messages import MAX_RELAYS
        from ..theory.allocation import METHODS

        for name in self.schemes:
            schemes.by_name(name, self.coded)
        for relays in self.relays:
            check_integer("relays", relays, 1, MAX_RELAYS if self.coded else MOST_RELAYS)
        check_choice("channel", self.channel, KINDS)
        check_choice("method", self.method, METHODS)
        check_choice("rate", self.rate, lattice.RATES)
        check_choice("length", self.length, lattice.LENGTHS)
        if self.coded and self.method != "optimal":
            raise InputError(f"the coded link always allocates optimally, not by {self.method!r}")

    def _check_variances(self) -> None:
        links = 2 * max(self.relays)
        if len(self.variances) not in (1, 2, links):
            raise InputError(
                f"variances takes one number, one for each user, or one for each of the {links} "
                f"links, not {len(self.variances)}"
            )
        for variance in self.variances:
            check_number("a variance", variance, 0, 1e6)

    @property
    def coded(self) -> bool:
        return self.metric in CODED_METRICS

    def reads(self, setting: str) -> bool:
        """Whether the setting of that name has any effect on this sweep's metric."""
        return self.metric in METRICS_THAT_READ.get(setting, METRICS)

    def points(self) -> list[Point]:
        """Every point, curve by curve."""
        return [Point(*each) for each in itertools.product(self.schemes, self.relays, self.snrs_db)]

    def link_variances(self, relays: int) -> list[tuple[float, float]]:
        """The two users' variances at each of the first so many relays."""
        values = itertools.cycle(self.variances)
        return [(next(values), next(values)) for _ in range(relays)]

    def powers(self, snr_db: float) -> tuple[float, float, float]:
        """P1, P2 and Pr."""
        return from_db(snr_db), from_db(snr_db), from_db(snr_db + self.relay_boost_db)


def _check_distinct(name: str, values: Sequence[object]) -> None:
    if not isinstance(values, tuple) or not values:
        raise InputError(f"{name} must be a tuple of at least one value, not {values!r}")
    if len(set(values)) < len(values):
        raise InputError(f"{name} lists the same value twice")
