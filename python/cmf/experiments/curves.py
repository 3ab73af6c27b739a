"""A sweep's results, curve by curve, and their CSV form."""

import csv
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from .. import theory
from ..files import whole_file
from .settings import Sweep
from .tally import Estimate, Tally

CSV_FORMAT = 1
BOUND = "bound"

_RESULTS = ("scheme", "relays", "snr_db", "value", "low", "high", "trials", "errors")
_SETTINGS = (
    "metric",
    "channel",
    "variances",
    "relay_boost_db",
    "target",
    "method",
    "rate",
    "length",
    "seed",
)
_PLACE = ("scenario", "samp_rate", "doppler", "radios")
COLUMNS = (*_RESULTS, *_SETTINGS, "format", "link", "code", *_PLACE)

_FORMULA_SIGNS = ("=", "+", "-", "@")


@dataclass(frozen=True)
class Curve:
    """One scheme with one number of relays, at each of a sweep's SNRs."""

    sweep: Sweep
    scheme: str
    relays: int
    estimates: list[Estimate]
    tallies: list[Tally]

    @property
    def is_probability(self) -> bool:
        return self.sweep.metric in ("outage", "ser", "fer")

    def crossing(self, level: float) -> float | None:
        """The SNR in dB at which the curve first passes ``level``, or None if it does not.

        Probabilities are interpolated on the logarithmic scale on which they are drawn.
        """
        scale = math.log if self.is_probability else float
        samples = sorted(
            (snr_db, scale(value) - scale(level))
            for snr_db, (value, _, _) in zip(self.sweep.snrs_db, self.estimates, strict=True)
            if value > 0 or not self.is_probability
        )
        for (left, before), (right, after) in itertools.pairwise(samples):
            if before * after <= 0 and before != after:
                return left + (right - left) * before / (before - after)
        return None

    def rows(self) -> Iterator[list[str]]:
        """The curve's lines of CSV, in the order of ``COLUMNS``."""
        sweep = self.sweep
        settings = [getattr(sweep, name) if sweep.reads(name) else "" for name in _SETTINGS]
        settings += [CSV_FORMAT, *((sweep.link, sweep.kind) if sweep.coded else ("", ""))]
        if sweep.link == "waveform":
            place = sweep.place(self.relays)
            radios = tuple(radio.name for radio in place.radios)
            settings += [place.name, place.samp_rate, place.doppler, radios]
        else:
            settings += [""] * len(_PLACE)
        for snr_db, mean, tally in zip(sweep.snrs_db, self.estimates, self.tallies, strict=True):
            errors = "" if sweep.metric == "sum-rate" else tally.errors
            results = [self.scheme, self.relays, snr_db, *mean, tally.trials, errors]
            yield [cell_text(cell) for cell in (*results, *settings)]


def bound_curve(sweep: Sweep, relays: int) -> Curve:
    """(54) or (57) at the SNRs of an outage or sum-rate sweep on a fading channel."""
    variances = sweep.link_variances(relays)
    values = [
        theory.outage_bound(powers, variances, sweep.target)
        if sweep.metric == "outage"
        else theory.sum_rate_bound(powers, variances)
        for powers in (sweep.powers(snr_db)[:2] for snr_db in sweep.snrs_db)
    ]
    exact = [Estimate(value, value, value) for value in values]
    return Curve(sweep, BOUND, relays, exact, [Tally()] * len(exact))


def write_csv(path: Path, curves: Iterable[Curve]) -> None:
    with whole_file(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(COLUMNS)
        for curve in curves:
            writer.writerows(curve.rows())


def cell_text(cell: object) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    if isinstance(cell, str):
        return "'" + cell if cell.lstrip().startswith(_FORMULA_SIGNS) else cell
    if isinstance(cell, tuple):
        return " ".join(map(cell_text, cell))
    return f"{cell:.10g}" if isinstance(cell, float) else str(cell)
