"""What a beacon says: who leads, the round and its rate, timing advice, and the settings."""

import zlib
from dataclasses import dataclass

from ..errors import InputError
from ..lattice import LENGTHS
from ..protocol.rate_control import AUTO, FORMAT_1_RATES
from ..schemes import every_name
from .settings import LATENCY_UNIT, Settings

AIR_VERSION = 1

# Most significant first. The version keeps its place in every later format.
_FIELD_BITS = {
    "version": 4,
    "relay": 3,
    "round": 16,
    "rate": 3,
    "advance_a": 10,
    "advance_b": 10,
    "auto": 1,
    "scheme": 12,
    "length": 1,
    "relays": 3,
    "timer_levels": 4,
    "latency": 10,
    "shared_reference": 1,
    "serving": 1,
    "spare": 1,
}
_ADVANCE_ZERO = 512
_ADVANCE_STEPS_PER_SAMPLE = 64


def _scheme_id(name: str) -> int:
    """A hash, so that a new scheme needs no number and moves none."""
    return zlib.crc32(name.encode()) % (1 << _FIELD_BITS["scheme"])


def _steps(advance: float) -> int:
    steps = _ADVANCE_ZERO + round(advance * _ADVANCE_STEPS_PER_SAMPLE)
    return min(max(steps, 0), 2 * _ADVANCE_ZERO - 1)


@dataclass(frozen=True)
class Beacon:
    relay: int
    round: int
    """Modulo 65536, once it has been on the air."""
    rate: float
    advances: tuple[float, float] = (0.0, 0.0)
    """Samples by which each user should send early, to cancel its path and its radio's delay."""
    serving: bool = False
    """The leader hears both users, so any other leader should give way."""

    def pack(self, settings: Settings) -> int:
        fields = {
            "version": AIR_VERSION,
            "relay": self.relay,
            "round": self.round,
            "rate": FORMAT_1_RATES.index(self.rate),
            "advance_a": _steps(self.advances[0]),
            "advance_b": _steps(self.advances[1]),
            "auto": settings.rate == AUTO,
            "scheme": _scheme_id(settings.scheme),
            "length": LENGTHS.index(settings.length),
            "relays": settings.relays - 1,
            "timer_levels": settings.timer_levels - 1,
            "latency": settings.latency_samples // LATENCY_UNIT - 1,
            "shared_reference": settings.shared_reference,
            "serving": self.serving,
            "spare": 0,
        }
        word = 0
        for name, bits in _FIELD_BITS.items():
            word = word << bits | int(fields[name]) % (1 << bits)
        return word

    @classmethod
    def parse(cls, word: int, settings: Settings) -> "Beacon":
        """Read a beacon. InputError names every setting in which it differs from ours."""
        fields = {}
        for name, bits in reversed(_FIELD_BITS.items()):
            word, fields[name] = divmod(word, 1 << bits)
        if fields["version"] != AIR_VERSION:
            raise InputError(
                f"a beacon has air format {fields['version']}; this gr-cmf speaks {AIR_VERSION}"
            )
        if fields["rate"] >= len(FORMAT_1_RATES) or fields["relay"] > fields["relays"]:
            raise InputError("a beacon names a rate or a relay that does not exist")
        if differences := _differences(fields, settings):
            raise InputError(f"settings disagree with relay {fields['relay']}: {differences}")
        first, second = (
            (fields[name] - _ADVANCE_ZERO) / _ADVANCE_STEPS_PER_SAMPLE
            for name in ("advance_a", "advance_b")
        )
        rate, serving = FORMAT_1_RATES[fields["rate"]], bool(fields["serving"])
        return cls(fields["relay"], fields["round"], rate, (first, second), serving)


def _differences(fields: dict[str, int], ours: Settings) -> str:
    names = {_scheme_id(name): name for name in every_name()}
    pairs = {
        "scheme": (names.get(fields["scheme"], "an unknown one"), ours.scheme),
        "rate": (AUTO if fields["auto"] else FORMAT_1_RATES[fields["rate"]], ours.rate),
        "length": (LENGTHS[fields["length"]], ours.length),
        "relays": (fields["relays"] + 1, ours.relays),
        "timer_levels": (fields["timer_levels"] + 1, ours.timer_levels),
        "latency in samples": ((fields["latency"] + 1) * LATENCY_UNIT, ours.latency_samples),
        "shared_reference": (bool(fields["shared_reference"]), ours.shared_reference),
    }
    return "; ".join(
        f"{name} is {there} there and {here} here"
        for name, (there, here) in pairs.items()
        if there != here
    )
