"""The two ways in which gr-cmf refuses or fails, and checks that name the cause."""

import math
import numbers
from collections.abc import Iterable
from typing import Any, TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """An argument, file or PDU is unusable. The ``cmf`` command exits with status 2."""


class RunError(RuntimeError):
    """The input was fine but the run failed. The ``cmf`` command exits with status 1."""


def check_choice(name: str, value: T, choices: Iterable[T]) -> T:
    """Return the member of ``choices`` that equals ``value``."""
    allowed = list(choices)
    if isinstance(value, str | numbers.Real) and value in allowed:
        return allowed[allowed.index(value)]
    raise InputError(f"{name} must be one of {', '.join(map(str, allowed))}, not {value!r}")


def spelled_as(value: Any, choices: Iterable[Any]) -> Any:
    """The member of ``choices`` that ``value`` names in any case; or else ``value`` itself."""
    if not isinstance(value, str):
        return value
    names = {choice.lower(): choice for choice in choices if isinstance(choice, str)}
    return names.get(value.strip().lower(), value)


def choose(name: str, value: T, choices: Iterable[T]) -> T:
    """As `check_choice`, but in any case. So use what it returns, and not ``value``."""
    allowed = list(choices)
    return check_choice(name, spelled_as(value, allowed), allowed)


def check_integer(name: str, value: object, low: int, high: float = math.inf) -> int:
    """Return ``value`` if it is a whole number from ``low`` to ``high``."""
    if isinstance(value, (int, numbers.Integral)) and low <= int(value) <= high:
        return int(value)
    span = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
    raise InputError(f"{name} must be a whole number {span}, not {value!r}")


def check_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return ``value`` if it is a finite real number from ``low`` to ``high``."""
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        span = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be {span}, not {float(value):g}")
    return float(value)
