"""The highest sample rate that this host can hold, from a node that is timed on recorded air."""

from collections.abc import Iterator

from ...lattice import LENGTHS
from ...modem.settings import Settings
from ...report.findings import Finding, Verdict, judge
from ..node_speed import node_speeds
from ..recorded_air import Workload

_ROUNDS = 150
_USABLE = 0.8  # Of a core. The rest is for catching up after a slow round.


def measure(settings: Settings, role: str) -> dict[str, float]:
    return node_speeds(_ROUNDS, Workload(settings), [role])[role]


def survey() -> Iterator[Finding]:
    for length in LENGTHS:
        highest = _highest_rate(measure(Settings(length=length), "relay"))
        yield Finding(Verdict.OK, f"with {length} frames, {_fact(highest, 'relay')}")


def judge_speed(
    speed: dict[str, float], settings: Settings, role: str, otherwise: Verdict
) -> Finding:
    highest = _highest_rate(speed)
    remedy = f"It needs {settings.samp_rate / 1e6:g}. Lower samp_rate or rate, or use long frames."
    return judge(highest >= settings.samp_rate, _fact(highest, role), remedy, otherwise)


def _highest_rate(speed: dict[str, float]) -> float:
    return _USABLE * speed["samples_per_second"]


def _fact(highest: float, role: str) -> str:
    return f"one core holds up to {highest / 1e6:.3g} MS/s as a {role}"
