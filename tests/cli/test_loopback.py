import json
import resource
import signal
import subprocess
import sys

import pytest
from gnuradio.cmf.cli import main

from support import CODED_SCHEMES, exchange, full_only, random_files, run_cmf, wait_until


@pytest.mark.parametrize("channel", ["rayleigh", "complex"])
@pytest.mark.parametrize("relays", [1, 2, 3])
def test_files_cross_at_15_db(tmp_path, size, relays, channel):
    sizes = size((10_000, 1500), full=(200_000, 30_000))
    summary = exchange(tmp_path, sizes, f"--relays {relays} --channel {channel}")
    assert summary["delivered_bits"] == 8 * sum(sizes)
    assert len(summary["wins"]) == relays
    assert min(summary["wins"]) > 0.2 * summary["rounds"]
    assert summary["rounds"] - summary["failed_rounds"] <= sum(summary["wins"]) <= summary["rounds"]


@pytest.mark.parametrize("link", ["symbol", "waveform"])
@pytest.mark.parametrize("scheme", CODED_SCHEMES)
def test_every_scheme_carries_files(tmp_path, link, scheme):
    flags = f"--link {link} --scheme {scheme} --channel complex --snr 20"
    assert exchange(tmp_path, (4000, 1500), flags)["delivered_bits"] == 8 * 5500


@pytest.mark.parametrize("length", ["short", "long"])
@pytest.mark.parametrize("relays", [1, full_only(2), 3])
def test_files_cross_the_air_at_18_db(tmp_path, size, relays, length):
    flags = f"--link waveform --relays {relays} --length {length} --channel complex --snr 18"
    summary = exchange(tmp_path, (size(5000, full=15_000), 3000), flags)
    assert summary["failed_rounds"] < 0.35 * summary["rounds"]


@pytest.mark.parametrize("flags", ["--rate auto --flag-loss 0.1", "--link waveform --rate auto"])
def test_the_same_seed_gives_the_same_counts(tmp_path, size, flags):
    sizes = size(4000, full=20_000), 999
    runs = [exchange(tmp_path, sizes, f"{flags} --snr 12 --seed {n}") for n in (5, 5, 6)]
    assert runs[0] == runs[1] != runs[2]


def test_two_slots_beat_three_and_four_with_all_overhead_counted(tmp_path, size):
    flags = "--link waveform --channel awgn --snr 25 --relays 1 --length long"
    sizes = [size(10_000, full=20_000)] * 2
    cmf, df3, df4 = (
        exchange(tmp_path, sizes, f"{flags} --scheme {scheme}")["channel_uses"]
        for scheme in ("m-cmf", "df3", "df4")
    )
    assert df3 / cmf >= 1.3 and df4 / cmf >= 1.7


@pytest.mark.parametrize(
    "sizes, flags",
    [
        ((0, 0), "--relays 8"),
        ((300, 300), "--link waveform --samp-rate 20M --latency 1m --snr 25"),
        ((0, 700), "--rate 0.5 --front-end modulo"),
        ((9000, 1), "--rate 4 --snr 30 --powers 0,3,6 --variances 1,0.5/2,1"),
    ],
)
def test_edge_cases_cross(tmp_path, sizes, flags):
    assert exchange(tmp_path, sizes, flags)["delivered_bits"] == 8 * sum(sizes)


@pytest.mark.parametrize("link", ["symbol", "waveform"])
def test_a_weak_link_fails_and_leaves_nothing_that_looks_complete(tmp_path, size, link):
    files, out = random_files(tmp_path, 5000, 0), tmp_path / "out"
    out.mkdir()
    (out / "from_a").write_text("an earlier run's")
    flags = ["--snr", "-10", "--link", link, "--json", *size(["--patience", 50], full=[])]
    result = run_cmf("loopback", *files, "--out", out, *flags)
    assert result.returncode == 1 and "too weak" in result.stderr
    summary = json.loads(result.stdout)
    assert summary["failed_rounds"] == summary["rounds"] > 0
    assert {path.name: path.read_text() for path in out.iterdir()} == {
        "from_a.earlier": "an earlier run's"
    }


def test_a_full_disk_is_named_and_leaves_nothing(tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))

    files, out = random_files(tmp_path, 1_100_000, 10), tmp_path / "out"
    flags = ["--rate", "4", "--length", "long", "--snr", "40", "--channel", "awgn", "--relays", "1"]
    out.mkdir()
    (out / "from_b").write_text("an earlier run's")
    result = run_cmf("loopback", *files, "--out", out, *flags, preexec_fn=limit_files)
    assert result.returncode == 1 and "File too large" in result.stderr
    assert [path.name for path in out.iterdir()] == ["from_b.earlier"]


@pytest.mark.parametrize("link", ["symbol", full_only("waveform")])
def test_ctrl_c_leaves_nothing(tmp_path, link):
    files, out = random_files(tmp_path, 10**7, 10), tmp_path / "out"
    command = [sys.executable, "-m", "gnuradio.cmf.cli", "loopback", *files, "--out", out]
    with subprocess.Popen(
        [*command, "--link", link],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_until(lambda: any(out.glob("from_a*")), seconds=120)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=30)[1] == b"cmf: interrupted\n"
    assert process.returncode == 130 and list(out.iterdir()) == []


@pytest.mark.parametrize(
    "words, cause",
    [
        ("missing file1 --out out", "missing: No such file"),
        (". file1 --out out", "a directory"),
        ("file0 file1 --out file1", "not a directory"),
        ("from_b file1 --out .", "would overwrite the input"),
        ("file0 file1 --out out --rate 9", "rate must be one of"),
        ("file0 file1 --out out --relays 0", "relays must be a whole number from 1 to 8"),
        ("file0 file1 --out out --relays 9", "from 1 to 8"),
        ("file0 file1 --out out --snr nan", "not a finite number"),
        ("file0 file1 --out out --seed -1", "seed"),
        ("file0 file1 --out out --scheme df5", "scheme must be one of"),
        ("file0 file1 --out out --scheme cmf", "scheme must be one of"),
        ("file0 file1 --out out --flag-loss 2", "flag_loss"),
        ("file0 file1 --out out --link waveform --latency 1u", "latency"),
    ],
)
def test_bad_input_is_named(tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    random_files(tmp_path, 10, 10)
    (tmp_path / "from_b").write_text("precious")
    try:
        status = main(["loopback", *words.split()])
    except SystemExit as stop:
        status = stop.code
    assert status == 2 and cause in capsys.readouterr().err
    assert (tmp_path / "from_b").read_text() == "precious"
