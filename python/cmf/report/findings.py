"""One line of ``cmf doctor`` or of the live view: a fact, a verdict, and what to do."""

import enum
from dataclasses import dataclass


class Verdict(enum.Enum):
    OK = "ok"
    NOTE = "note"
    """It may matter, depending on what the user wants."""
    FAULT = "FAULT"


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    fact: str
    remedy: str = ""


def judge(good: bool, fact: str, remedy: str, otherwise: Verdict = Verdict.FAULT) -> Finding:
    return Finding(Verdict.OK, fact) if good else Finding(otherwise, fact, remedy)
