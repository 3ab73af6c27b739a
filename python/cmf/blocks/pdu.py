"""Messages as PDUs: a dict of the fields and a ``type``, with the samples as the vector."""

import cmath
import dataclasses
import functools
import typing
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import pmt

from ..errors import InputError
from ..modem.transmitter import Burst
from ..protocol.messages import Complexes, Reals
from .native import array_at

M = TypeVar("M")
Pmt = Any

_TYPE = pmt.intern("type")
_TX_TIME = pmt.intern("tx_time")
_ROUND = pmt.intern("round")
_VECTOR_FIELDS = ("samples", "symbols")
_FRACTION_DIGITS = 5  # What lies beyond is the rounding of the timestamp's double.
_LARGEST = 1e12  # So that squares and their sums stay finite in single precision.

_MAKERS: dict[Any, Callable[[int, int], Pmt]] = {
    np.uint8: pmt.make_u8vector,
    np.float64: pmt.make_f64vector,
    np.complex64: pmt.make_c32vector,
}
_NO_SAMPLES = pmt.make_c32vector(0, 0)
_ROUNDS_UNDER_WAY = 256
_whole_seconds = functools.lru_cache(4)(pmt.from_uint64)


def _view(vector: Pmt, dtype: type) -> np.ndarray:
    """Reaching a vector's memory is many times quicker than PMT's element-wise conversions."""
    count = pmt.blob_length(vector) // np.dtype(dtype).itemsize
    if not count:
        return np.zeros(0, dtype)
    return array_at(pmt.uniform_vector_writable_elements(vector, 0), dtype, count)


def _vector(dtype: type, values: Any) -> Pmt:
    flat = np.asarray(values).ravel()
    vector = _MAKERS[dtype](flat.size, 0)
    if flat.size:
        array_at(pmt.uniform_vector_writable_elements(vector, 0), dtype, flat.size)[:] = flat
    return vector


def _reals(vector: Pmt, dtype: type) -> np.ndarray:
    parts = _view(vector, dtype).copy()
    if parts.size and not np.abs(parts).max() < _LARGEST:
        raise InputError("holds NaN, infinity or an absurdly large number")
    return parts


def _finite(value: complex) -> Any:
    if not cmath.isfinite(value):
        raise InputError(f"is {value}")
    return value


def _count(value: Pmt) -> int:
    if pmt.to_long(value) < 0:
        raise InputError("is negative")
    return pmt.to_long(value)


class _Codec(typing.NamedTuple):
    description: str
    accepts: Callable[[Pmt], bool]
    read: Callable[[Pmt], Any]
    write: Callable[[Any], Pmt]


_CODECS: dict[Any, _Codec] = {
    bool: _Codec("a boolean", pmt.is_bool, pmt.to_bool, lambda x: pmt.from_bool(bool(x))),
    int: _Codec("an integer", pmt.is_integer, _count, lambda x: pmt.from_long(int(x))),
    float: _Codec(
        "a real number",
        lambda x: pmt.is_real(x) or pmt.is_integer(x),
        lambda x: _finite(pmt.to_double(x)),
        lambda x: pmt.from_double(float(x)),
    ),
    complex: _Codec(
        "a number",
        lambda x: pmt.is_complex(x) or pmt.is_real(x) or pmt.is_integer(x),
        lambda x: _finite(pmt.to_complex(x)),
        lambda x: pmt.from_complex(complex(x)),
    ),
    str: _Codec("a symbol", pmt.is_symbol, pmt.symbol_to_string, pmt.intern),
    bytes: _Codec(
        "a u8vector",
        pmt.is_u8vector,
        lambda x: _view(x, np.uint8).tobytes(),
        lambda x: _vector(np.uint8, np.frombuffer(x, np.uint8)),
    ),
    Complexes: _Codec(
        "a c32vector",
        pmt.is_c32vector,
        lambda x: _reals(x, np.float32).view(np.complex64),
        lambda x: _vector(np.complex64, x),
    ),
    Reals: _Codec(
        "an f64vector",
        pmt.is_f64vector,
        lambda x: _reals(x, np.float64),
        lambda x: _vector(np.float64, x),
    ),
}


class _Field(typing.NamedTuple):
    name: str
    key: Pmt
    codec: _Codec
    required: bool


@functools.cache
def _fields(kind: Any) -> list[_Field]:
    fields = []
    for field in dataclasses.fields(kind):
        hint = field.type if field.type in _CODECS else typing.get_args(field.type)[0]  # X | None
        required = field.default is field.default_factory is dataclasses.MISSING
        fields.append(_Field(field.name, pmt.intern(field.name), _CODECS[hint], required))
    return fields


def _read(name: str, codec: _Codec, value: Pmt) -> Any:
    if not codec.accepts(value):
        raise InputError(f"{name} must be {codec.description}")
    try:
        return codec.read(value)
    except InputError as error:
        raise InputError(f"{name} {error}") from None


