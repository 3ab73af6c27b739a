"""The relaying schemes, by name."""

import copy
from typing import TypeVar

from ..errors import InputError, choose
from ..plugins.loading import discover
from .aligned import AlignedCmf, SteeredCmf
from .amplify import AmplifyAndForward
from .base import Forward, Reception, Scheme
from .compute import MaxCmf
from .decode import JointDf, Routing, ThreeStepDf, TwoStepDf
from .extension import accept_plugins
from .fallback import OrAmplify
from .selection import SELECTIONS, Selection

__all__ = ["SCHEMES", "Forward", "Reception", "Scheme", "Selection", "by_name"]

T = TypeVar("T")

SCHEMES: dict[str, Scheme] = {
    scheme.name: scheme
    for scheme in (
        MaxCmf(),
        SteeredCmf(),
        AlignedCmf("user"),
        AlignedCmf("total"),
        AmplifyAndForward(),
        TwoStepDf(),
        JointDf(),
        ThreeStepDf(),
        Routing(),
        OrAmplify(SteeredCmf()),
        OrAmplify(JointDf()),
    )
}
accept_plugins(SCHEMES)


def by_name(name: str, coded: bool = False) -> Scheme:
    """Look a scheme up.

    Args:
        name: One of `SCHEMES`, in any case. A plus sign and a selection rule's name may follow.
        coded: Refuse a scheme that is only a rate formula. Default False.

    Returns:
        The scheme. Its ``name`` is the usual spelling of the whole name.
    """
    discover()
    plain, plus, rule = name.partition("+") if isinstance(name, str) else (name, "", "")
    scheme = _look_up("scheme", plain, SCHEMES)
    if coded and not scheme.coded:
        raise InputError(
            f"{name} is a rate formula with no coded link; "
            "use it with cmf sweep --metric outage or sum-rate"
        )
    if plus:
        scheme = copy.copy(scheme)
        scheme.selection = _look_up("selection rule", rule, SELECTIONS)
        scheme.name = f"{scheme.name}+{scheme.selection.name}"
    return scheme


def every_name() -> list[str]:
    """All that `by_name` takes, with each selection rule and without."""
    return [*SCHEMES, *(f"{scheme}+{rule}" for scheme in SCHEMES for rule in SELECTIONS)]


def without_rule(name: str) -> str:
    """The name of a scheme, less the selection rule that may follow it."""
    return name.partition("+")[0]


def _look_up(word: str, name: str, table: dict[str, T]) -> T:
    try:
        return table[choose(word, name, table)]
    except InputError as error:
        cause = error if table else f"there is no {word} {name!r}"
        raise InputError(f"{cause}; one of your own needs its --plugin") from None
