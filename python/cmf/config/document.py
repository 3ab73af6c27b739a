"""YAML as sections of text, each with its line number. Nothing is guessed about a value's type."""

import codecs
import difflib
import re
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import yaml

from ..errors import InputError

T = TypeVar("T")

MAX_BYTES = 1 << 16
MAX_DEPTH = 8

# The marks of UTF-32 begin with those of UTF-16, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ZEROS = {"000x": "utf-32-be", "x000": "utf-32-le", "0x0x": "utf-16-be", "x0x0": "utf-16-le"}
_UNDECODED = "\N{REPLACEMENT CHARACTER}"
# What word processors and web pages put in the place of plain spaces, quotes and minus signs.
_LOOKALIKES = re.compile("[\u00a0\u2000-\u200f\u2010-\u2015\u2018-\u201f\u202f\u2060\u3000\ufeff]")
_NOTHING = ("", "~", "null", "Null", "NULL")


class Fault(InputError):
    """Something wrong at a line."""

    def __init__(self, line: int, text: str) -> None:
        super().__init__(f"line {line}: {text}")


@dataclass
class Entry:
    """The value of a key: text, a list, a section, or None if the key stands alone."""

    line: int
    value: "str | list[Entry] | Section | None"


@dataclass
class Section:
    line: int
    entries: dict[str, Entry] = field(default_factory=dict)

    def allow(self, keys: Iterable[str], elsewhere: Mapping[str, str] | None = None) -> None:
        """Refuse any other key. ``elsewhere`` tells where keys belong that are known."""
        allowed = list(keys)
        for key, entry in self.entries.items():
            if key in allowed:
                continue
            if elsewhere and key in elsewhere:
                raise Fault(entry.line, f"{key} does not belong here, but {elsewhere[key]}")
            near = difflib.get_close_matches(key.strip().lower()[:100], allowed, 1, 0.5)
            hint = f"did you mean {near[0]}?" if near else f"the keys are {', '.join(allowed)}"
            raise Fault(entry.line, f"unknown key {reprlib.repr(key)}; {hint}")

    def section(self, key: str) -> "Section":
        """The section of that name, which is empty if it was left out."""
        entry = self.entries.get(key, Entry(self.line, None))
        if entry.value is not None and not isinstance(entry.value, Section):
            raise Fault(entry.line, f"{key} must be followed by indented `key: value` lines")
        return Section(entry.line, entry.value.entries if entry.value else {})

    def sections(self, key: str) -> list["Section"]:
        """The list of sections of that name, which is empty if it was left out."""
        entry = self.entries.get(key, Entry(self.line, None))
        items = entry.value if isinstance(entry.value, list) else [entry] if entry.value else []
        for item in items:
            if item is entry or not isinstance(item.value, Section):
                raise Fault(item.line, f"{key} must be a list of `- key: value` items")
        return [item.value for item in items if isinstance(item.value, Section)]

    def read(self, readers: Mapping[str, Callable[[str, str], Any]]) -> dict[str, Any]:
        """The values of those keys that are here. A reader takes the key and its text."""
        values = {}
        for key, entry in self.entries.items():
            if key in readers:
                try:
                    values[key] = readers[key](key, _text(key, entry))
                except InputError as error:
                    raise Fault(entry.line, str(error)[:300]) from None
        return values

    def line_of(self, key: str) -> int:
        return self.entries[key].line if key in self.entries else self.line


def _text(key: str, entry: Entry) -> str:
    if isinstance(entry.value, list) and all(isinstance(e.value, str) for e in entry.value):
        return f"[{', '.join(str(item.value) for item in entry.value)}]"
    if entry.value is None:
        raise InputError(f"{key} has no value; give it one, or remove the line")
    if not isinstance(entry.value, str):
        raise InputError(f"{key} must be one value, on its own line")
    return entry.value.strip()


