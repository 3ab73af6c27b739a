"""How an equation is written for people."""

from ..protocol.messages import RelayRecord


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


def equation(record: RelayRecord, amplifies: bool = False) -> str:
    """The ECV, or what the relay did in place of decoding one."""
    if not record.decoded:
        return "not decoded"
    if amplifies:
        return "amplified"
    if record.successive or not record.ecv.size:
        return "both messages"
    return f"({', '.join(map(gaussian_integer, record.ecv))})"
