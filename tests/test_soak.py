import subprocess
import sys

import pytest

from support import ROOT


@pytest.mark.full
def test_a_short_soak_meets_every_trouble_of_the_symbol_link():
    flags = ["--schemes", "a-cmf", "--symbol-rounds", "2000", "--setups", "symbol"]
    command = [sys.executable, ROOT / "tools" / "soak.py", *flags]
    result = subprocess.run(command, capture_output=True, text=True, timeout=170)
    assert result.returncode == 0 and "7 troubles" in result.stdout, result.stdout + result.stderr
