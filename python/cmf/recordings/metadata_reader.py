"""Walks through SigMF metadata of any size, one entry at a time."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import ijson

from ..errors import InputError
from ..logs import json_text
from ..logs.json_text import MAX_CHARACTERS, MAX_NESTING

_PIECE = 1024
_FAULTS = ijson.JSONError, ValueError
_TOO_LONG = f"an entry is longer than {MAX_CHARACTERS} characters"

Event = tuple[str, Any]


class BrokenOff(Exception):
    """The file ends before its JSON does."""


def entries(path: Path) -> Iterator[tuple[str, Any]]:
    """Each member of the top object with its name; for a list, each of its elements."""
    with json_text.open_text(path) as file:
        parser = _Parser(file)
        try:
            if next(parser.events)[0] != "start_map":
                raise InputError("this is not SigMF metadata: it does not begin with {")
            while (key := next(parser.events))[0] == "map_key":
                if (first := next(parser.events))[0] != "start_array":
                    yield key[1], parser.value(first)
                    continue
                while (first := next(parser.events))[0] != "end_array":
                    yield key[1], parser.value(first)
        except InputError as error:
            raise InputError(f"{path}, line {parser.line}: {error}") from None


class _Parser:
    """Feeds ijson at most a line at a time, which tells where a fault is and bounds its memory."""

    def __init__(self, file: TextIO) -> None:
        self.line = 1
        self.events = self._read(file)

    def value(self, event: Event) -> Any:
        """The whole value that starts with this event."""
        builder, depth, size = ijson.ObjectBuilder(), 0, 0
        while True:
            kind, part = event
            builder.event(kind, part)
            depth += kind.startswith("start") - kind.startswith("end")
            size += 1 + (0 if part is None else len(str(part)))
            if depth > MAX_NESTING:
                raise InputError(f"brackets nest more than {MAX_NESTING} deep")
            if size > MAX_CHARACTERS:
                raise InputError(_TOO_LONG)
            if not depth:
                return vars(builder).pop("value")  # The builder is in a cycle, and lingers.
            event = next(self.events)

    def _read(self, file: TextIO) -> Iterator[Event]:
        events = ijson.sendable_list()
        parser, pending = ijson.basic_parse_coro(events, use_float=True), 0
        try:
            while piece := file.readline(_PIECE):
                # A recording that is still being written has long runs of spaces.
                text, fault = piece[-1] if piece.isspace() else piece, None
                try:
                    parser.send(text.encode())
                except _FAULTS as error:
                    fault = _cause(error)
                pending = 0 if events else pending + len(text)
                yield from events
                events.clear()
                if fault or pending > MAX_CHARACTERS:
                    raise InputError(fault or _TOO_LONG)
                self.line += piece.endswith("\n")
        finally:
            with contextlib.suppress(*_FAULTS):  # It would say that the JSON is unfinished.
                parser.close()
        raise BrokenOff


def _cause(error: Exception) -> str:
    """After its first line, ijson's message quotes the file."""
    message = error.args[0] if isinstance(error, ijson.JSONError) else "a bad escape"
    words = message.decode(errors="replace") if isinstance(message, bytes) else str(message)
    return f"this is not JSON ({words.splitlines()[0].rstrip('.')})"
