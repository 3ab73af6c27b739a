"""``cmf sweep`` as a user meets it."""

import argparse
import csv
import os
import signal
import subprocess
import sys
import time

import pytest
from gnuradio.cmf.cli import main
from gnuradio.cmf.cli.sweep import snr_list
from gnuradio.cmf.lattice import code_of
from gnuradio.cmf.protocol import frame
from hypothesis import given
from hypothesis import strategies as st

BASE = "sweep --metric outage --snr 0:10:5 --trials 1k --workers 1"


def sweep(out, extra=""):
    try:
        return main([*BASE.split(), "--out", str(out), *extra.split()])
    except SystemExit as exit:
        return exit.code


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_a_sweep_writes_a_table_a_csv_file_and_a_plot(tmp_path, capsys):
    out = tmp_path / "new" / "run.csv"
    assert sweep(out, "--scheme m-cmf,df2 --relays 1,3 --snr -5:5:5 --variances 2,0.5") == 0
    assert out.read_text().startswith("scheme,relays,snr_db,value,low,high,trials,")
    results = rows(out)
    assert [(row["scheme"], row["relays"], row["snr_db"]) for row in results] == [
        (scheme, relays, snr)
        for scheme in ("m-cmf", "df2")
        for relays in "13"
        for snr in ("-5", "0", "5")
    ]
    for row in results:
        assert float(row["low"]) <= float(row["value"]) <= float(row["high"])
        assert float(row["value"]) == int(row["errors"]) / 1000
        assert (row["variances"], row["target"], row["rate"], row["format"]) == (
            "2 0.5",
            "1",
            "",
            "1",
        )
    assert sorted(path.name for path in out.parent.iterdir()) == ["run.csv", "run.png"]
    assert out.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    printed = capsys.readouterr()
    assert len(printed.out.splitlines()) == 4
    assert "100%" in printed.err


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("extra", ["--snr 100", "--metric sum-rate --trials 1 --variances 0"])
def test_a_sweep_with_nothing_to_show_still_draws(tmp_path, extra):
    assert sweep(tmp_path / "run.csv", f"{extra} --plot {tmp_path}/run.svg") == 0
    assert {row["value"] for row in rows(tmp_path / "run.csv")} == {"0"}
    assert "<svg" in (tmp_path / "run.svg").read_text()


def test_a_flag_that_the_metric_ignores_gets_a_warning(tmp_path, caplog):
    assert sweep(tmp_path / "run.csv", "--rate 2 --no-plot") == 0
    assert "--rate has no effect on outage" in caplog.text


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        ("--scheme cmf", "scheme must be one of"),
        ("--scheme af,af", "twice"),
        ("--rate 4.2 --metric fer", "rate must be one of"),
        ("--snr 10:0:1", "STOP at least START"),
        ("--snr 0:10:0", "STEP above 0"),
        ("--snr 0:10", "START:STOP:STEP"),
        ("--snr nan", "finite"),
        ("--snr 0:10:1e-9", "more than 1000"),
        ("--snr 400", "from -100 to 100"),
        ("--relays 0", "relays must be"),
        ("--relays 9 --metric fer", "from 1 to 8"),
        ("--channel rice", "channel must be one of"),
        ("--variances 1,2,3", "4 links"),
        ("--variances -1", "variance must be"),
        ("--trials 0", "trials must be"),
        ("--errors 5 --metric sum-rate", "no errors to count"),
        ("--metric fer --rate 1.2", "rate must be one of"),
        ("--metric fer --method iterative", "allocates optimally"),
        ("--seed -1", "seed must be"),
        ("--workers 0", "workers must be"),
        ("--plot run.doc", "must end in"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, capsys, extra, cause):
    assert sweep(tmp_path / "run.csv", extra) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "address", ["", "tcp://127.0.0.1:port", "ftp://127.0.0.1:1", "[::1]:99999"]
)
def test_a_malformed_scheduler_address_is_refused(tmp_path, capsys, address):
    words = ["sweep", "--metric", "outage", "--snr", "0", "--out", str(tmp_path / "run.csv")]
    assert main([*words, "--scheduler", address]) == 2
    assert "must be like tcp://HOST:8786" in capsys.readouterr().err


