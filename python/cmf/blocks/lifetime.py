"""Keeps a Python block alive for as long as a flowgraph holds its C++ half, and no longer.

The C++ half only borrows the Python object, and crashes if that has been collected.
"""

import gc
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from .native import owner_count

_OLDEST_GENERATION = 2
_COLLECT_AFTER = 16  # Blocks. They are large but few objects, so Python itself is in no hurry.


@dataclass
class _Kept:
    retire: Callable[[], None]
    halves: Sequence[Any]
    own_counts: list[int | None]
    """How many owners each half had before any flowgraph."""
    fresh: bool = True
    """It has been handed to a flowgraph, which may not have taken it yet."""

    @property
    def unused(self) -> bool:
        counts = [owner_count(half) for half in self.halves]
        return not self.fresh and None not in counts and counts == self.own_counts


_kept: dict[int, _Kept] = {}
_uncollected = 0


def keep(block: Any, halves: Sequence[Any]) -> None:
    """Call it as a block is connected. Its ``_retire`` is called once no flowgraph has it."""
    new = _Kept(block._retire, halves, [owner_count(half) for half in halves])
    _kept.setdefault(id(block), new).fresh = True


def note_start(block: Any) -> None:
    if kept := _kept.get(id(block)):
        kept.fresh = False


def tidy() -> None:
    """Free the blocks of flowgraphs that are gone. Call it as a new block is made."""
    _release_unused()
    if _uncollected >= _COLLECT_AFTER:
        gc.collect()


def _release_unused() -> None:
    global _uncollected
    for key, kept in _kept.copy().items():
        if kept.unused and _kept.pop(key, None) is kept:
            _uncollected += 1
            kept.retire()
        kept.fresh = False


def _on_collection(phase: str, facts: dict[str, int]) -> None:
    global _uncollected
    if phase == "start" and facts["generation"] == _OLDEST_GENERATION:
        _release_unused()
        _uncollected = 0


gc.callbacks.append(_on_collection)
