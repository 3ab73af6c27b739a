"""What a beacon says: who leads, the round and its code, and a page of advice or of settings."""

import dataclasses
import enum
import functools
import zlib
from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from ..lattice import KINDS, LENGTHS, Choice, choices_of
from ..protocol.rate_control import AUTO
from ..schemes import every_name
from .fields import Fields
from .settings import FFT_SIZES, LATENCY_UNIT, PREFIXES, Settings, numerology_of

AIR_VERSION = 2
MAX_ADVANCE = 512
"""Samples by which a node may send early or late."""
CUT_STEP_DB = 2
MAX_CUT_DB = 15 * CUT_STEP_DB
RELAYS_A_PAGE = 3

_STEPS_PER_SAMPLE = 64
_VERSION_SHIFT = 76  # The version keeps its place in every format.
_HEAD = Fields(version=4, relay=3, round=16, code=5, serving=1, digest=9, page=2, body=40)
_SETTINGS = Fields(
    scheme=12,
    auto=1,
    code=4,
    length=1,
    relays=3,
    timer_levels=4,
    latency=10,
    shared_reference=1,
    fft_size=2,
    prefix=2,
)
_USERS = Fields(advance_a=16, cut_a=4, advance_b=16, cut_b=4)
_RELAY = Fields(relay=3, advance=10)


class Page(enum.IntEnum):
    SETTINGS = 0
    USERS = 1
    RELAYS = 2


_PAGES = tuple(Page)


@dataclasses.dataclass(frozen=True)
class Beacon:
    """All that the beacons so far have said. Each one on the air holds one page of it."""

    relay: int
    round: int
    """The first of the rounds that it announces; modulo 65536, once it has been on the air."""
    code: Choice
    serving: bool = False
    """The leader has ranged both users and hears them, so they send data and not probes."""
    page: Page = Page.SETTINGS
    advances: tuple[float, float] | None = None
    """Samples by which each user should send early, to cancel its path and its radio's delay."""
    cuts_db: tuple[int, int] = (0, 0)
    """How far each user should lower its power, lest it drown the other."""
    relay_advances: tuple[tuple[int, int], ...] = ()
    """Some following relays' ids and advances."""

    def after(self, earlier: "Beacon") -> "Beacon":
        """This beacon, with the users' advice that still stands."""
        if self.page == Page.USERS or not self.serving or self.relay != earlier.relay:
            return self
        head = self.relay, self.round, self.code, self.serving, self.page
        return Beacon(*head, earlier.advances, earlier.cuts_db, self.relay_advances)


def version_of(word: int) -> int:
    return word >> _VERSION_SHIFT


def name_id(name: str, bits: int = 12) -> int:
    """A hash, so that a new scheme or code needs no number and moves none."""
    return zlib.crc32(name.encode()) % (1 << bits)


def advance_steps(advance: float) -> int:
    """An advance in 16 bits."""
    return min(max(round((advance + MAX_ADVANCE) * _STEPS_PER_SAMPLE), 0), 2**16 - 1)


def advance_of(steps: int) -> float:
    return steps / _STEPS_PER_SAMPLE - MAX_ADVANCE


