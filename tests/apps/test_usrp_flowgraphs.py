"""usrp_user.grc and usrp_relay.grc, compiled by grcc and changed only in their parameters."""

import re
import signal
import sys

import pytest
from gnuradio.cmf.logs.log import LogReader
from gnuradio.cmf.protocol.messages import RelayRecord
from gnuradio.cmf.virtual.module import device_of

from support import ROOT, compile_flowgraph, random_files
from virtual_lab import Lab

pytestmark = pytest.mark.timeout(900)


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    directory = tmp_path_factory.mktemp("compiled")
    return {
        role: compile_flowgraph(ROOT / "apps" / f"usrp_{role}.grc", directory)
        for role in ("user", "relay")
    }


def count(name, output):
    return int(re.findall(rf"{name}: (\d+)", output)[-1])


def test_two_files_cross_an_overflow_a_late_burst_and_the_loss_of_the_beacon(tmp_path, scripts):
    files = random_files(tmp_path, 16000, 15000)
    # A rate that the radios cannot give, so that every node must adopt theirs.
    with Lab(tmp_path, relays=2, samp_rate=1.024e6, latency=10e-3) as lab:

        def start(name, role, *flags):
            radio = ["--device", device_of(name), "--frequency", "2.45G", "--lo-offset", "2M"]
            network = ["--samp-rate", "1.024M", "--latency", "10m", "--reference", "external"]
            lab.start(name, sys.executable, scripts[role], *radio, *network, *flags)

        def received(name):
            log = tmp_path / "results" / f"{name}.jsonl"
            return log.read_text().count('"received": true') if log.exists() else 0

        for relay in range(2):
            start(f"relay_{relay}", "relay", "--relay", relay)
        for user, name in enumerate(["user_a", "user_b"]):
            own = ["--send-file", files[user], "--receive-file", f"to_{name}"]
            start(name, "user", "--user", user, *own)
        lab.await_start(*lab.processes)

        lab.run_until(lambda: received("user_a") >= 15)
        lab.air.overflow("user_a")
        lab.run_until(lambda: received("user_a") >= 40)
        lab.air.make_late("user_b")
        lab.run_until(lambda: received("user_a") >= 70)
        assert "sends the beacon" in lab.output("relay_0")
        assert "sends the beacon" not in lab.output("relay_1")
        last_undisturbed = max(r.round for r in LogReader(tmp_path / "results" / "user_a.jsonl"))
        assert not list(tmp_path.glob("to_user_?"))
        lab.finish("relay_0", signal.SIGKILL)

        assert lab.finish("user_a") == lab.finish("user_b") == 0
        assert lab.interrupt("relay_1") == 0

    assert (tmp_path / "to_user_b").read_bytes() == files[0].read_bytes()
    assert (tmp_path / "to_user_a").read_bytes() == files[1].read_bytes()
    assert count("overflows", lab.output("user_a")) == 1
    assert count("late bursts", lab.output("user_b")) >= 1
    assert count("beacons sent", lab.output("relay_1")) > 0
    assert "1020408.16 samples a second" in lab.output("user_a")

    # The overflow takes three rounds' samples, and with them a few bursts. The late one is one.
    records = list(LogReader(tmp_path / "results" / "user_a.jsonl"))
    good = [r.round for r in records if r.received and r.round <= last_undisturbed]
    assert 2 <= good[-1] - good[0] + 1 - len(good) <= 10
    survivor = LogReader(tmp_path / "results" / "relay_1.jsonl")
    assert sum(isinstance(r, RelayRecord) and r.won for r in survivor) > 50


@pytest.mark.parametrize(
    "role, flags",
    [("user", ["--frequency", "2.45G"]), ("relay", ["--device", device_of("relay_0")])],
)
def test_nothing_is_opened_without_a_device_and_a_frequency(tmp_path, scripts, role, flags):
    # Should the check ever fail, this stand-in keeps UHD from searching for a radio.
    guarded = (
        "import os, runpy, sys; from gnuradio import uhd;"
        "uhd.usrp_source = uhd.usrp_sink = lambda *_: os._exit(99);"
        "del sys.argv[0]; runpy.run_path(sys.argv[0], run_name='__main__')"
    )
    with Lab(tmp_path) as lab:
        lab.start(role, sys.executable, "-c", guarded, scripts[role], *flags)
        assert lab.finish(role) == 2
    assert "give --device and --frequency" in lab.output(role)
    assert not (tmp_path / "results").exists()
