"""The examples in the theory's and the sweeps' documentation run as written."""

import doctest
import importlib
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("page", ["theory.md", "sweeps.md", "scoreboard.md"])
def test_page(page):
    outcome = doctest.testfile(str(DOCS / page), module_relative=False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize(
    "module",
    [
        "theory.allocation",
        "theory.baselines",
        "theory.bounds",
        "theory.ecv",
        "theory.rates",
        "experiments.sweep",
        "experiments.scoreboard.comparison",
        "experiments.scoreboard.running",
        "logs.gaps",
        "cli.sweep",
    ],
)
def test_docstrings(module):
    outcome = doctest.testmod(importlib.import_module(f"gnuradio.cmf.{module}"))
    assert outcome.attempted and not outcome.failed
