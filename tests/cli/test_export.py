"""``cmf export`` and the public readers."""

import contextlib
import json
import os
import shutil
import subprocess

import numpy as np
import pandas
import pytest
from gnuradio.cmf import InputError, results
from gnuradio.cmf.cli import main
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat

NAME = '=2+2,"é" ∑'
STORED = {"csv": f"'{NAME}", "npz": NAME, "mat": r'=2+2,"\xe9" \u2211'}
TOTALS = ("rounds", "failed_rounds", "delivered_bits", "channel_uses")


def export(out, *inputs):
    assert main(["export", *map(str, inputs), "--out", str(out)]) == 0
    return out


def frame_of(path):
    if path.suffix == ".csv":
        return pandas.read_csv(path)
    if path.suffix == ".npz":
        return pandas.DataFrame(dict(np.load(path)))
    arrays = loadmat(path, squeeze_me=True)
    return pandas.DataFrame({name: arrays[name] for name in arrays if name[0] != "_"})


@pytest.fixture
def damaged(version_1, tmp_path):
    """A run with three rounds missing from every log, and one more from user B's."""
    directory = shutil.copytree(version_1 / "m-cmf", tmp_path / NAME)
    for log in directory.glob("*.jsonl"):
        gone = {3, 4, 5, 8} if log.stem == "user_b" else {3, 4, 5}
        kept = [line for line in log.open() if json.loads(line).get("round") not in gone]
        log.write_text("".join(kept))
    return directory


def reported(capsys, *logs):
    capsys.readouterr()
    assert main(["report", *map(str, logs), "--json"]) == 0
    return [[run[name] for name in TOTALS] for run in json.loads(capsys.readouterr().out)["runs"]]


@pytest.mark.parametrize("ending", ["csv", "npz", "mat"])
def test_rounds_add_up_to_the_report(damaged, version_1, tmp_path, capsys, ending):
    logs = damaged, version_1 / "df3-auto"
    table = frame_of(export(tmp_path / f"rounds.{ending}", *logs))
    runs = dict(list(table.groupby("run", sort=False)))
    assert list(runs) == [STORED[ending], "df3-auto"]
    sums = [
        [len(run), run.failed.sum(), run.delivered_bits.sum(), run.channel_uses.sum()]
        for run in runs.values()
    ]
    assert sums == reported(capsys, *logs) and sums[0][:2] == [11, 4]
    assert runs["df3-auto"].relay_1_won.isna().all()


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_octave_finds_the_same_totals(damaged, tmp_path, capsys):
    export(tmp_path / "rounds.mat", damaged)
    script = """t = load("rounds.mat"); disp(t.run{end});
        printf("%d ", numel(t.round), sum(t.failed), sum(t.delivered_bits), sum(t.channel_uses))"""
    words = ["octave-cli", "--no-init-file", "--no-history", "--eval", script]
    name, sums = subprocess.check_output(words, cwd=tmp_path, timeout=60).decode().splitlines()
    assert name == STORED["mat"]
    assert [list(map(int, sums.split()))] == reported(capsys, damaged)


def test_a_row_holds_what_the_nodes_logged(version_1):
    table = results.read_rounds(version_1 / "run.jsonl")
    row = {name: column.item() for name, column in table.items()}
    expected = {
        **{"air_round": 7, "failed": True, "delivered_bits": 8 * 230, "winner": 0},
        **{"user_a_snr_db": 19.5, "user_b_received": 0, "user_b_snr_db": np.nan},
        **{"relay_0_ecv_a_imag": 1, "relay_0_delay_b_samples": -0.25, "relay_0_snr_a_db": 19.55},
        **{"relay_0_rate_bits_per_symbol": 4.25, "relay_0_phase_b_from_a_deg": -37.875},
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected, 1e-4, nan_ok=True)


def test_the_readers_open_a_log_and_a_recording(version_1):
    log = results.read_log(str(version_1 / "af" / "relay_0.jsonl"))
    recording = results.read_recording(str(version_1 / "af" / "relay_0"))
    assert log.settings == recording.settings and [record.round for record in log] == [*range(11)]
    parts = np.fromfile(version_1 / "af" / "relay_0.sigmf-data", np.int8)
    assert np.allclose(127 * recording.samples().view(np.float32), parts)


@pytest.mark.parametrize("ending", ["csv", "npz", "mat"])
def test_the_first_releases_sweeps_export_whole(version_1, tmp_path, ending):
    files = version_1 / "outage.csv", version_1 / "goodput.csv"
    table = frame_of(export(tmp_path / f"points.{ending}", *files))
    then = pandas.concat(map(pandas.read_csv, files))
    for name in ("scheme", "relays", "snr_db", "value", "low", "high", "trials", "errors"):
        assert list(table[name]) == list(then[name])
    assert list(table.unit) == 8 * ["probability"] + 2 * ["bits per symbol"]
    assert list(table.rate_bits_per_symbol.fillna(0)) == 8 * [0] + 2 * [2]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_sweep_that_a_spreadsheet_saved_reads_the_same(version_1, tmp_path, encoding):
    text = (version_1 / "goodput.csv").read_text().replace("\n", "\r\n")
    copy = tmp_path / os.fsdecode(b"\xff.csv")
    copy.write_bytes(text.encode(encoding))
    found, expected = (
        frame_of(export(tmp_path / "points.npz", file)).drop(columns="source")
        for file in (copy, version_1 / "goodput.csv")
    )
    assert found.equals(expected)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0,1\n", "0,2\n", "line 2: its format is version 2"),
        ("m-cmf,2,10", "m-cmf,2,ten", "line 2: snr_db must be a number"),
        ("df3,2,", "df3,", "line 3: it has 17 cells"),
        ("snr_db", "snr", "line 1: it is no sweep"),
        ("trials", "=trials", "cannot be the name"),
        ("df3", "x" * 200_000, "line 3: field larger"),
    ],
    ids=lambda text: text[:12],
)
def test_a_damaged_sweep_is_refused_with_its_line(version_1, tmp_path, old, new, message):
    (tmp_path / "a.csv").write_text((version_1 / "goodput.csv").read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        results.read_points(tmp_path / "a.csv")


@given(place=st.integers(0, 400), noise=st.text(max_size=4), removed=st.integers(0, 8))
def test_any_stray_text_is_refused_or_gives_a_table(
    version_1, tmp_path_factory, place, noise, removed
):
    text, path = (version_1 / "goodput.csv").read_text(), tmp_path_factory.getbasetemp() / "a.csv"
    path.write_text(text[:place] + noise + text[place + removed :], encoding="utf-8")
    with contextlib.suppress(InputError):
        assert len({len(column) for column in results.read_points(path).values()}) == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("outage.csv --out outage.csv", "would overwrite the input"),
        ("af outage.csv --out a.csv", "different tables"),
        ("af --out a.xlsx", "must end in one of .csv, .npz, .mat"),
        ("absent.csv --out a.csv", "no such file"),
    ],
)
def test_bad_input_is_refused(version_1, tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(shutil.copytree(version_1, tmp_path / "copy"))
    assert main(["export", *words.split()]) == 2
    assert message in capsys.readouterr().err and not os.path.lexists("a.csv")
