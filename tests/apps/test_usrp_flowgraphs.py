"""usrp_user.grc and usrp_relay.grc, compiled by grcc and changed only in their parameters."""

import re
import signal
import sys

import pytest
import yaml
from gnuradio.cmf.flowgraphs.usrp import short_packets
from gnuradio.cmf.logs.log import LogReader
from gnuradio.cmf.protocol.messages import RelayRecord
from gnuradio.cmf.rounds import node_names
from gnuradio.cmf.testbed.parser import parse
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


@pytest.mark.parametrize("role", ["user", "relay"])
def test_their_defaults_are_those_of_a_testbed_file(role):
    blocks = yaml.safe_load((ROOT / "apps" / f"usrp_{role}.grc").read_text())["blocks"]
    defaults = {b["name"]: b["parameters"]["value"] for b in blocks if b["id"] == "parameter"}
    nodes = ", ".join(f"{name}: {{device: serial={name}}}" for name in node_names(2))
    testbed = parse(f"version: 1\nnetwork: {{frequency: 1G}}\nnodes: {{{nodes}}}".encode())
    expected = vars(testbed.settings) | vars(testbed.node("relay_0").radio)
    shared = (set(defaults) & set(expected)) - {"device", "frequency"}
    assert {"latency", "samp_rate", "timer_levels", "back_off_db"} <= shared
    for name in shared:
        text = str(defaults[name]).strip("'")
        assert expected[name] == (text if isinstance(expected[name], str) else float(text)), name


def test_they_ask_for_short_packets(scripts):
    for script in scripts.values():
        assert "args=usrp.short_packets(device, samp_rate, latency)" in script.read_text()


@pytest.mark.parametrize(
    ("device", "samp_rate", "latency", "expected"),
    [
        ("type=b200,serial=1", 200e3, 10e-3, "spp=500"),
        ("serial=1", 200e3, 5e-3, "spp=250"),
        ("addr=192.0.2.1", 1e6, 5e-3, "spp=356"),
        ("type=b200", 1e6, 20e-3, ""),
    ],
)
def test_packets_fit_both_the_latency_and_the_link(device, samp_rate, latency, expected):
    assert short_packets(device, samp_rate, latency) == expected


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
