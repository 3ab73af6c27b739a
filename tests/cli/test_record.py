import resource
import signal
import subprocess
import sys

import pytest
from gnuradio.cmf.cli import main
from gnuradio.cmf.logs.log import Ending, LogReader
from gnuradio.cmf.recordings.playback import open_recording

from support import random_files, wait_until

NODES = ["relay_0", "relay_1", "user_a", "user_b"]


def loopback(files, directory, *flags):
    paths = [*files, "--out", directory / "out", "--record", directory / "records"]
    return ["loopback", *map(str, paths), *flags]


def endings(directory):
    logs = [LogReader(directory / "records" / f"{node}.jsonl") for node in NODES]
    assert all(list(log) for log in logs)
    return {log.ending for log in logs}


def test_a_second_run_keeps_the_first_ones_records_apart(tmp_path, caplog):
    files, records = random_files(tmp_path, 500, 500), tmp_path / "records"
    assert main(loopback(files, tmp_path, "--relays", "3")) == 0
    first = {path.name: path.read_bytes() for path in records.iterdir()}
    (records / "notes.txt").write_text("mine")
    assert main(loopback(files, tmp_path)) == 0
    assert {path.name: path.read_bytes() for path in (records / "earlier-1").iterdir()} == first
    assert sorted(path.stem for path in records.iterdir()) == ["earlier-1", "notes", *NODES]
    assert "relay_2.jsonl" in caplog.text and endings(tmp_path) == {Ending.FINISHED}


def test_an_input_is_neither_overwritten_nor_moved(tmp_path, capsys):
    source = tmp_path / "records" / "relay_0.jsonl"
    source.parent.mkdir()
    source.write_text("mine")
    assert main(loopback([source, source], tmp_path)) == 2
    assert "would overwrite the input" in capsys.readouterr().err and source.read_text() == "mine"


@pytest.mark.parametrize(
    ("number", "ending"), [(signal.SIGINT, Ending.STOPPED), (signal.SIGKILL, Ending.BROKEN)]
)
def test_a_run_that_is_cut_short_leaves_records_that_say_so(tmp_path, caplog, number, ending):
    words = loopback(random_files(tmp_path, 10**6, 10**6), tmp_path, "--link", "waveform")
    log = tmp_path / "records" / "user_b.jsonl"
    with subprocess.Popen(
        [sys.executable, "-m", "gnuradio.cmf.cli", *words],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A shell may ignore it.
    ) as process:
        try:
            wait_until(lambda: log.exists() and log.stat().st_size > 3000, seconds=150)
        finally:
            process.send_signal(number)
    assert endings(tmp_path) == {ending}
    assert open_recording(tmp_path / "records" / "relay_0").sample_count > 100_000
    assert ("is unfinished" in caplog.text) == (ending == Ending.BROKEN)


@pytest.mark.parametrize(
    ("link", "room", "name"), [("symbol", 30_000, ".jsonl"), ("waveform", 2 * 10**6, "sigmf-data")]
)
def test_a_full_disk_ends_the_run_with_its_cause(tmp_path, capsys, caplog, link, room, name):
    assert main(loopback(random_files(tmp_path, 1, 1), tmp_path, "--link", link)) == 0
    words = loopback(random_files(tmp_path, 10**6, 10**6), tmp_path, "--link", link)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        status = main(words)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    said = capsys.readouterr().err + caplog.text
    assert status == 1 and f"{name}: File too large" in said and "Traceback" not in said
    assert Ending.FINISHED not in endings(tmp_path)
