"""The CSV files of sweeps, figures and scoreboards, as one table with a row for each point."""

import csv
import re
import reprlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..experiments import curves
from ..experiments.scoreboard import tables as scoreboard
from ..experiments.settings import CODED_METRICS
from ..logs import json_text
from ..protocol.rate_control import AUTO
from .tables import Rows, as_text

_NEEDED = ("scheme", "snr_db", "metric", "value", "low", "high", "format")
_NUMBERS = {
    *("relays", "snr_db", "value", "low", "high", "trials", "errors", "relay_boost_db", "target"),
    *("rate", "samp_rate", "doppler", "latency", "code_bits", "frames_lost", "draws", "rounds"),
    *("late_draws", "effort", "settle", "format", "fft_size", "prefix"),
}
_WITH_UNITS = {
    "rate": "rate_bits_per_symbol",
    "target": "target_bits_per_symbol",
    "samp_rate": "samp_rate_hz",
    "doppler": "doppler_hz",
    "latency": "latency_s",
    "code_bits": "code_bits_per_sample",
}
_UNITS = {
    **dict.fromkeys(("outage", "ser", "fer"), "probability"),
    **dict.fromkeys(("ratio", "mean-ratio"), "ratio"),
    "sum-rate": "bits per symbol",
}
_NAME = re.compile(
    r"(?!(file|allow_pickle)$)[a-z][a-z0-9_]{0,62}"
)  # As MATLAB and NumPy take them.


def point_rows(paths: Sequence[Path]) -> Rows:
    rows = [row for path in paths for row in _read(path)]
    columns = {name: type(cell) for row in rows for name, cell in row.items()}
    return Rows(columns, rows)


def _read(path: Path) -> Iterator[dict[str, Any]]:
    with json_text.open_text(path) as file:
        reader = csv.reader(file)
        try:
            header = next(reader, [])
            if missing := [name for name in _NEEDED if name not in header]:
                raise InputError(f"it is no sweep or scoreboard: it has no column {missing[0]}")
            if odd := [name for name in header if not _NAME.fullmatch(name)]:
                raise InputError(f"{reprlib.repr(odd[0])} cannot be the name of a column")
            for cells in filter(None, reader):
                if len(cells) != len(header):
                    raise InputError(f"it has {len(cells)} cells, and the header {len(header)}")
                yield {"source": as_text(path), **_point(dict(zip(header, cells, strict=True)))}
        except (InputError, csv.Error) as error:
            raise InputError(f"{path}, line {max(reader.line_num, 1)}: {error}") from None


def _point(cells: dict[str, str]) -> dict[str, Any]:
    point: dict[str, Any] = {}
    if is_score := "family" in cells:
        point["auto"] = float(cells.get("rate") == AUTO)
        cells["rate"] = cells.get("rate", "").removeprefix(AUTO)
    version = _number("format", cells["format"])
    newest = (scoreboard if is_score else curves).CSV_FORMAT
    json_text.check_version(int(version) if version.is_integer() else cells["format"], newest)
    if cells["metric"] in CODED_METRICS:
        cells.setdefault("link", "waveform" if is_score else "symbol")
        cells.setdefault("code", "lattice")
    use = "sample" if cells.get("link") == "waveform" else "symbol"
    return {
        **{
            _WITH_UNITS.get(name, name): _number(name, text) if name in _NUMBERS else _plain(text)
            for name, text in cells.items()
        },
        "unit": _UNITS.get(cells["metric"], f"bits per {use}"),
        **point,
    }


def _number(name: str, text: str) -> float:
    try:
        return float(text or "nan")
    except ValueError:
        raise InputError(f"{name} must be a number, not {reprlib.repr(text)}") from None


def _plain(text: str) -> str:
    """Less the apostrophe that keeps a spreadsheet from running it."""
    return text[1:] if text.startswith("'") and curves.cell_text(text[1:]) == text else text
