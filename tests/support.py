"""What tests of several packages share."""

import contextlib
import io
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio.cmf.channel.air import Air
from gnuradio.cmf.cli import main
from gnuradio.cmf.logs.totals import RunTotals
from gnuradio.cmf.modem.settings import Settings
from gnuradio.cmf.modem.transmitter import Burst
from gnuradio.cmf.protocol.messages import RelayRecord
from gnuradio.cmf.simulation.network import Network
from hypothesis import strategies as st

ROOT = Path(__file__).resolve().parents[1]
CODED_SCHEMES = [
    "m-cmf",
    "a-cmf",
    "a-cmf-paper",
    "a-cmf-total",
    "af",
    "df2",
    "df2-joint",
    "df3",
    "df4",
    "a-cmf-af",
    "df2-joint-af",
]

JOINING = 40
"""Rounds in which a network with the default latency forms."""

any_settings = st.builds(
    Settings,
    st.sampled_from(CODED_SCHEMES),
    st.sampled_from([0.5, 1, 2, 3, 4, 6, "auto"]),
    st.sampled_from(["short", "long"]),
    st.integers(1, 8),
    st.just(1e6),
    st.floats(1e-3, 0.131),
    st.integers(1, 16),
    st.booleans(),
    fft_size=st.sampled_from([0, 128]),
    prefix=st.sampled_from([0, 32]),
)


def full_only(value):
    return pytest.param(value, marks=pytest.mark.full)


def powers(snr_db):
    return (10 ** (snr_db / 10),) * 3


def random_files(directory, *sizes):
    paths = [directory / f"file{index}" for index in range(len(sizes))]
    for index, (path, size) in enumerate(zip(paths, sizes, strict=True)):
        path.write_bytes(np.random.default_rng(index).bytes(size))
    return paths


def run_cmf(*words, **options):
    command = [sys.executable, "-m", "gnuradio.cmf.cli", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=170, **options)


def exchange(directory, sizes, flags):
    """Run cmf loopback, check both files, and return its summary."""
    first, second = random_files(directory, *sizes)
    out = directory / "out"
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        words = ["loopback", first, second, "--out", out, "--json", *flags.split()]
        assert main(list(map(str, words))) == 0
    assert (out / "from_a").read_bytes() == first.read_bytes()
    assert (out / "from_b").read_bytes() == second.read_bytes()
    return json.loads(printed.getvalue())


def compile_flowgraph(source, directory):
    result = run_cmf("grc", "--compile", directory, source)
    assert result.returncode == 0, result.stdout + result.stderr
    return directory / f"{Path(source).stem}.py"


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)


class Observed(Network):
    """Nodes on simulated air, with their records kept and counted."""

    def __init__(self, snr_db, fading="complex", air=None, **settings):
        settings = Settings(**settings)
        self.tally, self.relay_records = RunTotals(settings.relays), []
        options = {"shared_reference": settings.shared_reference, **(air or {})}
        super().__init__(
            settings, Air(settings.relays, powers(snr_db), fading, **options), self._add
        )

    def _add(self, record):
        self.tally.add(record)
        if isinstance(record, RelayRecord):
            self.relay_records.append(record)

    def good_rounds_in(self, rounds):
        before = self.tally.good_rounds
        self.run(rounds)
        return self.tally.good_rounds - before


def listen(air, bursts, count, step=5000):
    """What each node hears, less its DC, of bursts (node, samples from now, samples)."""
    for node, start, samples in bursts:
        assert air.transmit(node, Burst(air.local_time(node) + start, np.asarray(samples)))
    steps = [air.advance(min(step, count - done)) for done in range(0, count, step)]
    return [
        np.concatenate([heard[node][1] for heard in steps]) - radio.receiver.flaws.dc
        for node, radio in enumerate(air.radios)
    ]
