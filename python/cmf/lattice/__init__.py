"""Lattice codes whose integer combinations a relay can decode. See docs/codes.md."""

from .base import FRONT_ENDS, Code
from .catalogue import CHOICES, KINDS, LINK_RATES, Choice, add_kind, choice_of, choices_of, code_of
from .code import LatticeCode
from .equations import ranked_equations
from .extension import accept_plugins
from .nested import GuardedCode, NestedCode
from .tables import LENGTHS, RATES

__all__ = [
    "CHOICES",
    "FRONT_ENDS",
    "KINDS",
    "LENGTHS",
    "LINK_RATES",
    "RATES",
    "Choice",
    "Code",
    "GuardedCode",
    "LatticeCode",
    "NestedCode",
    "add_kind",
    "choice_of",
    "choices_of",
    "code_of",
    "ranked_equations",
]

accept_plugins()
