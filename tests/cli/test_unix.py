"""The command ends as Unix's own do, whatever its pipes, terminal and permissions."""

import os
import shutil
import subprocess
import sys

import pytest
from gnuradio.cmf import cli
from gnuradio.cmf.cli import main

from support import ROOT, full_only

ASCII = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
CMF = [sys.executable, "-m", "gnuradio.cmf.cli"]


def run(command, environment=None, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": 170, **options}
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    return subprocess.run(command, env=inherited | (environment or {}), **options)


@pytest.fixture
def pipe_without_reader():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.mark.parametrize("words", ["--help", "grc --path", "replay af/relay_0.sigmf-meta --json"])
def test_a_pipe_whose_reader_has_gone_ends_it_quietly(words, pipe_without_reader, version_1):
    result = run([*CMF, *words.split()], stdout=pipe_without_reader, cwd=version_1)
    assert (result.returncode, result.stderr) == (141, b"")


def test_an_error_keeps_its_status_when_nobody_reads_it(pipe_without_reader):
    assert run([*CMF, "examples", os.devnull], stderr=pipe_without_reader).returncode == 2


def test_results_that_cannot_be_written_are_a_failure():
    result = run(["sh", "-c", '"$@" >/dev/full', "sh", *CMF, "grc", "--path"])
    assert result.returncode == 1
    assert result.stderr.count(b"\n") == 1 and b"No space left" in result.stderr


@pytest.mark.parametrize("link", ["symbol", full_only("virtual-usrp")])
def test_loopback_sends_standard_input_and_a_pipe(tmp_path, link):
    script = f'echo one | "$@" loopback - <(echo two) --out . --snr 25 --link {link}'
    run(["bash", "-c", script, "bash", *CMF], cwd=tmp_path, check=True)
    assert [(tmp_path / name).read_text() for name in ("from_a", "from_b")] == ["one\n", "two\n"]


def test_two_users_cannot_share_a_pipe(tmp_path):
    result = run([*CMF, "loopback", "-", "-", "--out", tmp_path], input=b"bytes")
    assert result.returncode == 2 and b"can be read only once" in result.stderr


def test_every_help_prints_on_an_ascii_terminal():
    source = """
import contextlib
from gnuradio.cmf import cli
for command in cli._COMMANDS:
    with contextlib.suppress(SystemExit):
        cli.main([command, "--help"])
"""
    printed = run([sys.executable, "-c", source], ASCII, check=True).stdout.decode("ascii")
    assert printed.count("usage: cmf") == len(cli._COMMANDS) and "+/-" in printed


@pytest.mark.parametrize("environment", [ASCII, {"PYTHONIOENCODING": "utf-8:strict"}])
def test_a_name_that_is_not_text_is_printed_as_it_is_stored(tmp_path, environment):
    directory = os.fsencode(tmp_path) + b"/caf\xe9"
    assert directory in run([*CMF, "examples", directory], environment, check=True).stdout
    refusal = run([*CMF, "examples", directory + b"/loopback.grc"], environment)
    assert refusal.returncode == 2 and rb"caf\xe9/loopback.grc" in refusal.stderr


@pytest.mark.parametrize(
    "name", [os.fsdecode(b"\xff $\\a_$ %s {0}\n'"), "\N{SATELLITE}" * 62], ids=["odd", "long"]
)
def test_no_file_name_ends_a_command(tmp_path, name, capfdbinary):
    home = tmp_path / name
    home.mkdir()
    file, records = home / name, home / "records"
    file.write_bytes(b"bytes")
    renamed = records / f"{name}.jsonl"

    def cmf(*words):
        assert main(list(map(str, words))) == 0, capfdbinary.readouterr().err

    cmf("loopback", file, file, "--out", home, "--record", records, "--link", "waveform")
    assert (home / "from_a").read_bytes() == b"bytes"
    samples = (records / "relay_0.sigmf-data").rename(home / f"{name}.cf32")
    cmf("replay", samples, "--format", "complex64", "--log", home / f"{name}.log")
    (records / "user_a.jsonl").rename(renamed)
    cmf("report", records, home / f"{name}.log", "--out", home / f"{name}.html")
    sweep = "sweep --metric outage --snr 0 --trials 10 --workers 1 --out"
    cmf(*sweep.split(), home / f"{name}.csv")
    assert (home / f"{name}.html").exists() and (home / f"{name}.png").exists()


def test_it_runs_where_no_cache_can_be_written(tmp_path):
    package = tmp_path / "gnuradio" / "cmf"
    shutil.copytree(ROOT / "python/cmf", package, ignore=shutil.ignore_patterns("__pycache__"))
    for marker in list(package.rglob("__init__.py")):
        marker.with_name("__pycache__").touch()  # Not even root can write inside a file.
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], os.devnull)
    environment = {**nowhere, "PYTHONPATH": str(tmp_path), "TMPDIR": str(scratch)}
    source = "from gnuradio.cmf import theory; print(theory.__file__, theory.best_ecv([9, 9]))"
    result = run([sys.executable, "-c", source], environment, text=True)
    assert result.returncode == 0 and str(package) in result.stdout, result.stderr
    assert result.stderr.count("\n") == 1 and "set NUMBA_CACHE_DIR" in result.stderr
    assert not any(scratch.iterdir())
