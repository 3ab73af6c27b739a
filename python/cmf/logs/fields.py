"""Records and settings as JSON. Files outlive the code, so every field is spelt out here."""

import dataclasses
import math
import reprlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, check_integer, check_number
from ..modem.settings import Settings
from ..protocol.messages import MAX_RELAYS, RelayRecord, UserRecord
from ..rounds import relay_name, user_name
from ..units import to_db
from .json_text import check_object

Record = UserRecord | RelayRecord

_LARGEST = 1e12
_MAX_RATE = 1000
_LONGEST_NAME = 60
_FIRST_SETTINGS = (  # Every file has these. One that came later takes its default if it is absent.
    "scheme",
    "rate",
    "length",
    "relays",
    "samp_rate",
    "latency",
    "timer_levels",
    "shared_reference",
)


class _FieldKind(NamedTuple):
    write: Callable[[Any], Any]
    read: Callable[[str, Any], Any]


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _not_boolean(value: Any) -> Any:
    """Python takes True for 1; as text it fails a number's check."""
    return str(value).lower() if isinstance(value, bool) else value


def _whole(high: int) -> _FieldKind:
    return _FieldKind(int, lambda name, value: check_integer(name, _not_boolean(value), 0, high))


def _real(low: float = -_LARGEST, high: float = _LARGEST) -> _FieldKind:
    return _FieldKind(
        _finite, lambda name, value: check_number(name, _not_boolean(value), low, high)
    )


def _read_boolean(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {reprlib.repr(value)}")
    return value


def _read_name(name: str, value: Any) -> str:
    if not isinstance(value, str) or len(value) > _LONGEST_NAME or not value.isprintable():
        raise InputError(f"{name} must be a short name, not {reprlib.repr(value)}")
    return value


def _pair(name: str, value: Any) -> list:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"{name} must be a list of two, not {reprlib.repr(value)}")
    return value


def _read_reals(name: str, value: Any) -> list[float]:
    return [_REAL.read(name, part) for part in _pair(name, value)]


def _read_complexes(name: str, value: Any) -> np.ndarray:
    parts = [_read_reals(f"each of {name}", number) for number in _pair(name, value)]
    return np.array([complex(*part) for part in parts], np.complex64)


def _read_ecv(name: str, value: Any) -> np.ndarray:
    ecv = _read_complexes(name, value)
    if np.any(ecv != ecv.round()):
        raise InputError(f"{name} must hold whole numbers, not {value}")
    return ecv


def _each_user(write: Callable[[Any], Any]) -> Callable[[np.ndarray], list | None]:
    return lambda pair: [*map(write, pair)] if len(pair) == 2 and np.isfinite(pair).all() else None


def _single(value: float) -> float:
    """The fewest digits that give the same single-precision number."""
    return float(str(np.float32(value)))


_BOOLEAN = _FieldKind(bool, _read_boolean)
_NAME = _FieldKind(lambda name: name or None, _read_name)
_REAL = _real()
_REALS = _FieldKind(_each_user(float), lambda name, value: np.array(_read_reals(name, value)))
_GAINS = _FieldKind(_each_user(lambda g: [_single(g.real), _single(g.imag)]), _read_complexes)
_ECV = _FieldKind(_each_user(lambda a: [int(a.real), int(a.imag)]), _read_ecv)

_FIELDS = {
    "user": {
        "user": _whole(1),
        "round": _whole(2**53),
        "rate": _real(0, _MAX_RATE),
        "sent": _BOOLEAN,
        "received": _BOOLEAN,
        "delivered_bytes": _whole(2**32),
        "snr_db": _REAL,
        "carrier_offset": _REAL,
        "kind": _NAME,
    },
    "relay": {
        "relay": _whole(MAX_RELAYS - 1),
        "round": _whole(2**53),
        "rate": _real(0, _MAX_RATE),
        "relay_rate": _real(0, _MAX_RATE),
        "decoded": _BOOLEAN,
        "ecv": _ECV,
        "successive": _BOOLEAN,
        "timer": _whole(2**16),
        "won": _BOOLEAN,
        "gains": _GAINS,
        "carrier_offsets": _REALS,
        "delays": _REALS,
        "aligned": _BOOLEAN,
        "phase_error": _REAL,
        "kind": _NAME,
    },
}
RECORD_TYPES = tuple(_FIELDS)


def node_name(record: Record) -> str:
    return user_name(record.user) if isinstance(record, UserRecord) else relay_name(record.relay)


def record_to_json(record: Record) -> dict[str, Any]:
    """What is unknown or not finite becomes null."""
    kind = "user" if isinstance(record, UserRecord) else "relay"
    line: dict[str, Any] = {"type": kind}
    for name, field in _FIELDS[kind].items():
        value = getattr(record, name)
        line[name] = None if value is None else field.write(value)
    if isinstance(record, RelayRecord):
        snrs = [round(to_db(re**2 + im**2), 2) for re, im in line["gains"] or ()]
        line["snrs_db"] = snrs or None
    return line


def record_from_json(line: dict[str, Any]) -> Record:
    """Fields that are not known here are skipped, so that later releases can add some."""
    kind = line["type"]
    values = {
        name: field.read(name, line[name])
        for name, field in _FIELDS[kind].items()
        if line.get(name) is not None
    }
    for name in (kind, "round", "rate"):
        if name not in values:
            raise InputError(f"the {kind} record has no {name}")
    return UserRecord(**values) if kind == "user" else RelayRecord(**values)


def settings_to_json(settings: Settings) -> dict[str, Any]:
    return {name: np.asarray(value).item() for name, value in dataclasses.asdict(settings).items()}


def settings_from_json(value: Any) -> Settings:
    known = check_object("the settings", value)
    if missing := [name for name in _FIRST_SETTINGS if name not in known]:
        raise InputError(f"the settings lack {', '.join(missing)}")
    values: dict[str, Any] = {
        name: _read_boolean(name, known[name])
        if isinstance(field.default, bool)
        else _not_boolean(known[name])
        for field in dataclasses.fields(Settings)
        if (name := field.name) in known
    }
    return Settings(**values)
