import subprocess
import sys

import pytest

from support import ROOT

SOURCE = """
def clip(x):
    return min(x, 9)


def untested(x):
    return -x


def count_down(x):
    while x:
        x -= 1
    return x
"""
TESTS = """
import small


def test_small():
    assert small.clip(2) == 2 and small.count_down(1) == 0
"""


@pytest.mark.full
def test_survivors_are_listed_and_a_second_run_resumes(tmp_path):
    (tmp_path / "small.py").write_text(SOURCE)
    (tmp_path / "test_small.py").write_text(TESTS)

    def run():
        flags = "--source small.py --tests test_small.py --results faults.jsonl --jobs 3"
        command = [sys.executable, ROOT / "tools" / "mutate.py", *flags.split()]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)

    first, second = run(), run()
    assert first.stdout.strip().splitlines() == [
        "small.py:3 clip: 9  ->  10",
        "small.py:7 untested: -x  ->  x",
        "The tests caught 4 of 6 faults.",  # Three of them by never ending.
    ]
    assert (second.stdout, second.stderr) == (first.stdout, "")
    assert (tmp_path / "small.py").read_text() == SOURCE
