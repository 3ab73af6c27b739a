"""Readers of a file's values. Each takes a key and its text."""

import ipaddress
import re
import reprlib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError, check_integer, choose
from ..units import quantity
from .document import Fault, Section

Reader = Callable[[str, str], Any]

_LOOPBACK = "127.0.0.1"
_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def number(low: float, high: float, unit: str = "") -> Reader:
    """It may end in its ``unit``, which is one that `parse_number` knows.

    >>> number(0, 1e10, "Hz")("frequency", "2.45 GHz")
    2450000000.0
    """
    return lambda key, text: quantity(key, text, unit, low, high)


def whole_number(low: int, high: int) -> Reader:
    def read(key: str, text: str) -> int:
        value = quantity(key, text)
        return check_integer(key, int(value) if value.is_integer() else value, low, high)

    return read


def numbers(count: int, low: float, high: float, unit: str = "") -> Reader:
    def read(key: str, text: str) -> tuple[float, ...]:
        words = text.removeprefix("[").removesuffix("]").split(",")
        if len(words) != count:
            raise InputError(f"{key} must be a list of {count} numbers, not {reprlib.repr(text)}")
        return tuple(number(low, high, unit)(key, word.strip()) for word in words)

    return read


def choice(choices: Sequence[str]) -> Reader:
    return lambda key, text: choose(key, text[:60], choices)


def or_word(word: str, meaning: object, reader: Reader) -> Reader:
    """Reads ``word`` as ``meaning``, and leaves all else to ``reader``."""
    return lambda key, text: meaning if text.lower() == word else reader(key, text)


def switch(key: str, text: str) -> bool:
    if text.lower() not in _SWITCHES:
        raise InputError(f"{key} must be true or false, not {reprlib.repr(text)}")
    return _SWITCHES[text.lower()]


def line(key: str, text: str) -> str:
    """Text on one line."""
    if not text or not text.isprintable() or text.startswith("["):
        raise InputError(f"{key} must be one line of text, not {reprlib.repr(text)}")
    return text


def path(key: str, text: str) -> Path:
    try:
        return Path(line(key, text)).expanduser()
    except RuntimeError:
        raise InputError(f"{key} names the home of an unknown user: {text}") from None


def endpoint(key: str, text: str) -> tuple[str, int]:
    """``PORT`` on this host alone, or ``ADDRESS:PORT``.

    >>> endpoint("listen", "5000"), endpoint("listen", "[::1]:5000")
    (('127.0.0.1', 5000), ('::1', 5000))
    """
    host, _, port = text.rpartition(":")
    try:
        address = ipaddress.ip_address(
            _LOOPBACK if host.lower() in ("", "localhost") else host.strip("[]")
        )
    except ValueError:
        raise InputError(
            f"{key} must be PORT or ADDRESS:PORT, with a numeric address, not {reprlib.repr(text)}"
        ) from None
    return str(address), whole_number(1, 65535)(f"the port of {key}", port)


def interface_address(key: str, text: str) -> str:
    try:
        if "/" in text:
            return str(ipaddress.ip_interface(text))
    except ValueError:
        pass
    raise InputError(f"{key} must be like 10.77.0.1/24, not {reprlib.repr(text)}")


def interface_name(key: str, text: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_.-]{0,14}", text):
        raise InputError(f"{key} must be a word of at most 15 letters, not {reprlib.repr(text)}")
    return text


def check_version(top: Section, kind: str, version: int, keys: Iterable[str]) -> None:
    """Call it first, since another version may have other keys than ``keys``."""
    found = top.read({"version": whole_number(1, 1 << 30)}).get("version")
    if found is None:
        top.allow(["version", *keys])
        raise Fault(top.line, f"a {kind} file starts with `version: {version}`")
    if found != version:
        raise Fault(
            top.line_of("version"), f"it has version {found}; this gr-cmf reads version {version}"
        )
