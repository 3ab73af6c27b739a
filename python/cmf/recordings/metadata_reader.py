"""Walks through SigMF metadata of any size, one entry at a time."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from ..errors import InputError
from ..logs import json_text
from ..logs.json_text import MAX_CHARACTERS

_NOT_SPACE = re.compile(r"\S")


class BrokenOff(Exception):
    """The file ends before its JSON does."""


def entries(path: Path) -> Iterator[tuple[str, Any]]:
    """Each member of the top object with its name; for a list, each of its elements."""
    with json_text.open_text(path) as file:
        text = _Text(file)
        try:
            for _ in text.members("{", "}"):
                name = str(text.value())
                text.take(":")
                for _ in text.members("[", "]") if text.peek() == "[" else [None]:
                    yield name, text.value()
        except InputError as error:
            raise InputError(f"{path}, line {text.line}: {error}") from None


def _ran_out(error: json.JSONDecodeError) -> bool:
    """Whether the text was in order until it ended, within a string or some other token."""
    rest = error.doc[error.pos :]
    return error.msg.startswith("Unterminated") or re.fullmatch(r"[\w.+-]*", rest) is not None


class _Text:
    """A window on the file that always holds a whole entry, unless the entry is too long."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._window = ""
        self._at = self._lines_before = 0

    @property
    def line(self) -> int:
        return self._lines_before + self._window.count("\n", 0, self._at) + 1

    def peek(self) -> str:
        """Skip to the next character that is not a space, and return it."""
        while (found := _NOT_SPACE.search(self._window, self._at)) is None:
            self._at = len(self._window)
            if not self._slide():
                raise BrokenOff
        self._at = found.start()
        return found[0]

    def take(self, allowed: str) -> str:
        if (found := self.peek()) not in allowed:
            expected = " or ".join(map(repr, allowed))
            raise InputError(f"this is not SigMF metadata: expected {expected}, not {found!r}")
        self._at += 1
        return found

    def members(self, opening: str, closing: str) -> Iterator[None]:
        """Stop before each member, for the caller to read it."""
        self.take(opening)
        if self.peek() == closing:
            self.take(closing)
            return
        yield
        while self.take("," + closing) == ",":
            yield

    def value(self) -> Any:
        self.peek()
        if len(self._window) - self._at <= MAX_CHARACTERS:
            self._slide()
        try:
            value, end = json_text.decode(self._window, self._at)
        except json.JSONDecodeError as error:
            if not _ran_out(error):
                self._at = error.pos
                raise InputError(f"this is not JSON ({error.msg})") from None
            end = len(self._window)
            if end - self._at <= MAX_CHARACTERS:
                raise BrokenOff from None
        if end - self._at > MAX_CHARACTERS:
            raise InputError(f"an entry is longer than {MAX_CHARACTERS} characters")
        self._at = end
        return value

    def _slide(self) -> bool:
        self._lines_before = self.line - 1
        more = self._file.read(2 * MAX_CHARACTERS)
        self._window, self._at = self._window[self._at :] + more, 0
        return bool(more)
