"""Argument types that the subcommands share."""

import argparse
import functools
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from ..errors import InputError, spelled_as
from ..plugins.registry import registered
from ..units import parse_number

T = TypeVar("T")


def number(text: str, unit: str = "") -> float:
    """A finite number, such as ``2.45G``, ``1e6`` or ``1/2``, which may end in ``unit``."""
    try:
        return parse_number(text, unit)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


decibels = functools.partial(number, unit="dB")
hertz = functools.partial(number, unit="Hz")
samp_rate = functools.partial(number, unit="S/s")
seconds = functools.partial(number, unit="seconds")
ppm = functools.partial(number, unit="ppm")
share = functools.partial(number, unit="%")
bits = functools.partial(number, unit="bits/symbol")


def whole_number(text: str, unit: str = "") -> int:
    """A whole number, such as ``10000`` or ``10k``, which may end in ``unit``."""
    if text.isascii() and text.isdigit():
        return int(text)  # A float would round a long seed.
    value = number(text, unit)
    if not value.is_integer():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(value)


samples = functools.partial(whole_number, unit="samples")


def name(text: str) -> str:
    """The name of a scheme, a channel or the like, in any case."""
    return text.strip().lower()


def input_file(text: str) -> Path:
    """A file or a pipe; ``-`` is standard input."""
    return Path("/dev/stdin" if text == "-" else text)


def rate(text: str) -> float | str:
    """A code rate in bits a complex symbol, or ``auto``."""
    return "auto" if name(text) == "auto" else bits(text)


def list_of(item: Callable[[str], T]) -> Callable[[str], tuple[T, ...]]:
    """The argument type of items between commas."""
    return lambda text: tuple(item(word.strip()) for word in text.split(","))


def with_plugins(kind: str, names: Iterable[str]) -> tuple[str, ...]:
    """The ``choices`` of a ``"channel"`` or a ``"code"``: ours, and those that plugins added."""
    return tuple(dict.fromkeys([*names, *registered(kind)]))


def take_choices_in_any_case(actions: Iterable[argparse.Action]) -> None:
    """Let every option that has ``choices``, and no type, take them in any case."""
    for action in actions:
        if action.choices and action.type is None:
            action.type = functools.partial(spelled_as, choices=action.choices)


def group(parser: argparse.ArgumentParser, title: str) -> Callable[..., None]:
    """A function that adds an option under ``title``, with its default shown in the help."""
    section = parser.add_argument_group(title)

    def add(flag: str, default: object, help: str, **details: Any) -> None:
        section.add_argument(flag, default=default, help=f"{help} (default: {default})", **details)

    return add