def _split(pdu: Pmt) -> tuple[Pmt, Pmt]:
    if not pmt.is_pair(pdu) or not pmt.is_uniform_vector(pmt.cdr(pdu)):
        raise InputError("a PDU must be a pair of metadata and a vector")
    return pmt.car(pdu), pmt.cdr(pdu)


def _lookup(metadata: Pmt, key: Pmt) -> Pmt | None:
    try:
        value = pmt.dict_ref(metadata, key, pmt.PMT_NIL)
    except (ValueError, TypeError, RuntimeError):
        raise InputError("the PDU's metadata must be a dict") from None
    return None if pmt.is_null(value) else value


def to_pdu(message: Any) -> Pmt:
    """The PDU of any message in ``protocol.messages``. Fields that are None are left out."""
    metadata = pmt.dict_add(pmt.make_dict(), _TYPE, pmt.intern(type(message).__name__))
    vector = _NO_SAMPLES
    for field in _fields(message.__class__):
        value = getattr(message, field.name)
        if field.name in _VECTOR_FIELDS:
            vector = field.codec.write(value)
        elif value is not None:
            metadata = pmt.acons(field.key, field.codec.write(value), metadata)
    return pmt.cons(metadata, vector)


def from_pdu(pdu: Pmt, *kinds: type[M]) -> M:
    """The message in a PDU, which must be of one of ``kinds``. InputError says what is wrong."""
    metadata, vector = _split(pdu)
    label = _lookup(metadata, _TYPE)
    name = pmt.symbol_to_string(label) if label is not None and pmt.is_symbol(label) else "none"
    kind: Any = next((kind for kind in kinds if kind.__name__ == name), None)
    if kind is None:
        expected = " or ".join(kind.__name__ for kind in kinds)
        raise InputError(f"the PDU's type must be {expected}, not {name[:40]}")
    values = {}
    for field in _fields(kind):
        value = vector if field.name in _VECTOR_FIELDS else _lookup(metadata, field.key)
        if value is not None:
            values[field.name] = _read(field.name, field.codec, value)
        elif field.required:
            raise InputError(f"the {name} has no {field.name}")
    return kind(**values)


def datagram_to_pdu(datagram: bytes) -> Pmt:
    return pmt.cons(pmt.make_dict(), _CODECS[bytes].write(datagram))


def datagram_from_pdu(pdu: Pmt) -> bytes:
    return _read("a datagram", _CODECS[bytes], _split(pdu)[1])


def to_timestamp(time: int, samp_rate: float) -> Pmt:
    """A sample count as UHD's tuple of whole seconds and a fraction, without rounding."""
    numerator, denominator = float(samp_rate).as_integer_ratio()
    seconds, rest = divmod(time * denominator, numerator)
    return pmt.make_tuple(_whole_seconds(seconds), pmt.from_double(rest / numerator))


def from_timestamp(stamp: Pmt | None, samp_rate: float) -> int:
    """The nearest sample count to such a tuple."""
    return split_timestamp(stamp, samp_rate)[0]


def split_timestamp(stamp: Pmt | None, samp_rate: float) -> tuple[int, float]:
    """That count, and the part of a sample, from -0.5 to 0.5, by which the tuple exceeds it."""
    try:
        seconds = pmt.to_uint64(pmt.tuple_ref(stamp, 0))
        fraction = pmt.to_double(pmt.tuple_ref(stamp, 1))
        numerator, denominator = float(samp_rate).as_integer_ratio()
        whole, rest = divmod(seconds * numerator, denominator)
        more = rest / denominator + fraction * samp_rate
        return whole + round(more), round(more - round(more), _FRACTION_DIGITS)
    except (ValueError, TypeError, RuntimeError, IndexError, OverflowError):
        raise InputError("a time must be a tuple of whole seconds and a fraction") from None


def burst_to_pdu(burst: Burst, samp_rate: float) -> Pmt:
    """A PDU that ``pdu_to_tagged_stream`` turns into a timed burst for a USRP sink."""
    stamp = to_timestamp(burst.time, samp_rate)
    metadata = pmt.acons(_TX_TIME, stamp, _metadata_of(burst.round))
    return pmt.cons(metadata, _vector(np.complex64, burst.samples))


@functools.lru_cache(_ROUNDS_UNDER_WAY)
def _metadata_of(round: int | None) -> Pmt:
    """A round's bursts share it, as every PMT is slow to make."""
    empty = pmt.make_dict()
    return empty if round is None else pmt.dict_add(empty, _ROUND, pmt.from_long(round))


def is_burst(pdu: Pmt) -> bool:
    return _lookup(_split(pdu)[0], _TYPE) is None


def burst_from_pdu(pdu: Pmt, samp_rate: float) -> Burst:
    metadata, vector = _split(pdu)
    round = _lookup(metadata, _ROUND)
    return Burst(
        from_timestamp(_lookup(metadata, _TX_TIME), samp_rate),
        _read("a burst", _CODECS[Complexes], vector),
        None if round is None else _read("round", _CODECS[int], round),
    )
