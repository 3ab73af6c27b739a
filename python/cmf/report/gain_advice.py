"""What to change about the radios' gains, given what one node hears."""

import math
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, check_integer
from ..lattice import LINK_RATES
from ..modem.levels import Levels
from ..protocol.messages import MAX_RELAYS, Reals
from ..rounds import node_names
from ..units import to_db
from .findings import Finding, Verdict, judge

_NAMES = node_names(MAX_RELAYS)
_CODE_GAP_DB = 3  # Beyond capacity: the code's own gap, and the errors of estimates.
_FADE_MARGIN_DB = 10
_CONTROL_DB = 6  # For beacons and flags, which is all that relays send each other.
_IMBALANCE_DB = 4
_CLIPPING, _FAINT, _GOOD_PEAK = 0.95, 0.02, 0.3


@dataclass
class Reading:
    """One node's levels, as a message. Nodes 0 and 1 are the users, and relay i is 2 + i."""

    node: int
    senders: Reals
    snrs_db: Reals
    """Of each of those senders here."""
    peak: float
    """The largest I or Q. The converter clips at 1."""
    power_cuts_db: Reals
    """How far the leader has told each user to lower its power."""

    def __post_init__(self) -> None:
        check_integer("node", self.node, 0, len(_NAMES) - 1)
        if len(self.senders) != len(self.snrs_db) or not set(self.senders) <= {*range(len(_NAMES))}:
            raise InputError("senders must be nodes, and snrs_db must have a value for each")
        if len(self.power_cuts_db) != 2:
            raise InputError("power_cuts_db must have a value for each user")

    @classmethod
    def of(cls, node: int, levels: Levels) -> "Reading":
        heard = np.array(sorted(levels.snrs_db.copy().items()), float).reshape(-1, 2)
        return cls(node, heard[:, 0], heard[:, 1], levels.peak, np.array(levels.power_cuts_db))


def advise(reading: Reading, rate: float) -> list[Finding]:
    """Judge each link's SNR, the users' imbalance, and the receiver's level.

    Args:
        reading: What a node hears.
        rate: The bits a symbol that the links should carry.

    Returns:
        A finding for each. Only clipping is a fault, since another relay may have better links.
    """
    snrs_db = dict(zip(map(int, reading.senders), map(float, reading.snrs_db), strict=True))
    findings = [_judge_link(reading.node, *heard, rate) for heard in snrs_db.items()]
    if missing := _missing(reading.node, snrs_db):
        fact = f"{_NAMES[reading.node]} does not hear {missing}"
        remedy = "If that runs, raise its tx_gain or this rx_gain, and check the antennas."
        findings.append(Finding(Verdict.NOTE, fact, remedy))
    if (excess := _imbalance_db(reading)) is not None:
        findings.append(_judge_balance(reading, excess))
    return [*findings, _judge_peak(_NAMES[reading.node], reading.peak, bool(snrs_db))]


def summary(reading: Reading) -> str:
    """The figures behind `advise`, in one short line."""
    heard = zip(map(int, reading.senders), reading.snrs_db, strict=True)
    snrs = ", ".join(f"{_NAMES[sender]} at {snr_db:.0f} dB" for sender, snr_db in heard)
    line = f"{_NAMES[reading.node]} hears {snrs or 'nobody'}; peak {reading.peak:.2f}"
    if (excess := _imbalance_db(reading)) is not None:
        line += f"; A over B {excess:+.0f} dB"
    return line


def _imbalance_db(reading: Reading) -> float | None:
    """Of A over B. The leader's cuts hide part of it, so they are added back."""
    snrs_db = dict(zip(reading.senders, reading.snrs_db, strict=True))
    if not {0, 1} <= set(snrs_db):
        return None
    return float(snrs_db[0] - snrs_db[1] + reading.power_cuts_db[0] - reading.power_cuts_db[1])


def _missing(node: int, snrs_db: dict[int, float]) -> str:
    if node < 2:
        return "" if snrs_db else "any relay"
    return " or ".join(_NAMES[user] for user in range(2) if user not in snrs_db)


def _judge_link(node: int, sender: int, snr_db: float, rate: float) -> Finding:
    between_relays = min(node, sender) >= 2
    needed = _CONTROL_DB if between_relays else to_db(2**rate) + _CODE_GAP_DB
    return judge(
        snr_db >= needed,
        f"{_NAMES[node]} hears {_NAMES[sender]} at an SNR of {snr_db:.0f} dB",
        f"{'Flags need' if between_relays else f'Rate {rate:g} needs'} about {needed:.0f} dB. "
        f"Raise the tx_gain of {_NAMES[sender]} by {math.ceil(needed - snr_db)} dB, and by "
        f"{_FADE_MARGIN_DB} more if the link fades.",
        Verdict.NOTE,
    )


def _judge_balance(reading: Reading, excess: float) -> Finding:
    strong, weak = (0, 1) if excess >= 0 else (1, 0)
    fact = f"at {_NAMES[reading.node]}, {_NAMES[strong]} is {abs(excess):.0f} dB the stronger user"
    if cut := reading.power_cuts_db[strong]:
        fact += f", before the leader cuts it by {cut:.0f} dB"
    return judge(
        abs(excess) <= _IMBALANCE_DB,
        fact,
        f"If that lasts, and holds at every relay, raise the tx_gain of {_NAMES[weak]} by "
        f"{abs(excess):.0f} dB, or lower that of {_NAMES[strong]}.",
        Verdict.NOTE,
    )


def _judge_peak(name: str, peak: float, hears: bool) -> Finding:
    fact = f"the samples of {name} reach {peak:.3f} of full scale"
    if peak >= _CLIPPING:
        remedy = "The receiver clips. Lower its rx_gain by 10 dB, or add attenuation."
        return Finding(Verdict.FAULT, fact, remedy)
    more = to_db((_GOOD_PEAK / max(peak, 1e-4)) ** 2)
    remedy = f"That uses few of the converter's bits. Raise its rx_gain by up to {more:.0f} dB."
    return judge(not (hears and 0 < peak < _FAINT), fact, remedy, Verdict.NOTE)


def lowest_rate(rate: float | str) -> float:
    """The rate to judge by. With ``auto`` a link is of use as soon as it carries the lowest."""
    return min(LINK_RATES) if isinstance(rate, str) else rate
