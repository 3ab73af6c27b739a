import json
import os
import subprocess
import sys

import pytest

from support import ROOT


@pytest.mark.full
@pytest.mark.timeout(420)
def test_the_notebook_runs_from_one_equation_to_the_scoreboard(tmp_path):
    cells = json.loads((ROOT / "apps" / "tour.ipynb").read_text())["cells"]
    source = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    environment = {**os.environ, "MPLBACKEND": "agg"}
    printed = subprocess.check_output(
        [sys.executable, "-c", source], cwd=tmp_path, env=environment, text=True
    )
    assert "a = [1 2]" in printed and "\n0 of" not in printed
    assert "a-cmf" in (tmp_path / "scores" / "scoreboard.csv").read_text()