def test_unusable_outputs_are_refused(tmp_path, capsys):
    assert sweep(tmp_path) == 2
    assert "not a regular file" in capsys.readouterr().err
    assert sweep(tmp_path / "run.png") == 2
    assert "would both be" in capsys.readouterr().err


def test_ctrl_c_leaves_a_checkpoint_that_only_the_same_command_resumes(tmp_path, capsys):
    out, checkpoint = tmp_path / "run.csv", tmp_path / "run.csv.checkpoint"
    endless = "--trials 1e11 --no-plot"
    command = [*BASE.split(), "--out", str(out), *endless.split(), "--workers", "2"]
    with subprocess.Popen(
        [sys.executable, "-m", "gnuradio.cmf.cli", *command],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell starts background jobs deaf to SIGINT, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            while not checkpoint.exists() and process.poll() is None:
                time.sleep(0.05)
            os.killpg(process.pid, signal.SIGINT)
            messages = process.communicate()[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert "will resume" in messages and "Traceback" not in messages
    assert list(tmp_path.iterdir()) == [checkpoint]

    assert sweep(out, "--no-plot") == 2
    assert "trials was 100000000000 and is now 1000" in capsys.readouterr().err
    assert sweep(out, "--no-plot --restart") == 0
    assert list(tmp_path.iterdir()) == [out]


@pytest.mark.parametrize("command", ["sweep", "figures"])
def test_the_help_imports_nothing_heavy(command):
    words = [sys.executable, "-X", "importtime", "-m", "gnuradio.cmf.cli", command, "--help"]
    result = subprocess.run(words, capture_output=True, text=True, check=True)
    assert "--scheduler" in result.stdout
    assert "numpy" not in result.stderr


@given(st.integers(-1000, 1000), st.integers(1, 100), st.integers(0, 200))
def test_a_range_includes_its_stop(start, step, count):
    tenths = range(start, start + step * count + 1, step)
    text = f"{start / 10}:{tenths[-1] / 10}:{step / 10}"
    assert snr_list(text) == tuple(tenth / 10 for tenth in tenths)


@given(st.text() | st.text("0123456789:,.-ek"))
def test_any_text_gives_snrs_or_a_usage_error(text):
    try:
        snrs = snr_list(text)
    except argparse.ArgumentTypeError:
        return
    assert snrs and all(abs(snr) < float("inf") for snr in snrs)


@pytest.mark.parametrize(
    ("text", "meant"), [("0:5:20", "0:20:5"), ("10:2:30", "10:30:2"), ("5:5:20", "5:20:5")]
)
def test_a_range_in_matlabs_order_is_refused_with_both_readings(tmp_path, capsys, text, meant):
    assert sweep(tmp_path / "run.csv", f"--snr {text}") == 2
    error = capsys.readouterr().err
    assert "START:STOP:STEP, so it means" in error and f"write {meant}" in error


def test_a_range_that_reads_both_ways_keeps_its_meaning_with_a_warning(caplog):
    assert snr_list("-20:5:10") == (-20, -10, 0) and "write -20:10:5" in caplog.text


def test_the_kind_of_code_sets_the_goodput_and_is_in_the_file(tmp_path):
    flags = "--metric goodput --channel awgn --scheme df3 --snr 30 --rate 3 --trials 2 --no-plot"
    for kind in ("lattice", "nested"):
        assert sweep(tmp_path / "run.csv", f"{flags} --code {kind}") == 0
        ((row,), code) = rows(tmp_path / "run.csv"), code_of(3, "short", kind)
        assert row["code"] == kind
        assert float(row["value"]) == pytest.approx(2 * 8 * frame.capacity(code) / (3 * code.n))
