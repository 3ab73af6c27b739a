"""``cmf compare`` and ``cmf sweep --link waveform``, at the least effort."""

import csv
import json

import pytest
from gnuradio.cmf import results
from gnuradio.cmf.cli import main
from gnuradio.cmf.experiments.scoreboard import running

QUICK = "--schemes m-cmf,df4 --snr 8 --effort 0.01 --workers 1"
BENCH = "version: 1\nname: '=bench $x'\nrelays: 1\nchannel: awgn\nlatency: 2m\n"


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_a_comparison_resumes_and_writes_a_table_a_csv_file_and_plots(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bench.yaml").write_text(BENCH)
    words, played, play = (
        f"compare --scenario bench.yaml --out out {QUICK}".split(),
        [],
        running.play,
    )

    def interrupted_once(comparison, draw):
        played.append(draw)
        if len(played) == 3:
            raise KeyboardInterrupt
        return play(comparison, draw)

    monkeypatch.setattr(running, "play", interrupted_once)
    assert main(words) == 130 and "will resume" in capsys.readouterr().err
    assert main([*words, "--seed", "1"]) == 2 and "another seed" in capsys.readouterr().err
    assert main(words) == 0 and len(set(played)) == len(played) - 1
    printed = capsys.readouterr()
    assert "resumed" in printed.err and "Geometric mean" in printed.out
    assert {path.suffix for path in (tmp_path / "out").iterdir()} == {".csv", ".png", ".pdf"}
    ours, baseline, ratio, mean = table = rows(tmp_path / "out" / "scoreboard.csv")
    assert [row["metric"] for row in table] == ["goodput", "goodput", "ratio", "mean-ratio"]
    assert float(mean["value"]) == pytest.approx(float(ours["value"]) / float(baseline["value"]))
    assert (ratio["scheme"], ratio["baseline"], ratio["scenario"]) == ("m-cmf", "df4", "'=bench $x")
    assert all(float(row["low"]) <= float(row["value"]) <= float(row["high"]) for row in table)
    points = results.read_points(tmp_path / "out" / "scoreboard.csv")
    assert set(points["scenario"]) == {"=bench $x"}
    assert list(points["unit"]) == 2 * ["bits per sample"] + 2 * ["ratio"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--scenario bad.yaml", "bad.yaml, line 2"),
        ("--scenario cable,cable", "two scenarios are called cable"),
        ("--scenario attic", "cable, office"),
        ("--scenario cable --radios b200,x310", "radios"),
        ("--scenario cable --effort 0", "effort must be"),
        ("--scenario cable --schemes af,af", "twice"),
        ("--scenario office", "damaged"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.yaml").write_text("version: 1\nrelays: 99\n")
    (tmp_path / "office.checkpoint").write_text(json.dumps([1]))
    assert main(["compare", "--out", ".", *words.split()]) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "scoreboard.csv").exists()


def test_a_waveform_sweep_counts_overhead_and_the_rounds_of_a_dead_link(tmp_path):
    words = f"sweep --scenario cable --snr -30,20 --trials 20 --workers 1 --out {tmp_path}/a.csv"
    assert main([*words.split(), "--metric", "goodput", "--samp-rate", "500k"]) == 0
    dead, clear = rows(tmp_path / "a.csv")
    assert (dead["errors"], dead["value"], clear["errors"]) == ("20", "0", "0")
    assert 0.3 < float(clear["value"]) < 0.8
    facts = [clear[name] for name in ("link", "scenario", "relays", "channel", "samp_rate")]
    assert facts == ["waveform", "cable", "1", "awgn", "500000"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--metric fer --link symbol --channel epa", "--channel epa needs --link waveform"),
        ("--metric fer --link symbol --doppler 3", "--doppler needs --link waveform"),
        ("--metric outage --scenario wide", "measures fer or goodput"),
    ],
)
def test_a_sweep_refuses_what_its_link_cannot_do(tmp_path, capsys, words, message):
    assert main(["sweep", "--snr", "9", "--out", str(tmp_path / "a.csv"), *words.split()]) == 2
    assert message in capsys.readouterr().err
