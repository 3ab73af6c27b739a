"""Everything that decides a sweep's numbers. It imports little, so that the help stays quick."""

import dataclasses
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from ..errors import InputError, check_choice, check_integer, check_number
from ..units import from_db

if TYPE_CHECKING:
    from ..simulation import Scenario

LINKS = ("symbol", "waveform")
METRICS = ("outage", "sum-rate", "ser", "fer", "goodput")
CODED_METRICS = ("fer", "goodput")

# The settings that only some metrics read.
METRICS_THAT_READ = {
    "target": ("outage",),
    "method": ("outage", "sum-rate", "ser"),
    "rate": CODED_METRICS,
    "length": CODED_METRICS,
    "code": CODED_METRICS,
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
    """A metric at every combination of scheme, number of relays and SNR. See docs/sweeps.md.

    Args:
        metric: ``outage``, ``sum-rate``, ``ser``, ``fer`` or ``goodput``.
        schemes: Their names.
        snrs_db: A user's power over the noise's, in dB.
        relays: How many. Default (2,), also with a scenario.
        channel: ``rayleigh`` (default), ``complex`` or ``awgn``. The waveform link also has the
            rooms ``flat``, ``epa``, ``eva`` and ``etu``. A scenario brings its own.
        variances: E|h|²: one for every link, one for each user, or a pair for each relay in turn.
            Default (1.0,).
        relay_boost_db: The relays' power over a user's, in dB. Default 0.
        target: The rate for ``outage``, in bits a symbol. Default 1.
        method: A-CMF's allocation: ``optimal`` (default) or ``iterative``.
        rate: The code's, in bits a symbol. Default 1.
        length: Of a coded frame: ``short`` (default) or ``long``.
        trials: Rounds at each point. Default 100,000.
        errors: A point ends early once so many of its trials have failed. By default none does.
        seed: It decides every draw. Default 0.
        link: Of the coded metrics: ``symbol`` (default) or ``waveform``.
        scenario: The waveform link's room and radios. By default, ideal radios at 1 MS/s.
        code: One of ``lattice.KINDS``. By default ``lattice`` up to rate 4, and ``nested`` above.
    """

    metric: str
    schemes: tuple[str, ...]
    snrs_db: tuple[float, ...]
    relays: tuple[int, ...] = (2,)
    channel: str = "rayleigh"
    variances: tuple[float, ...] = (1.0,)
    relay_boost_db: float = 0.0
    target: float = 1.0
    method: str = "optimal"
    rate: float = 1.0
    length: str = "short"
    trials: int = 100_000
    errors: int | None = None
    seed: int = 0
    link: str = "symbol"
    scenario: "Scenario | None" = None
    code: str = ""

    def __post_init__(self) -> None:
        check_choice("metric", self.metric, METRICS)
        check_distinct("scheme", self.schemes)
        check_distinct("relays", self.relays)
        check_distinct("snr", self.snrs_db)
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
        if check_choice("link", self.link, LINKS) == "waveform":
            self._check_waveform()
        elif self.scenario is not None:
            raise InputError("a scenario needs the waveform link")
        else:
            check_choice("the symbol link's channel", self.channel, KINDS)
        check_choice("method", self.method, METHODS)
        lattice.choice_of(self.rate, self.code)
        check_choice("length", self.length, lattice.LENGTHS)
        if self.coded and self.method != "optimal":
            raise InputError(f"the coded link always allocates optimally, not by {self.method!r}")

    def _check_waveform(self) -> None:
        from ..simulation import Scenario

        if not self.coded:
            raise InputError(f"the waveform link measures fer or goodput, not {self.metric}")
        if not isinstance(self.scenario, Scenario | None):
            raise InputError(f"scenario must be a Scenario or None, not {self.scenario!r}")
        for relays in self.relays:
            object.__setattr__(self, "channel", self.place(relays).channel)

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

    @property
    def kind(self) -> str:
        """The kind of code, with the default filled in."""
        from ..lattice import choice_of

        return choice_of(self.rate, self.code).kind

    def reads(self, setting: str) -> bool:
        """Whether the setting of that name has any effect on this sweep's metric."""
        return self.metric in METRICS_THAT_READ.get(setting, METRICS)

    def points(self) -> list[Point]:
        """Every point, curve by curve."""
        return [Point(*each) for each in itertools.product(self.schemes, self.relays, self.snrs_db)]

    def place(self, relays: int) -> "Scenario":
        """The waveform link's scenario, with its first so many relays."""
        from ..simulation import Scenario

        start, nodes = self.scenario or Scenario(channel=self.channel), 2 + relays
        links = tuple(link for link in start.links if max(link.a, link.b) < nodes)
        return dataclasses.replace(start, relays=relays, links=links, radios=start.radios[:nodes])

    def link_variances(self, relays: int) -> list[tuple[float, float]]:
        """The two users' variances at each of the first so many relays."""
        values = itertools.cycle(self.variances)
        return [(next(values), next(values)) for _ in range(relays)]

    def powers(self, snr_db: float) -> tuple[float, float, float]:
        """P1, P2 and Pr."""
        return from_db(snr_db), from_db(snr_db), from_db(snr_db + self.relay_boost_db)


def check_distinct(name: str, values: Sequence[object]) -> None:
    if not isinstance(values, tuple) or not values:
        raise InputError(f"{name} must be a tuple of at least one value, not {values!r}")
    if len(set(values)) < len(values):
        raise InputError(f"{name} lists the same value twice")
