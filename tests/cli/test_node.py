"""cmf node and cmf air."""

import contextlib
import hashlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.cmf.cli import main
from gnuradio.cmf.logs.log import Ending, LogReader

from support import ROOT, random_files, wait_until
from virtual_lab import CMF, Lab

pytestmark = pytest.mark.timeout(900)

NEW_NAMESPACE = ["unshare", "--map-root-user", "--net"]

TCP_SERVER = """
import hashlib, socket
with socket.create_server(("10.77.0.2", 5000)) as server:
    print("is running", flush=True)
    print(hashlib.sha256(server.accept()[0].makefile("rb").read()).hexdigest())
"""
TCP_CLIENT = """
import socket
with socket.create_connection(("10.77.0.2", 5000)) as connection:
    connection.sendall(open("file0", "rb").read())
"""


def counts(output):
    return json.loads(next(line for line in output.splitlines() if line.startswith("{")))


def test_the_virtual_example_runs_with_cmf_air(tmp_path):
    sent = random_files(tmp_path, 3000, 2000)
    example = ROOT / "apps" / "testbed_virtual.yaml"
    with contextlib.ExitStack() as cleanup:

        def start(*words, **options):
            process = subprocess.Popen(
                [*CMF, *map(str, words)],
                cwd=tmp_path,
                env={**os.environ, "CMF_AIR": str(tmp_path / "air")},
                stdout=subprocess.PIPE,
                text=True,
                **options,
            )
            cleanup.enter_context(process)
            cleanup.callback(process.kill)
            return process

        air = start("air", example, "--overflow-every", "50m", "--late-every", "50m")
        assert "2.45e+09 Hz" in air.stdout.readline()
        relay = start("node", example, "relay_1", "--json", "--cores", "2")
        reading, writing = os.pipe()
        cleanup.callback(os.close, reading)
        os.write(writing, sent[1].read_bytes())
        os.close(writing)
        users = [
            start("node", example, "user_a", "--send", sent[0], "--json"),
            start("node", example, "user_b", "--send", "-", "--json", stdin=reading),
        ]
        totals = [counts(user.communicate()[0]) for user in users]
        for process in (relay, air):
            process.terminate()
            process.wait()
    assert [process.returncode for process in (*users, relay, air)] == [0] * 4
    assert (tmp_path / "rehearsal" / "from_a").read_bytes() == sent[0].read_bytes()
    assert (tmp_path / "rehearsal" / "from_b").read_bytes() == sent[1].read_bytes()
    assert [each["delivered_bytes"] for each in totals] == [2000, 3000]
    assert all(each["overflows"] and each["late_bursts"] for each in totals)
    log = LogReader(tmp_path / "rehearsal" / "user_a.jsonl")
    assert len(list(log)) == totals[0]["rounds"] and log.ending == Ending.FINISHED
    assert not list((tmp_path / "air").iterdir())


@pytest.mark.full
def test_a_user_says_what_it_lacks_and_waits_for_it(tmp_path):
    (sent,) = random_files(tmp_path, 500)
    users = {
        "user_a": {"send_file": sent.name, "patience": 0.2},
        "user_b": {"receive_file": "got", "patience": 0.2},
    }
    with Lab(tmp_path, samp_rate=250e3, latency=20e-3) as lab:
        lab.write_testbed(**users)
        lab.write_testbed("other.yaml", {"rate": 2, "scheme": "df3"}, **users)
        lab.start_node("user_a")
        lab.run_until(lambda: "hears no beacon" in lab.output("user_a"))

        lab.start_node("relay_0")
        lab.start_node("user_b", file="other.yaml")
        lab.await_start("relay_0", "user_b")
        lab.run_until(lambda: "settings disagree" in lab.output("user_b"))
        complaint = "scheme is m-cmf there and df3 here; rate is 1 there and 2 here"
        assert complaint in lab.output("user_b")
        assert lab.interrupt("user_b") == 130

        lab.start_node("user_b")
        lab.await_start("user_b")
        assert lab.finish("user_b") == lab.finish("user_a") == 0
    assert (tmp_path / "got").read_bytes() == sent.read_bytes()


