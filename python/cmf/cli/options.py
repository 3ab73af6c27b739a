"""Argument types that the subcommands share."""

import argparse
from collections.abc import Callable
from typing import Any

from ..errors import InputError
from ..units import parse_number


def number(text: str) -> float:
    """A finite number, such as ``2.45G``, ``1e6`` or ``1M``."""
    try:
        return parse_number(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def whole_number(text: str) -> int:
    """A whole number, such as ``10000`` or ``10k``."""
    if text.isascii() and text.isdigit():
        return int(text)  # A float would round a long seed.
    value = number(text)
    if not value.is_integer():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(value)


def rate(text: str) -> float | str:
    """A code rate in bits a complex symbol, or ``auto``."""
    return text if text == "auto" else number(text)


def group(parser: argparse.ArgumentParser, title: str) -> Callable[..., None]:
    """A function that adds an option under ``title``, with its default shown in the help."""
    section = parser.add_argument_group(title)

    def add(flag: str, default: object, help: str, **details: Any) -> None:
        section.add_argument(flag, default=default, help=f"{help} (default: {default})", **details)

    return add
