"""The draws of an unfinished comparison, kept on disk so that it can go on after an interrupt."""

import json
import zlib
from pathlib import Path

from ... import __version__
from ...errors import InputError
from ...files import whole_file
from ..waveform import Carried
from .comparison import Comparison
from .draws import Draw, Entrant

# Raise this whenever a seed would give other draws, or the file changes shape.
FORMAT = 1


def _terms(comparison: Comparison) -> dict[str, object]:
    """What a draw's result depends on. The schemes and the SNRs are not among it."""
    return {
        "format": FORMAT,
        "gr-cmf version": __version__,
        "scenario": repr(comparison.scenario),
        "length": comparison.length,
        **comparison.numerology,
        "seed": comparison.seed,
        "settle": comparison.settle,
        "effort": comparison.window,  # Only by way of the window.
    }


def _crc(rows: list) -> int:
    return zlib.crc32(json.dumps(rows).encode())


def save(path: Path, comparison: Comparison, results: dict[Draw, Carried]) -> None:
    rows = list(results.items())
    with whole_file(path) as scratch:
        state = {**_terms(comparison), "draws": rows, "crc": _crc(rows)}
        scratch.write_text(json.dumps(state), encoding="utf-8")


def load(path: Path, comparison: Comparison) -> dict[Draw, Carried]:
    """The saved draws, provided that this comparison would repeat them."""
    objection = "it is damaged, or is not a comparison's checkpoint"
    try:
        state = json.loads(path.read_bytes())
        if changed := [name for name, value in _terms(comparison).items() if state[name] != value]:
            objection = f"it was made with another {' and '.join(changed)}"
        elif state["crc"] == _crc(state["draws"]):
            return {
                Draw(Entrant(*entrant), *place): Carried(*carried)
                for (entrant, *place), carried in state["draws"]
            }
    except (ValueError, LookupError, TypeError, RecursionError):
        pass
    raise InputError(f"cannot resume from {path}: {objection}. To discard it, add --restart")
