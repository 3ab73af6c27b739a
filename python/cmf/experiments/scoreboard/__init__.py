"""The scoreboard: every scheme at its own best rate, on the same channels.

docs/scoreboard.md gives the method.
"""

from .comparison import Comparison
from .results import Ratio, Score, Scoreboard
from .running import measure, run_comparison

__all__ = ["Comparison", "Ratio", "Score", "Scoreboard", "measure", "run_comparison"]
