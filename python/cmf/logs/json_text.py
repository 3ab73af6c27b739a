"""Reads JSON that anyone may have written: in any Unicode encoding, and within limits."""

import codecs
import contextlib
import json
import reprlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn, TextIO

from ..errors import InputError

MAX_CHARACTERS = 65_536
"""Of a line of a log, or of one entry of a recording's metadata."""
MAX_NESTING = 16

_MAX_DIGITS = 100


def _integer(digits: str) -> int | float:
    return int(digits) if len(digits) <= _MAX_DIGITS else float(digits)


def _refuse_constant(name: str) -> NoReturn:
    raise InputError(f"{name} is not a JSON number")


_DECODER = json.JSONDecoder(parse_int=_integer, parse_constant=_refuse_constant)


def check_regular_file(path: Path) -> None:
    """Records are read twice, and to their end, which a pipe or a device does not allow."""
    try:
        if not path.is_file():
            reason = "it is not a regular file" if path.exists() else "there is no such file"
            raise InputError(f"cannot read {path}: {reason}")
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


@contextlib.contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Open UTF-8, -16 or -32, with or without a byte-order mark. Stray bytes become U+FFFD."""
    check_regular_file(path)
    with path.open("rb") as file:
        encoding = codecs.lookup(json.detect_encoding(file.read(4))).name
    with path.open(encoding=encoding, errors="replace") as text:
        yield text


def decode(text: str) -> Any:
    """The one value in the text. Bad syntax raises ``json.JSONDecodeError``."""
    try:
        value = _DECODER.decode(text)
        if text.count("[") + text.count("{") <= MAX_NESTING or _fits(value, MAX_NESTING):
            return value
    except RecursionError:
        pass
    raise InputError(f"brackets nest more than {MAX_NESTING} deep")


def _fits(value: Any, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return True
    members = value.values() if isinstance(value, dict) else value
    return levels > 0 and all(_fits(member, levels - 1) for member in members)


def check_object(name: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{name} must be a JSON object, not {reprlib.repr(value)}")
    return value


def check_version(version: Any, newest: int) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"the version must be a whole number from 1, not {reprlib.repr(version)}")
    if version > newest:
        raise InputError(
            f"its format is version {version}, and this gr-cmf reads up to version {newest}; "
            "install a newer gr-cmf"
        )