def load(path: Path, interpret: Callable[[bytes], T]) -> T:
    """What ``interpret`` makes of a file. InputError names the file, the line and the cause."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        return interpret(raw)
    except InputError as error:
        raise InputError(f"{path}{',' if isinstance(error, Fault) else ':'} {error}") from None


def parse(raw: bytes) -> Section:
    """The one section that a file holds."""
    if len(raw) > MAX_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_BYTES} bytes")
    text = _decode(raw)
    try:
        events = yaml.parse(text, yaml.SafeLoader)
        starts = (event for event in events if isinstance(event, yaml.DocumentStartEvent))
        documents = (_build(next(events), events, 0) for _ in starts)
        filled = (document for document in documents if document.value is not None)
        root, second = next(filled, None), next(filled, None)
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise Fault(line, "this is not text: it holds a control character") from None
    except yaml.MarkedYAMLError as error:
        raise _explain(error, text.split("\n")) from None
    except (ValueError, OverflowError) as error:  # Such as an escape that names no character.
        if isinstance(error, InputError):
            raise
        raise InputError(f"it is not valid YAML: {error}") from None
    if root is None:
        raise InputError("it is empty")
    if second is not None:
        raise Fault(second.line, "a second document starts; a file holds only one")
    if not isinstance(root.value, Section):
        raise Fault(root.line, "expected `key: value` lines, with a space after the colon")
    return root.value


def _decode(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None:  # As YAML prescribes: the first character is ASCII, so its zeros tell.
        encoding = _ZEROS.get("".join("x" if byte else "0" for byte in raw[:4]), "utf-8")
    # A byte of some other code page does no harm in a comment. In a value it is refused later.
    text = raw.decode(encoding, "replace").lstrip("\ufeff").rstrip("\x1a")
    # YAML takes tabs for white space almost nowhere, though after a line's start they are harmless.
    lines = (
        re.sub(r"(?<=:)\t+|\t+(?=#)", " ", line.rstrip()) for line in re.split("\r\n?|\n", text)
    )
    return "\n".join(lines) + "\n"


def _build(event: Any, events: Iterator[Any], depth: int) -> Entry:
    line = event.start_mark.line + 1
    if isinstance(event, yaml.AliasEvent):
        raise Fault(line, "aliases (*name) are not allowed; put what nodes share under radio")
    if event.tag is not None:
        raise Fault(line, "tags (!name) are not allowed")
    if isinstance(event, yaml.ScalarEvent):
        _check_characters(line, event.value, quoted=bool(event.style))
        return Entry(line, None if not event.style and event.value in _NOTHING else event.value)
    if depth == MAX_DEPTH:
        raise Fault(line, f"it is nested deeper than the limit of {MAX_DEPTH} levels")
    items = []
    while not isinstance(inner := next(events), yaml.CollectionEndEvent):
        items.append(_build(inner, events, depth + 1))
    if isinstance(event, yaml.SequenceStartEvent):
        return Entry(line, items)
    section = Section(line)
    for key, entry in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key.value, str):
            raise Fault(key.line, "a key must be a word")
        if key.value in section.entries:
            first = section.line_of(key.value)
            raise Fault(key.line, f"{reprlib.repr(key.value)} was given already, at line {first}")
        section.entries[key.value] = Entry(key.line, entry.value)
    return Entry(line, section)


def _check_characters(line: int, text: str, quoted: bool) -> None:
    if _UNDECODED in text:
        raise Fault(line, f"{reprlib.repr(text)} is in an unknown encoding; save the file as UTF-8")
    if not quoted and (odd := _LOOKALIKES.search(text)):
        raise Fault(line, _lookalike(odd[0]))


def _lookalike(character: str) -> str:
    return (
        f"it holds the typographic character U+{ord(character):04X}; type a plain space, quote or "
        "minus sign, or put the value in plain quotes"
    )


def _explain(error: yaml.MarkedYAMLError, lines: list[str]) -> Fault:
    number = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    line = lines[number].split("#")[0]
    if "\t" in line:
        return Fault(number + 1, "it holds a tab; YAML is indented with spaces")
    if line.startswith("```"):
        return Fault(number + 1, "it is a Markdown fence; remove the lines with ```")
    if odd := _LOOKALIKES.search(line):
        return Fault(number + 1, _lookalike(odd[0]))
    advice = "check the indentation, the quotes and the space after each colon, here and just above"
    if "escape" in str(error.problem) or "hexadecimal" in str(error.problem):
        advice = "put a value with backslashes in 'single quotes'"
    return Fault(number + 1, f"it is not valid YAML ({error.problem}); {advice}")
