"""Numbers as engineers write them."""

import math
from decimal import Decimal, DecimalException

from .errors import InputError

_EXPONENTS = {"n": -9, "u": -6, "µ": -6, "m": -3, "k": 3, "K": 3, "M": 6, "G": 9}


def parse_number(text: str) -> float:
    """Read a finite number with an optional SI prefix.

    >>> parse_number("2.45G"), parse_number("1e6"), parse_number("5m")
    (2450000000.0, 1000000.0, 0.005)
    """
    digits = text.strip()
    exponent = _EXPONENTS.get(digits[-1:], 0)
    try:
        value = float(Decimal(digits[:-1] if exponent else digits).scaleb(exponent))
    except (DecimalException, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{text!r} is not a finite number such as 15, 1e6 or 2.45G")
    return value


def from_db(decibels: float) -> float:
    """The power ratio of so many decibels."""
    return 10 ** (decibels / 10)


def to_db(ratio: float) -> float:
    """A power ratio in decibels, with a floor of -200 so that zero stays finite."""
    return 10 * math.log10(max(ratio, 1e-20))
