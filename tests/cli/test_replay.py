import json
import os
import shutil
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest
from gnuradio.cmf import Settings
from gnuradio.cmf.channel.air import Air
from gnuradio.cmf.cli import main
from gnuradio.cmf.logs.fields import record_to_json
from gnuradio.cmf.logs.log import Ending, LogReader
from gnuradio.cmf.modem.relay import RelayModem
from gnuradio.cmf.protocol.computer import Computer
from gnuradio.cmf.protocol.nodes import Relay
from gnuradio.cmf.protocol.race import Selector
from gnuradio.cmf.recordings.playback import open_recording
from gnuradio.cmf.recordings.recorder import Recorder
from gnuradio.cmf.simulation.network import Network
from sigmf.validate import main as sigmf_validate

from support import powers, random_files

SETTINGS = ["--rate", "2", "--relays", "2", "--latency", "3m"]


def record(directory, *flags):
    paths = [*random_files(directory, 9000, 9000), "--out", directory, "--record", directory]
    assert main(["loopback", *map(str, paths), "--link", "waveform", "--snr", "20", *flags]) == 0
    return directory


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    return record(tmp_path_factory.mktemp("live"), "--channel", "complex", *SETTINGS)


@pytest.fixture
def replay(capsys):
    def replay(*words):
        capsys.readouterr()
        assert main(["replay", "--json", *map(str, words)]) == 0
        return json.loads(capsys.readouterr().out)

    return replay


def equations_of(log):
    found = [record_to_json(record) for record in LogReader(log) if record.decoded]
    assert len(found) > 15
    return found


def ecvs(equations):
    return {(each["round"] % 65_536, str(each["ecv"])) for each in equations}


def samples_of(live, relay):
    return np.fromfile(live / f"relay_{relay}.sigmf-data", np.complex64)


@pytest.mark.parametrize("relay", [0, 1])
def test_a_recording_is_valid_sigmf_and_gives_the_live_equations(live, replay, caplog, relay):
    meta, log = live / f"relay_{relay}.sigmf-meta", live / f"relay_{relay}.jsonl"
    sigmf_validate((str(meta),))
    assert replay(meta)["equations"] == equations_of(log)
    assert not caplog.text
    bursts = json.loads(meta.read_text())["annotations"]
    uplinks = {burst["cmf:round"] for burst in bursts if burst["core:label"] == "uplink"}
    assert {record.round for record in LogReader(log)} <= uplinks


def test_the_scheme_and_the_decoding_options_are_the_live_runs(tmp_path, replay):
    flags = "--scheme a-cmf --reference shared --front-end modulo --powers 0,2,-3 --relays 1"
    record(tmp_path, *flags.split())
    assert replay(tmp_path / "relay_0")["equations"] == equations_of(tmp_path / "relay_0.jsonl")


def test_a_run_with_an_overflow_is_replayed_exactly(tmp_path, replay):
    records, settings = [], Settings()
    network = Network(settings, Air(2, powers(20)))
    end = Relay(Computer(), Selector(0, 2, settings.timer_levels, records.append))
    modem = RelayModem(0, end, settings, lambda burst: network.air.transmit(2, burst))
    network.modems[2] = None
    recorder = Recorder(tmp_path / "relay_0", modem.name, settings)
    for step in range(80):
        time, samples = network.step()[2]
        if step not in (50, 51):
            recorder.write(time, samples, settings.samp_rate)
            modem.receive(time, samples)
    recorder.close()
    found = replay(tmp_path / "relay_0")
    own = [record for record in records if record.decoded]
    assert found["equations"] == list(map(record_to_json, own))
    assert found["overflows"] == 1 and len(own) > 25


def test_raw_complex64_and_sc16_give_the_same_equations(live, tmp_path, replay):
    samples, expected = samples_of(live, 1), equations_of(live / "relay_1.jsonl")
    samples.tofile(tmp_path / "samples.cfile")
    assert replay(tmp_path / "samples.cfile", "--relay", 1, *SETTINGS)["equations"] == expected
    np.round(samples.view(np.float32) * 32767).astype("<i2").tofile(tmp_path / "usrp.dat")
    found = replay(tmp_path / "usrp.dat", "--format", "sc16", "--relay", 1, *SETTINGS)
    assert ecvs(found["equations"]) == ecvs(expected)


