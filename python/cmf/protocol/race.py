"""A relay's second half: the timer race that leaves the best relay to broadcast."""

import dataclasses
import math
import operator
from collections.abc import Callable

from ..errors import InputError, check_integer
from .messages import MAX_RELAYS, Broadcast, Computation, Equation, Flag, RelayRecord
from .recent import Recent

LEVELS = 32
MAX_LEVELS = 256

_SPAN = 3.2  # Bits above the code rate. Beyond that, any relay will do.
_logged = operator.attrgetter(*(field.name for field in dataclasses.fields(Computation)))


def standing_of(merit: float, code_rate: float, span: tuple[float, float] | None = None) -> float:
    """Where a merit lies in its span, from 0 to 1. By default the merit is the relay's rate."""
    low, width = (code_rate, _SPAN) if span is None else (span[0], span[1] - span[0])
    return (merit - low) / width


def timer_level(relay_rate: float, code_rate: float, levels: int) -> int:
    """The higher the relay's rate, the lower its timer."""
    return _level(standing_of(relay_rate, code_rate), levels)


def _level(standing: float, levels: int) -> int:
    return max(levels - 1 - math.floor(min(max(standing, 0.0), 1.0) * levels), 0)


class Selector:
    """One relay's part in the race. It knows its own rate and the flags that it hears, no more.

    A burst cannot be withdrawn from a radio, so every contender sends its flag. The winner is the
    one that heard none before its own.
    """

    def __init__(
        self,
        relay: int,
        relays: int,
        levels: int = LEVELS,
        log: Callable[[RelayRecord], None] = lambda record: None,
    ) -> None:
        self._relays = check_integer("relays", relays, 1, MAX_RELAYS)
        self._relay = check_integer("relay", relay, 0, relays - 1)
        self._levels = check_integer("levels", levels, 1, MAX_LEVELS)
        self._log = log
        self._racing: Recent[tuple[Equation, int]] = Recent()
        self._won_on_sounding: Recent[int] = Recent()

    def offer(self, equation: Equation) -> Flag | Broadcast:
        """Enter the race; or broadcast at once, if this round was won on its sounding."""
        if equation.round in self._won_on_sounding:
            return self._broadcast(equation, self._won_on_sounding.pop(equation.round))
        if equation.feedback is None and not equation.symbols.size:
            self._record(equation, None, won=False)
            return Flag(equation.round)
        if equation.standing is None:
            level = timer_level(equation.relay_rate, equation.rate, self._levels)
        else:
            level = _level(equation.standing, self._levels)
        self._racing[equation.round] = equation, level
        return Flag(equation.round, self._slot(level))

    def resolve(self, heard: Flag) -> Broadcast:
        """Fall silent if ``heard`` came before this relay's own flag."""
        if heard.round not in self._racing:
            raise InputError(f"this relay sent no flag in round {heard.round}")
        equation, level = self._racing.pop(heard.round)
        if heard.beaten or (heard.slot is not None and heard.slot < self._slot(level)):
            self._record(equation, level, won=False)
            return Broadcast(heard.round)
        if equation.feedback is not None:
            self._won_on_sounding[heard.round] = level
            return Broadcast(heard.round, feedback=equation.feedback)
        return self._broadcast(equation, level)

    def _slot(self, level: int) -> int:
        return level * self._relays + self._relay

    def _broadcast(self, equation: Equation, level: int) -> Broadcast:
        self._record(equation, level, won=bool(equation.symbols.size))
        return Broadcast(equation.round, equation.symbols, equation.amplification)

    def _record(self, equation: Equation, level: int | None, won: bool) -> None:
        decoded = bool(equation.symbols.size)
        facts: tuple = *_logged(equation), self._relay, decoded, level, won
        self._log(RelayRecord(*facts))
