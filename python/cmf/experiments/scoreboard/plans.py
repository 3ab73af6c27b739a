"""Plans are generators that say which draws they need next, so that many can share the workers.

A plan depends on the results of its own draws alone. So it takes the same course with any workers,
and after an interrupt.
"""

from collections.abc import Generator, Iterable, Mapping
from typing import TypeVar

from ..waveform import Carried
from .draws import Draw

T = TypeVar("T")

Plan = Generator[list[Draw], Mapping[Draw, Carried], T]
"""It yields draws, is sent results that include theirs, and returns what it found."""


def together(plans: Iterable[Plan[T]]) -> Plan[list[T]]:
    """Advance the plans side by side, and return what each found."""
    running = dict(enumerate(plans))
    found: dict[int, T] = {}
    results = None
    while True:
        wanted = []
        for place, plan in list(running.items()):
            try:
                wanted += next(plan) if results is None else plan.send(results)
            except StopIteration as end:
                found[place] = end.value
                del running[place]
        if not running:
            return [found[place] for place in sorted(found)]
        results = yield wanted