@pytest.mark.parametrize("relay", [0, 1])
def test_a_piece_from_the_middle_locks_to_the_beacon(live, tmp_path, replay, relay):
    samples, expected = samples_of(live, relay), equations_of(live / f"relay_{relay}.jsonl")
    samples[len(samples) // 2 :].tofile(tmp_path / "piece.cf32")
    found = replay(tmp_path / "piece.cf32", "--relay", relay, *SETTINGS)["equations"]
    later = [each for each in expected if each["round"] >= found[0]["round"]]
    assert len(ecvs(found) & ecvs(later)) >= 0.9 * len(later) > 10


def test_a_truncated_recording_is_read_up_to_the_break(live, tmp_path, replay, caplog):
    shutil.copy(live / "relay_1.sigmf-meta", tmp_path)
    data = (live / "relay_1.sigmf-data").read_bytes()
    (tmp_path / "relay_1.sigmf-data").write_bytes(data[: len(data) * 3 // 4 | 1])
    found, expected = (
        replay(tmp_path / "relay_1")["equations"],
        equations_of(live / "relay_1.jsonl"),
    )
    assert found == expected[: len(found)] and 10 < len(found) < len(expected)
    assert "cut short" in caplog.text


@pytest.mark.parametrize("size", [0, 3, 2_000_000])
def test_any_bytes_end_at_the_end_of_the_file(tmp_path, replay, caplog, size):
    (tmp_path / "noise.cf32").write_bytes(np.random.default_rng(0).bytes(size))
    found = replay(tmp_path / "noise.cf32")
    assert (found["samples"], found["equations"]) == (size // 8, [])
    assert "no equation" in caplog.text


def test_memory_does_not_grow_with_the_recording(live, tmp_path, replay):
    np.pad(samples_of(live, 1), (0, 10**6)).tofile(tmp_path / "long.cf32")
    replay(live / "relay_1")  # Loads the kernels.
    tracemalloc.start()
    try:
        found = replay(tmp_path / "long.cf32", "--relay", 1, *SETTINGS)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert found["decoded"] > 15 and peak < 5e6 < found["samples"] * 8 / 2


def test_the_table_and_the_log_hold_every_round(live, tmp_path, capsys):
    expected = list(map(record_to_json, LogReader(live / "relay_0.jsonl")))
    assert main(["replay", str(live / "relay_0")]) == 0
    rows = capsys.readouterr().out.splitlines()[1:-1]
    assert [(int(row.split()[0]), row.endswith("won")) for row in rows] == [
        (each["round"], each["won"]) for each in expected
    ]
    assert main(["replay", str(live / "relay_0"), "--log", str(tmp_path / "again.jsonl")]) == 0
    log = LogReader(tmp_path / "again.jsonl")
    assert list(map(record_to_json, log)) == expected and log.ending == Ending.FINISHED


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("relay_1 --rate 1", "rate is 2 there and 1 here"),
        ("relay_1 --relay 5", "relay must be"),
        ("relay_1 --log relay_1.sigmf-data", "would overwrite the input"),
        ("relay_1 --log relay_1.jsonl", "would overwrite the input"),
        ("file0", "give --format"),
        ("absent.sigmf-meta", "no such file"),
        (".", "is a directory"),
        ("/dev/zero --format sc16", "not a regular file"),
        ("- --format sigmf", "only raw samples"),
    ],
)
def test_bad_input_is_refused_with_its_cause(live, monkeypatch, capsys, caplog, words, message):
    monkeypatch.chdir(live)
    assert main(["replay", *words.split()]) == 2
    assert message in capsys.readouterr().err + caplog.text


@pytest.mark.parametrize("command", ["loopback", "replay", "report"])
def test_the_help_imports_nothing_heavy(command):
    words = [sys.executable, "-X", "importtime", "-m", "gnuradio.cmf.cli", command, "--help"]
    result = subprocess.run(words, capture_output=True, text=True, check=True)
    assert "argparse" in result.stderr and "numpy" not in result.stderr


def test_standard_input_and_a_named_pipe_give_what_the_file_gives(live, tmp_path, replay):
    expected, samples = equations_of(live / "relay_1.jsonl"), samples_of(live, 1).tobytes()
    words = [sys.executable, "-m", "gnuradio.cmf.cli", "replay", "-", "--json", "--relay", "1"]
    piped = subprocess.run([*words, *SETTINGS], input=samples + b"odd", capture_output=True)
    assert json.loads(piped.stdout)["equations"] == expected
    assert piped.returncode == 0 and b"ends within a sample" in piped.stderr
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[samples], daemon=True).start()
    assert replay(tmp_path / "pipe", "--relay", 1, *SETTINGS)["equations"] == expected


def after_noise(samples, count):
    """As if the capture had begun so many samples before the relay, with the receiver's own DC."""
    quiet = samples[200:1200]
    parts = np.random.default_rng(0).normal(0, np.std(quiet) / 2**0.5, 2 * count)
    return np.concatenate([parts.view(complex) + quiet.mean(), samples]).astype(np.complex64)


def assert_nearly_all(found, expected):
    assert len(ecvs(found) & ecvs(expected)) >= 0.9 * len(expected)


@pytest.mark.parametrize("early", [1000, 54_321])
@pytest.mark.parametrize("relay", [0, 1])
def test_a_raw_capture_may_start_before_the_relay_did(live, tmp_path, replay, relay, early):
    after_noise(samples_of(live, relay), early).tofile(tmp_path / "early.cfile")
    found = replay(tmp_path / "early.cfile", "--relay", relay, *SETTINGS)["equations"]
    assert_nearly_all(found, equations_of(live / f"relay_{relay}.jsonl"))


@pytest.mark.parametrize("relay", [0, 1])
def test_so_may_one_in_air_format_1(version_1, tmp_path, replay, relay):
    stem = version_1 / "m-cmf" / f"relay_{relay}"
    after_noise(open_recording(stem).samples(), 1000).tofile(tmp_path / "early.cfile")
    found = replay(tmp_path / "early.cfile", "--relay", relay, "--latency", "1.024m")["equations"]
    assert_nearly_all(found, json.loads(stem.with_suffix(".replay.json").read_text())["equations"])


@pytest.mark.parametrize("relay", [0, 1])
def test_a_capture_may_come_from_another_receiver(live, tmp_path, replay, relay):
    """One beside relay 1, with its own gain, carrier and start, whichever id it is given."""
    samples = after_noise(samples_of(live, 1), 777)
    samples -= samples[:777].mean()
    turned = 0.3 * samples * np.exp(2j * np.pi * 1.5e-3 * np.arange(len(samples)))
    turned.astype(np.complex64).tofile(tmp_path / "other.cfile")
    found = replay(tmp_path / "other.cfile", "--relay", relay, *SETTINGS)["equations"]
    expected = equations_of(live / "relay_1.jsonl")
    rounds = [{each["round"] % 65_536 for each in equations} for equations in (found, expected)]
    assert len(rounds[0] & rounds[1]) >= 0.9 * len(expected)
