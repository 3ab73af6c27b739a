import base64
import contextlib
import io
import json
import os
import shutil
from html.parser import HTMLParser

import pytest
from gnuradio.cmf.cli import main

from support import ROOT, random_files

SAMPLE = ROOT / "tests" / "version_1" / "run.jsonl"
MARKUP = '<img src=x onerror="alert(1)"><script>$\\oops$&amp;<!--'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.rows, self.text, self.in_cell = [], [], "", False
        self.feed(path.read_text(encoding="utf-8"))
        self.runs = [dict(zip(self.rows[0], row, strict=True)) for row in self.rows[1:]]
        self.pictures = [attributes["alt"] for tag, attributes in self.tags if tag == "img"]

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self.rows[-1].append("")
            self.in_cell = True

    def handle_endtag(self, tag):
        self.in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.text += data
        if self.in_cell:
            self.rows[-1][-1] += data


def report(directory, *logs):
    assert main(["report", *map(str, logs), "--out", str(directory / "page.html")]) == 0
    return Page(directory / "page.html")


def sample_with(path, **facts):
    header, rest = SAMPLE.read_text().split("\n", 1)
    header = json.loads(header)
    header["run"] |= facts
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"{json.dumps(header)}\n{rest}")
    return path


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    directory = tmp_path_factory.mktemp("runs")
    files, summaries = random_files(directory, 9000, 9000), []
    for name, flags in [("a", "--snr 6 --flag-loss 0.2"), ("b", "--link waveform --snr 12")]:
        paths = [*files, "--out", directory, "--record", directory / name]
        with contextlib.redirect_stdout(io.StringIO()) as output:
            assert main(["loopback", *map(str, paths), "--json", *flags.split()]) == 0
        summaries.append(json.loads(output.getvalue()))
    return directory, summaries


@pytest.fixture(scope="module")
def page(runs):
    return report(runs[0], runs[0])


def test_the_totals_are_those_that_each_run_printed(runs, page):
    assert [run["Name"] for run in page.runs] == ["a", "b"]
    for run, summary in zip(page.runs, runs[1], strict=True):
        assert run["Rounds"] == str(summary["rounds"])
        failed = summary["failed_rounds"] / summary["rounds"]
        assert failed and run["Failed (95% interval)"].startswith(f"{failed:.2%}")
        assert run["Wins"] == ", ".join(map(str, summary["wins"]))
        assert run["Collisions"] == str(summary["collisions"])
    goodput = runs[1][0]["delivered_bits"] / runs[1][0]["channel_uses"]
    assert page.runs[0]["Goodput"] == f"{goodput:.3f} bit/symbol"


def test_the_two_theories_agree_and_the_code_does_not_beat_them(page):
    run = page.runs[0]
    names = "Theory, model", "Theory, logged gains", "Failed (95% interval)"
    model, logged, failed = (float(run[name].split("%")[0]) / 100 for name in names)
    assert abs(logged - model) < 3 * (model * (1 - model) / int(run["Rounds"])) ** 0.5
    assert 0 < logged <= failed


def test_every_plot_is_there_and_nothing_comes_from_elsewhere(page):
    of_a_run = ["Goodput", "Failure rate against margin", "ECVs", "Relay shares"]
    compared = ["Failure rate beside theory", "Failure rate against SNR", "Goodput"]
    assert page.pictures == compared + 2 * of_a_run
    assert not {"script", "link", "iframe", "object"} & {tag for tag, _ in page.tags}
    assert "url(" not in page.text and "@import" not in page.text
    for _, attributes in page.tags:
        assert attributes.get("href", "#").startswith("#")
        if "src" in attributes:
            picture = base64.b64decode(attributes["src"].removeprefix("data:image/svg+xml;base64,"))
            assert picture.count(b"href=") == picture.count(b'href="#') > 0


