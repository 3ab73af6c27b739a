"""Numbers as engineers write them."""

import math
import re
import reprlib
from decimal import Decimal, DecimalException

from .errors import InputError, check_number

MAX_CHARACTERS = 100

_EXPONENTS = {"n": -9, "u": -6, "m": -3, "k": 3, "K": 3, "M": 6, "g": 9, "G": 9}
# Each unit's spellings, in lower case.
_SPELLINGS = {
    "dB": "db|decibels?",
    "Hz": "hz|hertz",
    "S/s": "s/s|sps|sa/s|samples/s",
    "seconds": "s|secs?|seconds?",
    "ppm": "ppm",
    "samples": "samples?",
    "metres": "m|metres?|meters?",
    "bits/symbol": "bits?|bpcu|b(its?)?/sym(bol)?",
    "%": "%",
}
_WITHOUT_PREFIX = ("dB", "ppm", "%")
_LOOKALIKES = str.maketrans("\N{MINUS SIGN}\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}", "-uu")
_DIGITS = r"(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][-+]?\d+)?"
_NUMBER = re.compile(rf"([-+]?{_DIGITS})(?:\s*/\s*({_DIGITS}))?\s*((?:[^\W\d_]|[%/ ])*)")


def parse_number(text: str, unit: str = "") -> float:
    """Read a finite number or fraction, with an optional SI prefix and unit.

    Args:
        text: At most 100 characters. The unit may be in any case.
        unit: The one that it may end in: ``dB``, ``Hz``, ``S/s`` (or Hz), ``seconds``, ``ppm``,
            ``samples``, ``metres``, ``bits/symbol`` or ``%``. By default, none.

    Returns:
        The number in that unit, without a prefix. A percentage comes back as a share of 1.

    >>> parse_number("2.45G"), parse_number("1e6"), parse_number("1/2")
    (2450000000.0, 1000000.0, 0.5)
    >>> parse_number("2 MS/s", "S/s"), parse_number("5ms", "seconds")
    (2000000.0, 0.005)
    """
    shown = reprlib.repr(text)
    plain = text.strip().translate(_LOOKALIKES) if len(text) <= MAX_CHARACTERS else ""
    value = math.nan
    if parts := _NUMBER.fullmatch(plain):
        suffix = parts[3].replace(" ", "")
        exponent = _exponent(suffix, unit)
        if exponent is None:
            wanted = {"": "a number without a unit", "%": "a share or a percentage"}.get(unit, unit)
            raise InputError(f"{shown} is in {suffix}, but this takes {wanted}")
        try:
            value = float(Decimal(parts[1]).scaleb(exponent) / Decimal(parts[2] or 1))
        except DecimalException:
            value = math.nan
    if not math.isfinite(value):
        hint = "; write a decimal point, and no commas" if "," in text else ""
        raise InputError(f"{shown} is not a finite number such as 15, 1e6 or 2.45G{hint}")
    return value


def _exponent(suffix: str, unit: str) -> int | None:
    """The power of ten that a prefix and unit stand for, or None if the unit is another."""
    spellings = _SPELLINGS[unit] if unit else ""
    if unit == "S/s":
        spellings += f"|{_SPELLINGS['Hz']}"
    if not suffix or re.fullmatch(spellings, suffix.lower()):
        return -2 if suffix == "%" else 0
    prefix, rest = suffix[0], suffix[1:]
    if not rest:
        return _EXPONENTS.get(prefix)
    if unit in _WITHOUT_PREFIX or not re.fullmatch(spellings, rest.lower()):
        return None
    # Whoever ignores case means megahertz by mhz, and milliseconds by MS.
    if unit == "seconds":
        prefix = prefix.lower()
    elif prefix == "m" and (unit == "S/s" or (unit == "Hz" and rest != "Hz")):
        prefix = "M"
    return _EXPONENTS.get(prefix)


def quantity(
    name: str, value: object, unit: str = "", low: float = -math.inf, high: float = math.inf
) -> float:
    """Check a parameter that is a number, or text such as ``"2 MS/s"``.

    Args:
        name: What an error calls the parameter.
        value: The number or the text.
        unit: As for `parse_number`.
        low: The least value allowed; by default, no limit.
        high: The greatest.

    Returns:
        The number.
    """
    if isinstance(value, str):
        try:
            value = parse_number(value, unit)
        except InputError as error:
            raise InputError(f"{name} must be a number: {error}") from None
    return check_number(name, value, low, high)


def from_db(decibels: float) -> float:
    """The power ratio of so many decibels."""
    return 10 ** (decibels / 10)


def to_db(ratio: float) -> float:
    """A power ratio in decibels, with a floor of -200 so that zero stays finite."""
    return 10 * math.log10(max(ratio, 1e-20))
