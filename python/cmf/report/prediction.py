"""The outage that theory predicts for a simulated run, from its channel model alone."""

import functools
from dataclasses import dataclass

import numpy as np

from .. import schemes
from ..channel.fading import KINDS, check_variances, draw_gains
from ..errors import InputError, check_choice, check_number
from ..protocol.computer import node_powers
from .statistics import Statistics

TRIALS = 20_000


@dataclass(frozen=True)
class Model:
    """Runs that differ only in SNR have equal models, and share a curve."""

    scheme: str
    channel: str
    variances: tuple[tuple[float, ...], ...]
    powers_db: tuple[float, ...]
    random_phases: bool
    """Radios turn each link's phase, whatever the fading."""
    rate_shares: tuple[tuple[float, float], ...]
    """Each code rate, and the share of rounds that used it."""

    def outage(self, snr_db: float) -> float:
        """The chance that no relay can carry the code's rate both ways: (30) and (31)."""
        return _outage(self, snr_db)


@functools.cache
def _outage(model: Model, snr_db: float) -> float:
    rng, scheme = np.random.default_rng(0), schemes.by_name(model.scheme)
    h = draw_gains(rng, model.channel, np.array(model.variances), TRIALS)
    if model.random_phases:
        h = h * np.exp(2j * np.pi * rng.random(h.shape))
    rates = scheme.rates(h, node_powers(snr_db, model.powers_db))
    carried = rates.min(axis=-1).max(axis=-1) * scheme.slots / 2
    return sum(share * float(np.mean(carried < rate)) for rate, share in model.rate_shares)


def model_of(statistics: Statistics) -> tuple[Model, float] | None:
    """The run's model and SNR, if its header gives them. InputError if they make no sense."""
    facts, settings, rates = statistics.facts, statistics.settings, statistics.code_rates
    if settings is None or not rates or "channel" not in facts or "snr_db" not in facts:
        return None
    if "room" in facts:
        return None  # The paper's formulas know no multipath, losses or interference.
    if not statistics.run.users and len(statistics.relays) < settings.relays:
        return None  # Some relays' failures are not those of the network.
    snr_db, powers_db = check_number("snr_db", facts["snr_db"]), facts.get("powers_db", (0, 0, 0))
    if not isinstance(powers_db, list | tuple):
        raise InputError("powers_db must be a list")
    node_powers(snr_db, [check_number("a power", power) for power in powers_db])
    model = Model(
        settings.scheme,
        check_choice("channel", facts["channel"], KINDS),
        tuple(map(tuple, check_variances(facts.get("variances", 1), settings.relays).tolist())),
        tuple(powers_db),
        facts.get("link") != "symbol",
        tuple((rate, count / rates.total()) for rate, count in sorted(rates.items())),
    )
    return model, snr_db