class BeaconCodec:
    """Writes and reads the beacons of a network with these settings."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._codes = choices_of(settings.code)
        self._refused: tuple[tuple[int, int], str] | None = None

    @functools.cached_property
    def _ours(self) -> int:
        settings, numerology = self._settings, numerology_of(self._settings)
        return _SETTINGS.pack(
            scheme=name_id(settings.scheme),
            auto=settings.rate == AUTO,
            code=name_id(settings.code, 4),
            length=LENGTHS.index(settings.length),
            relays=settings.relays - 1,
            timer_levels=settings.timer_levels - 1,
            latency=settings.latency_samples // LATENCY_UNIT - 1,
            shared_reference=settings.shared_reference,
            fft_size=FFT_SIZES.index(numerology.size),
            prefix=PREFIXES.index(numerology.prefix),
        )

    @functools.cached_property
    def _digest(self) -> int:
        return zlib.crc32(self._ours.to_bytes(5, "big")) % 512

    def pack(self, beacon: Beacon) -> int:
        body = self._ours
        if beacon.page == Page.USERS:
            assert beacon.advances is not None, "a leader advises only users that it has ranged"
            advance_a, advance_b = map(advance_steps, beacon.advances)
            cut_a, cut_b = (cut // CUT_STEP_DB for cut in beacon.cuts_db)
            body = _USERS.pack(advance_a=advance_a, cut_a=cut_a, advance_b=advance_b, cut_b=cut_b)
        elif beacon.page == Page.RELAYS:
            body, unused = 0, [(beacon.relay, 0)] * RELAYS_A_PAGE
            for relay, advance in [*beacon.relay_advances, *unused][:RELAYS_A_PAGE]:
                steps = advance_steps(advance) // _STEPS_PER_SAMPLE
                body = body << _RELAY.bits | _RELAY.pack(relay=relay, advance=steps)
        return _HEAD.pack(
            version=AIR_VERSION,
            relay=beacon.relay,
            round=beacon.round,
            code=self._codes.index(beacon.code),
            serving=beacon.serving,
            digest=self._digest,
            page=beacon.page,
            body=body,
        )

    def parse(self, word: int) -> Beacon | None:
        """None if its settings differ but this page does not say how. InputError names them."""
        if (version := version_of(word)) != AIR_VERSION:
            raise InputError(f"a beacon has air format {version}; this gr-cmf speaks {AIR_VERSION}")
        head = _HEAD.unpack(word)
        relay, body, sender = head["relay"], head["body"], (head["relay"], head["digest"])
        if head["page"] == Page.SETTINGS:
            differences = self._differences(body, head["code"])
            self._refused = (sender, differences) if differences else None
        if self._refused is not None and self._refused[0] == sender:
            raise InputError(f"settings disagree with relay {relay}: {self._refused[1]}")
        if head["digest"] != self._digest:
            return None
        exists = head["code"] < len(self._codes) and relay < self._settings.relays
        if not exists or head["page"] >= len(_PAGES):
            raise InputError("a beacon names a code, a relay or a page that does not exist")
        code, rate = self._codes[head["code"]], self._settings.rate
        if rate not in (AUTO, code.rate):
            raise InputError(
                f"settings disagree with relay {relay}: rate is {code.rate} there and {rate} here"
            )
        page = _PAGES[head["page"]]
        advice = _advice_on(page, body, relay)
        return Beacon(relay, head["round"], code, bool(head["serving"]), page, **advice)

    def _differences(self, body: int, code: int) -> str:
        if body == self._ours:
            return ""
        theirs, ours = _spelt_out(body), _spelt_out(self._ours)
        # A code's number means the same to both only if both have the same list.
        if theirs["code"] == ours["code"] and code < len(self._codes):
            ours["rate"] = self._settings.rate
            theirs["rate"] = AUTO if theirs["rate"] == AUTO else self._codes[code].rate
        return describe_differences(theirs, ours)


@functools.lru_cache(64)  # The advice seldom changes.
def _advice_on(page: Page, body: int, leader: int) -> Mapping[str, Any]:
    if page == Page.USERS:
        users = _USERS.unpack(body)
        advances = advance_of(users["advance_a"]), advance_of(users["advance_b"])
        cuts = CUT_STEP_DB * users["cut_a"], CUT_STEP_DB * users["cut_b"]
        return {"advances": advances, "cuts_db": cuts}
    if page == Page.RELAYS:
        entries = (_RELAY.unpack(body >> _RELAY.bits * n) for n in reversed(range(RELAYS_A_PAGE)))
        named = ((entry["relay"], entry["advance"] - MAX_ADVANCE) for entry in entries)
        return {"relay_advances": tuple(entry for entry in named if entry[0] != leader)}
    return {}


def describe_differences(theirs: Mapping[str, object], ours: Mapping[str, object]) -> str:
    return "; ".join(
        f"{name} is {there} there and {ours[name]} here"
        for name, there in theirs.items()
        if there != ours[name]
    )


def _spelt_out(body: int) -> dict[str, object]:
    fields = _SETTINGS.unpack(body)
    schemes = {name_id(name): name for name in every_name()}
    codes = {name_id(name, 4): name for name in reversed((AUTO, *KINDS))}
    return {
        "scheme": schemes.get(fields["scheme"], f"number {fields['scheme']}"),
        "rate": AUTO if fields["auto"] else "fixed",
        "code": codes.get(fields["code"], f"number {fields['code']}"),
        "length": LENGTHS[fields["length"]],
        "relays": fields["relays"] + 1,
        "timer_levels": fields["timer_levels"] + 1,
        "latency in samples": (fields["latency"] + 1) * LATENCY_UNIT,
        "shared_reference": bool(fields["shared_reference"]),
        "fft_size": FFT_SIZES[fields["fft_size"]],
        "prefix": PREFIXES[fields["prefix"]],
    }
