import json
import os

import pytest
from gnuradio.cmf.cli import bench

from support import run_cmf


def test_the_benchmarks_time_work_that_succeeds():
    result = run_cmf("bench", "--seconds", "0.01", "--json", "--nodes", "long")
    assert result.returncode == 0, result.stderr
    figures = json.loads(result.stdout)
    assert [row["rate"] for row in figures["code_bits_per_second"]] == [0.5, 1, 2, 3, 4, 4, 6, 5]
    assert all(row["decoded_share"] == 1 for row in figures["code_bits_per_second"])
    assert all(figures["nodes"][role]["decoded_share"] > 0.8 for role in ("user", "relay"))
    assert "Viterbi" in bench._table(figures)


@pytest.mark.full
@pytest.mark.timeout(600)
def test_every_air_is_fully_used_and_two_cores_decode_the_same():
    for name in ("short", "high", "wide"):
        nodes = bench._time_nodes(name, 60, sorted(os.sched_getaffinity(0)))
        assert all(node["decoded_share"] > 0.5 for node in nodes.values()), name
    assert len({row["decoded_share"] for role, row in nodes.items() if role != "user"}) == 1
