"""How an equation is written for people."""

import functools
from collections.abc import Callable

from ..protocol.messages import RelayRecord
from ..schemes import Scheme, by_name


def gaussian_integer(z: complex) -> str:
    """
    >>> [gaussian_integer(z) for z in (0, -2, 1j, 2 - 1j, 1 + 3j)]
    ['0', '-2', 'i', '2-i', '1+3i']
    """
    real, imaginary = int(z.real), int(z.imag)
    if not imaginary:
        return str(real)
    tail = {1: "+i", -1: "-i"}.get(imaginary, f"{imaginary:+}i")
    return f"{real}{tail}" if real else tail.removeprefix("+")


def equation(record: RelayRecord, amplifies: bool = False, falls_back: bool = False) -> str:
    """The ECV, or what the relay did in place of decoding one."""
    if not record.decoded:
        return "not decoded"
    if amplifies or (falls_back and not (record.successive or record.ecv.size)):
        return "amplified"
    if record.successive or not record.ecv.size:
        return "both messages"
    return f"({', '.join(map(gaussian_integer, record.ecv))})"


def equations_of(scheme: str | None) -> Callable[[RelayRecord], str]:
    """`equation` for the relays of that scheme, if it is known."""
    known = by_name(scheme) if scheme else Scheme()
    return functools.partial(equation, amplifies=known.amplifies, falls_back=bool(known.fallback))