def test_datagrams_cross_one_way_and_a_flood_is_left_to_the_kernel(tmp_path):
    with (
        Lab(tmp_path, rate=2) as lab,
        socket.socket(type=socket.SOCK_DGRAM) as sender,
        socket.socket(type=socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as receiver,
    ):
        receiver.bind(("127.0.0.1", 0))
        with socket.socket(type=socket.SOCK_DGRAM) as free:
            free.bind(("127.0.0.1", 0))
            entrance = free.getsockname()
        lab.write_testbed(
            user_a={"udp": {"listen": entrance[1]}, "queue_depth": 8},
            user_b={"udp": {"send_to": receiver.getsockname()[1]}},
        )
        lab.start_node("relay_0", "--record", "records", "--samples")
        for user in ("user_a", "user_b"):
            lab.start_node(user, "--json")
        lab.await_start(*lab.processes)
        got = []

        def all_came():
            with contextlib.suppress(BlockingIOError):
                got.append(receiver.recv(1 << 16))
            return len(got) == len(sent)

        rng = np.random.default_rng(0)
        sent = [rng.bytes(size) for size in [0, 1, 3000, *[50] * 20]]
        for datagram in sent:
            sender.sendto(datagram, entrance)
        lab.run_until(all_came)
        assert got == sent

        for _ in range(10):
            for _ in range(5000):
                sender.sendto(bytes(1000), entrance)
            lab.air.step()
        # The air stands still while it stops, since every further round would drain its queue.
        flooded = lab.processes["user_a"]
        flooded.send_signal(signal.SIGINT)
        lab.wait_until(lambda: flooded.poll() is not None, lab.dawdle)
        assert flooded.returncode == 0
        assert [lab.interrupt(name) for name in ("relay_0", "user_b")] == [0, 0]
    assert len(sent) < counts(lab.output("user_a"))["datagrams_in"] < len(sent) + 20
    assert "dropped" not in lab.output("user_a")
    recording = json.loads((tmp_path / "records" / "relay_0.sigmf-meta").read_text())
    assert recording["annotations"] and recording["global"]["cmf:sample_count"]


def test_ping_and_tcp_cross_between_namespaces(tmp_path, size):
    if missing := [name for name in ("unshare", "nsenter", "ip", "ping") if not shutil.which(name)]:
        pytest.skip(f"not installed: {', '.join(missing)}")
    trial = subprocess.run(
        [*NEW_NAMESPACE, "ip", "tuntap", "add", "mode", "tun"], capture_output=True, text=True
    )
    if trial.returncode:
        pytest.skip(f"a TUN interface in a new namespace is not allowed: {trial.stderr}")
    (sent,) = random_files(tmp_path, size(1 << 16, full=1 << 20))
    with Lab(tmp_path, snr_db=35, rate=4, length="long", latency=14e-3) as lab:
        lab.write_testbed(
            user_a={"tun": {"address": "10.77.0.1/24"}}, user_b={"tun": {"address": "10.77.0.2/24"}}
        )
        lab.start_node("relay_0")
        users = [lab.start_node(name, within=NEW_NAMESPACE) for name in ("user_a", "user_b")]
        lab.await_start(*lab.processes)
        at_a, at_b = (
            ["nsenter", "--target", user.pid, "--user", "--preserve-credentials", "--net"]
            for user in users
        )
        lab.start("ping", *at_a, "ping", "-n", "-c", 3, "-w", 300, "10.77.0.2")
        assert lab.finish("ping") == 0, lab.output("ping")
        lab.start("server", *at_b, sys.executable, "-c", TCP_SERVER)
        lab.await_start("server")
        lab.start("client", *at_a, sys.executable, "-c", TCP_CLIENT)
        assert lab.finish("server") == 0
    assert hashlib.sha256(sent.read_bytes()).hexdigest() in lab.output("server")


@pytest.mark.parametrize(
    "words, cause",
    [
        ("node testbed.yaml relay_7", "no node 'relay_7', only user_a, user_b, relay_0"),
        ("node testbed.yaml relay_0 --send file0", "for users"),
        ("node testbed.yaml relay_0 --samples", "give --record"),
        ("node testbed.yaml relay_0 --duration -1", "duration must be"),
        ("node testbed.yaml relay_0 --cores 0", "cores must be"),
        ("node testbed.yaml user_a --cores 2", "for relays"),
        ("node testbed.yaml user_a --gui", "give it to a relay"),
        ("node testbed.yaml user_a --send absent", "cannot read absent"),
        ("node testbed.yaml user_a --receive testbed.yaml", "would overwrite the input"),
        ("node testbed.yaml user_a --receive ./file0", "would overwrite the input"),
        ("node testbed.yaml user_b --receive link", "would overwrite the input"),
        ("node testbed.yaml user_a --receive r/user_a.jsonl --record r", "two things"),
        ("node absent.yaml user_a", "cannot read absent.yaml"),
        ("air testbed.yaml --relays 3", "the testbed file sets relays"),
        ("air --speed 2", "speed must be"),
    ],
)
def test_bad_input_is_refused_before_a_radio_is_opened(tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CMF_AIR", str(tmp_path / "no-air"))
    (tmp_path / "link").symlink_to(*random_files(tmp_path, 10))
    with Lab(tmp_path) as lab:
        lab.write_testbed(user_a={"send_file": "file0"}, user_b={"receive_file": "got"})
    assert main(words.split()) == 2
    assert cause in capsys.readouterr().err


def test_without_an_air_a_node_says_how_to_start_one(tmp_path):
    with Lab(tmp_path) as lab:
        lab.write_testbed()
        node = lab.start("relay_0", *CMF, "node", "testbed.yaml", "relay_0", CMF_AIR="elsewhere")
        wait_until(lambda: node.poll() is not None, 300)
    assert node.returncode == 1 and "start one with cmf air" in lab.output("relay_0")
