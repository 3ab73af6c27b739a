import json

from gnuradio.cmf.cli import bench

from support import run_cmf


def test_the_benchmarks_time_work_that_succeeds():
    result = run_cmf("bench", "--seconds", "0.01", "--json")
    assert result.returncode == 0, result.stderr
    figures = json.loads(result.stdout)
    assert [row["rate"] for row in figures["code_bits_per_second"]] == [0.5, 1, 2, 3, 4]
    assert all(row["decoded_share"] == 1 for row in figures["code_bits_per_second"])
    assert all(figures["nodes"][role]["decoded_share"] > 0.8 for role in ("user", "relay"))
    assert "Viterbi" in bench._table(figures)
