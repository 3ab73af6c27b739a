"""cmf loopback --link virtual-usrp."""

import json
import os
import signal
import subprocess
from pathlib import Path

import pytest
from gnuradio.cmf.logs.log import Ending, LogReader

from support import full_only, random_files, wait_until
from virtual_lab import CMF

pytestmark = pytest.mark.timeout(600)


@pytest.fixture
def start(tmp_path):
    started = []

    def start(sizes, flags):
        (tmp_path / "tmp").mkdir()
        command = [*CMF, "loopback", *random_files(tmp_path, *sizes), "--out", "out", "--json"]
        started.append(
            subprocess.Popen(
                [*command, "--link", "virtual-usrp", "--record", "records", *flags.split()],
                cwd=tmp_path,
                env={**os.environ, "TMPDIR": str(tmp_path / "tmp")},
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
                # Tests that run as a background job would hand on their deafness to Ctrl-C.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        )
        return started[0]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def children_once_running(process, directory):
    log = directory / "records" / "user_a.jsonl"
    wait_until(lambda: process.poll() or (log.exists() and "round" in log.read_text()), 500)
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    assert len(children) == 3
    return [int(child) for child in children]


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.full
def test_two_files_cross_and_are_recorded(tmp_path, start):
    process = start((3000, 2000), "--snr 25 --channel complex --scheme a-cmf --reference shared")
    output, errors = process.communicate()
    assert process.returncode == 0, errors
    assert (tmp_path / "out" / "from_a").read_bytes() == (tmp_path / "file0").read_bytes()
    assert (tmp_path / "out" / "from_b").read_bytes() == (tmp_path / "file1").read_bytes()
    summary = json.loads(output)
    assert summary["delivered_bits"] == 8 * 5000
    assert 0 < summary["rounds"] - summary["failed_rounds"] <= sum(summary["wins"])
    assert summary["channel_uses"] > 5000 * summary["rounds"]
    for name in ("user_a", "user_b", "relay_0", "relay_1"):
        log = LogReader(tmp_path / "records" / f"{name}.jsonl")
        assert list(log) and log.ending == Ending.FINISHED and log.settings.scheme == "a-cmf"
    recorded = json.loads((tmp_path / "records" / "relay_1.sigmf-meta").read_text())
    assert recorded["captures"][0]["core:frequency"] == 2.45e9
    assert recorded["global"]["cmf:sample_count"] == pytest.approx(summary["channel_uses"], 0.05)
    assert not list((tmp_path / "tmp").iterdir())


@pytest.mark.full
def test_a_dead_link_fails(tmp_path, start):
    process = start((100, 100), "--relays 1 --snr -20 --patience 30")
    output, errors = process.communicate()
    assert process.returncode == 1 and "too weak" in errors
    assert json.loads(output)["delivered_bits"] == 0
    assert not list((tmp_path / "out").iterdir())


@pytest.mark.parametrize(
    "mishap", ["ctrl-c", full_only("a node dies"), full_only("the parent dies")]
)
def test_no_process_outlives_the_run(tmp_path, start, mishap):
    process = start((10**6, 10**6), "--relays 1 --snr 25 --channel awgn")
    children = children_once_running(process, tmp_path)
    if mishap == "the parent dies":
        process.kill()
        wait_until(lambda: not any(map(alive, children)))
        return
    if mishap == "ctrl-c":
        process.send_signal(signal.SIGINT)
    else:
        os.kill(children[-1], signal.SIGKILL)
    _, errors = process.communicate()
    status, message = (130, "interrupted") if mishap == "ctrl-c" else (1, "relay_0 has died")
    assert process.returncode == status and message in errors and "Traceback" not in errors
    assert not any(map(alive, children))
    assert not [*(tmp_path / "out").iterdir(), *(tmp_path / "tmp").iterdir()]
