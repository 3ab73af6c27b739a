"""The short words of probes and soundings."""

import functools
from typing import NamedTuple

from .beacon import advance_of, advance_steps
from .fields import Fields

_PROBE = Fields(spare=4, node=4, advance=16)
_SOUNDING = Fields(wish=5, first=5, second=5)
_LOWEST_DB, _STEP_DB, _STEPS = -6.0, 1.5, 31
_sounding = functools.lru_cache(1024)(_SOUNDING.pack)


def _steps_of(db: float | None) -> int:
    return 0 if db is None else min(max(round((db - _LOWEST_DB) / _STEP_DB), 1), _STEPS)


class ProbeWord(NamedTuple):
    node: int
    """0 and 1 are the users, and relay i is 2 + i."""
    advance: float
    """Samples by which it was sent early."""

    def pack(self) -> int:
        return _PROBE.pack(spare=0, node=self.node, advance=advance_steps(self.advance))

    @classmethod
    def parse(cls, word: int) -> "ProbeWord":
        fields = _PROBE.unpack(word)
        return cls(fields["node"], advance_of(fields["advance"]))


class SoundingWord(NamedTuple):
    wish: int | None = None
    """The code that the user asks for, by its place among the link's."""
    downlinks_db: tuple[float | None, float | None] = (None, None)
    """The SNRs at which it heard the flags of two relays; None where it heard none."""

    def pack(self) -> int:
        first, second = _steps_of(self.downlinks_db[0]), _steps_of(self.downlinks_db[1])
        wish = 0 if self.wish is None else self.wish + 1
        return _sounding(wish=wish, first=first, second=second)

    @classmethod
    @functools.lru_cache(1024)
    def parse(cls, word: int) -> "SoundingWord":
        fields = _SOUNDING.unpack(word)
        first, second = (
            _LOWEST_DB + _STEP_DB * fields[name] if fields[name] else None
            for name in ("first", "second")
        )
        return cls(fields["wish"] - 1 if fields["wish"] else None, (first, second))


def reported_relays(round: int, relays: int) -> tuple[int, int]:
    """Whose downlinks the soundings of ``round`` report."""
    return 2 * round % relays, (2 * round + 1) % relays


PROBE_START = 400
"""Where in the uplink's slot a user aims its probe, which leaves room to be early or late."""
