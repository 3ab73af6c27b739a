"""Every code that a link may use, and how the nodes name one to each other."""

import functools
from typing import NamedTuple

from ..errors import InputError, check_choice
from .base import Code
from .code import LatticeCode
from .nested import GuardedCode, NestedCode

#: Every rate that a link offers, in bits per complex symbol.
LINK_RATES: tuple[float, ...] = tuple(half / 2 if half % 2 else half // 2 for half in range(1, 17))


class Choice(NamedTuple):
    """What names a code on a link, whose frame length is fixed.

    Args:
        rate: one of `LINK_RATES`.
        kind: one of `KINDS`.
    """

    rate: float
    kind: str


#: The class of each kind of code, by name.
KINDS: dict[str, type[Code]] = {each.name: each for each in (LatticeCode, NestedCode, GuardedCode)}
#: The built-in codes. A beacon names one by its place here, so the order is part of the air format.
CHOICES = tuple(Choice(rate, kind) for kind, each in KINDS.items() for rate in each.rates)


def add_kind(code: type[Code]) -> None:
    """Offer a kind of code to every link in this process.

    A link uses it only when it is forced, by ``code=`` or ``--code`` at every node.

    Args:
        code: a subclass of `Code`, with a `name` of its own.
    """
    if not (isinstance(code, type) and issubclass(code, Code)):
        raise InputError(f"a kind of code must be a subclass of lattice.Code, not {code!r}")
    kind, rates = getattr(code, "name", ""), getattr(code, "rates", ())
    if not isinstance(kind, str) or kind in ("", "auto") or KINDS.get(kind, code) is not code:
        raise InputError(f"{code.__name__} needs a name of its own, not {kind!r}")
    if not rates or not set(rates) <= set(LINK_RATES):
        raise InputError(f"the rates of {code.__name__} must be some of {LINK_RATES}, not {rates}")
    KINDS[kind] = code


def choices_of(code: str = "auto") -> tuple[Choice, ...]:
    """List the codes that a link numbers on the air.

    Args:
        code: the kind that every node is forced to, or "auto" (the default).

    Returns:
        That kind's codes by rising rate, or `CHOICES`.
    """
    if code == "auto":
        return CHOICES
    return tuple(Choice(rate, code) for rate in KINDS[check_choice("code", code, KINDS)].rates)


def choice_of(rate: float, kind: str = "") -> Choice:
    """Check a code's name, and fill in its kind.

    Args:
        rate: one of `LINK_RATES`.
        kind: one of `KINDS`. The default is "lattice" up to rate 4, and "nested" above.

    Returns:
        The name in full.

    >>> choice_of(4), choice_of(4.5)
    (Choice(rate=4, kind='lattice'), Choice(rate=4.5, kind='nested'))
    """
    rate = check_choice("rate", rate, LINK_RATES)
    plain = LatticeCode if rate in LatticeCode.rates else NestedCode
    kind = check_choice("code", kind or plain.name, KINDS)
    return Choice(check_choice(f"the rate of a {kind} code", rate, KINDS[kind].rates), kind)


@functools.cache
def code_of(rate: float, length: str, kind: str = "") -> Code:
    """Find a code by its name.

    Args:
        rate: one of `LINK_RATES`.
        length: "short" or "long".
        kind: as for `choice_of`.

    Returns:
        The code, which callers share.
    """
    rate, kind = choice_of(rate, kind)
    return KINDS[kind](rate, length)