def test_text_from_files_and_names_stays_text(tmp_path, caplog):
    caplog.set_level("ERROR")  # pytest-xdist cannot carry a warning that holds this name.
    name = MARKUP + os.fsdecode(b"\xff")
    facts = {MARKUP + "key": "</p>" + MARKUP, "channel": MARKUP, "odd": "\ud800"}
    page = report(tmp_path, sample_with(tmp_path / name / f"{name}.jsonl", **facts))
    plain = report(tmp_path, sample_with(tmp_path / "plain.jsonl", channel="plain"))
    assert [tag for tag, _ in page.tags] == [tag for tag, _ in plain.tags]
    assert page.runs[0]["Name"].startswith(MARKUP)
    assert f"{MARKUP}key: </p>{MARKUP}" in page.text


def test_a_truncated_log_is_read_up_to_the_break_with_a_warning(runs, tmp_path, caplog):
    log = shutil.copytree(runs[0] / "a", tmp_path / "a") / "user_b.jsonl"
    lines = log.read_text().splitlines(keepends=True)
    log.write_text("".join(lines[:31]) + lines[31][:40])
    page = report(tmp_path, tmp_path / "a")
    assert page.runs[0]["Rounds"] == "30"
    assert "user_b.jsonl breaks off" in page.text and caplog.text.count("breaks off") == 1


@pytest.mark.parametrize(
    "facts",
    [
        {"snr_db": 1e300},
        {"variances": [[10**99, {}]]},
        {"powers_db": [[1], 2, 3]},
        {"snr_db": 100, "variances": 1e6, "powers_db": [50, 50, 50]},
    ],
)
def test_an_absurd_channel_model_does_not_stop_the_report(tmp_path, facts):
    log = sample_with(tmp_path / "run.jsonl", **facts)
    log.write_text("".join(line for line in log.open() if '"type": "relay"' not in line))
    assert report(tmp_path, log).runs[0]["Rounds"] == "1"


def test_a_run_with_no_round_or_no_user_says_so(tmp_path):
    header, relay, *_ = SAMPLE.read_text().splitlines(keepends=True)
    for name, text in [("empty", header), ("relay", header + relay)]:
        (tmp_path / name).mkdir()
        (tmp_path / name / "run.jsonl").write_text(text)
    page = report(tmp_path, tmp_path)
    assert [(run["Rounds"], run["Goodput"]) for run in page.runs] == [("0", "–"), ("1", "–")]
    assert "No round was logged" in page.text and "No user's rounds" in page.text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("a --out a/user_a.jsonl", "would overwrite the input"),
        ("a --out b/relay_0.sigmf-data", "is the name of a record"),
        ("file0", "file0, line 1"),
        ("b/relay_0.sigmf-meta", "relay_0.sigmf-meta, line 1"),
        ("absent", "no such file"),
    ],
)
def test_bad_input_is_refused_with_its_cause(runs, monkeypatch, capsys, words, message):
    monkeypatch.chdir(runs[0])
    assert main(["report", *words.split()]) == 2
    assert message in capsys.readouterr().err and not (runs[0] / "report.html").exists()


def totals(capsys, *logs):
    capsys.readouterr()
    assert main(["report", *map(str, logs), "--json"]) == 0
    return json.loads(capsys.readouterr().out)["runs"]


def test_json_has_the_totals_that_each_run_printed_and_writes_no_page(runs, capsys, monkeypatch):
    monkeypatch.chdir(runs[0])
    for found, printed in zip(totals(capsys, runs[0]), runs[1], strict=True):
        for name in ("rounds", "failed_rounds", "delivered_bits", "wins", "collisions"):
            assert found[name] == printed[name]
    assert not (runs[0] / "report.html").exists()


def test_rounds_deleted_from_every_log_count_as_failures(tmp_path, capsys):
    paths = [*random_files(tmp_path, 25_000, 25_000), "--out", tmp_path, "--record", tmp_path]
    assert main(["loopback", *map(str, paths), "--channel", "awgn", "--snr", "20"]) == 0
    (before,) = totals(capsys, tmp_path)
    for log in tmp_path.glob("*.jsonl"):
        kept = [line for line in log.open() if json.loads(line).get("round") not in range(50, 200)]
        log.write_text("".join(kept))
    (after,) = totals(capsys, tmp_path)
    assert after["rounds"] == before["rounds"] > 200
    assert after["failed_rounds"] == before["failed_rounds"] + 150 == after["unlogged_rounds"]
