"""The tallies of an unfinished sweep, kept on disk so that it can go on after an interrupt."""

import dataclasses
import json
import zlib
from pathlib import Path

from ..errors import InputError
from ..files import whole_file
from .settings import Point, Sweep
from .tally import Tally

# Raise this whenever a seed would give other draws, or the file changes shape.
FORMAT = 1

_LATER_SETTINGS = {"link": "symbol", "scenario": None, "code": ""}  # Of files that lack them.


def save(path: Path, sweep: Sweep, tallies: dict[Point, Tally]) -> None:
    rows = [tallies[point] for point in sweep.points()]
    state = {"format": FORMAT, "settings": _settings(sweep), "tallies": rows, "crc": _crc(rows)}
    with whole_file(path) as scratch:
        scratch.write_text(json.dumps(state), encoding="utf-8")


def load(path: Path, sweep: Sweep) -> dict[Point, Tally]:
    """The saved tallies, provided that they belong to this very sweep."""
    try:
        state = json.loads(path.read_bytes())
        objection = _objection(state, sweep)
        if objection is None:
            return {
                point: Tally(*row)
                for point, row in zip(sweep.points(), state["tallies"], strict=True)
            }
    except (ValueError, LookupError, TypeError, RecursionError):
        objection = "it is damaged, or is not a sweep's checkpoint"
    raise InputError(f"cannot resume from {path}: {objection}. To discard it, add --restart")


def _objection(state: dict, sweep: Sweep) -> str | None:
    if state["format"] != FORMAT:
        return f"it has format {state['format']!r}, and this version reads format {FORMAT}"
    then = {**_LATER_SETTINGS, **state["settings"]}
    changes = [
        f"{name} was {_brief(then[name])} and is now {_brief(value)}"
        if not isinstance(value, dict) or not then[name]
        else f"the {name} has changed"
        for name, value in _settings(sweep).items()
        if then[name] != value
    ]
    if changes:
        return f"it was made with other settings ({'; '.join(changes)})"
    return None if state["crc"] == _crc(state["tallies"]) else "its counts are damaged"


def _settings(sweep: Sweep) -> dict:
    """The settings as they come back from JSON."""
    return json.loads(json.dumps(dataclasses.asdict(sweep)))


def _crc(rows: list) -> int:
    return zlib.crc32(json.dumps(rows).encode())


def _brief(value: object) -> str:
    if isinstance(value, dict):
        return str(value.get("name"))
    if not isinstance(value, list):
        return str(value)
    words = [str(item) for item in value]
    return ",".join(words if len(words) <= 8 else [*words[:3], "…", words[-1]])
