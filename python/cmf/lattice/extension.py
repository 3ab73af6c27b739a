"""Codes that plugins add."""

import inspect
from typing import Any

import numpy as np

from ..errors import InputError
from ..plugins.registry import PluginKind
from ..plugins.results import unless_numbers
from .base import Code
from .catalogue import KINDS, add_kind, code_of
from .tables import LENGTHS


def _add(name: str, plugin: Any) -> None:
    if inspect.isabstract(plugin):
        missing = ", ".join(sorted(plugin.__abstractmethods__))
        raise InputError(f"{plugin.__name__} must define {missing}")
    KINDS.pop(name, None)  # An earlier edition of the same class.
    code_of.cache_clear()
    add_kind(plugin)
    for length in LENGTHS:
        n = code_of(1, length).n
        if code_of(plugin.rates[0], length, name).n != n:
            raise InputError(f"a {length} codeword of {plugin.__name__} must have n = {n}")


def _message(result: Any, code: Code, *_: Any) -> str | None:
    fits = result is None or not unless_numbers(np.asarray(result), (code.k,), "iu")
    return None if fits else f"None or {code.k} integers"


def accept_plugins() -> None:
    """Let `plugins.register` add kinds of code."""
    PluginKind(
        "code",
        Code,
        taken=lambda: (*KINDS, "auto"),
        add=_add,
        needs=("rates",),
        results={
            "encode": lambda result, code, *_: unless_numbers(result, (code.n,), "c"),
            "decode": _message,
            "decode_equation": _message,
        },
    ).offer()
