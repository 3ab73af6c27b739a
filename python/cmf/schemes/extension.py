"""Schemes and selection rules that plugins add."""

from typing import Any

import numpy as np

from ..errors import InputError, check_number
from ..plugins.registry import PluginKind
from ..plugins.results import unless_numbers
from .base import Forward, Reception, Scheme
from .selection import SELECTIONS, Selection


def _forward(result: Any, scheme: Scheme, heard: Reception) -> str | None:
    count = scheme.downlink_slots * heard.code.n
    fits = isinstance(result, Forward) and not unless_numbers(result.symbols, (count,), "fc")
    return None if fits or result is None else f"None or a Forward of {count} finite symbols"


def _recover(result: Any, *_: Any) -> str | None:
    return None if result is None or isinstance(result, np.ndarray) else "None or a message"


def _add_selection(name: str, plugin: Any) -> None:
    rule = plugin()
    if rule.span is not None:
        ends = [check_number("each end of span", end) for end in np.ravel(rule.span).tolist()]
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise InputError(f"span must be a low merit and a higher one, not {rule.span!r}")
    SELECTIONS[name] = rule


def accept_plugins(schemes: dict[str, Scheme]) -> None:
    """Let `plugins.register` add to ``schemes`` and to the selection rules."""
    PluginKind(
        "scheme",
        Scheme,
        taken=schemes.keys,
        add=lambda name, plugin: schemes.update({name: plugin()}),
        needs=("uplink_rate", "rates"),
        results={
            "uplink_rate": lambda result, _, g: unless_numbers(result, np.shape(g)[:-1]),
            "rates": lambda result, _, h, *more: unless_numbers(result, np.shape(h)),
            "forward": _forward,
            "recover": _recover,
        },
    ).offer()
    PluginKind(
        "selection rule",
        Selection,
        taken=SELECTIONS.keys,
        add=_add_selection,
        needs=("merit",),
        results={"merit": lambda result, *given: unless_numbers(result, np.shape(given[-1]))},
    ).offer()
