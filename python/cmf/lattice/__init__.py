"""Lattice codes whose integer combinations a relay can decode. See docs/codes.md."""

from .code import FRONT_ENDS, LatticeCode
from .tables import LENGTHS, RATES

__all__ = ["FRONT_ENDS", "LENGTHS", "RATES", "LatticeCode"]
