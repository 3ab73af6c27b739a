"""Rates, equation search, power allocation and bounds of compute-and-forward two-way relaying.

A relay hears ``y = g1 x1 + g2 x2 + z``. Codewords have mean power 1, noise has variance 1 per
complex symbol, and rates are bits per complex symbol. Gains have the two users on the last axis,
with any batch axes before it. Real gains take coefficients in Z, and complex gains in Z[i].

Equation numbers are those of S. M. Azimi-Abarghouyi, M. Hejazi and M. Nasiri-Kenari,
"Compute-and-Forward Two-Way Relaying", IET Communications 9(4), 2015, arXiv 1408.2855.
"""

from .allocation import Allocation, allocate_power
from .bounds import outage_asymptote, outage_bound, sum_rate_bound
from .ecv import best_ecv, ranked_ecvs
from .rates import computation_rate, relay_rate, scaling_factor

__all__ = [
    "Allocation",
    "allocate_power",
    "best_ecv",
    "computation_rate",
    "outage_asymptote",
    "outage_bound",
    "ranked_ecvs",
    "relay_rate",
    "scaling_factor",
    "sum_rate_bound",
]
