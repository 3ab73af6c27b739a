"""What the first release stored still opens, and gives what it gave then."""

import json
import shutil

import numpy as np
import pytest
from gnuradio.cmf import theory
from gnuradio.cmf.cli import main
from gnuradio.cmf.logs.runs import find_logs, gather
from gnuradio.cmf.report.statistics import Statistics
from gnuradio.cmf.testbed.parser import load

RAW_FLAGS = {
    "m-cmf/relay_0": "",
    "m-cmf/relay_1": "--relay 1",
    "a-cmf/relay_0": "--scheme a-cmf --rate 2 --reference shared",
    "df3-auto/relay_0": "--scheme df3 --rate auto --relays 1",
    "af/relay_0": "--scheme af --relays 1",
}


def check_replay(capsys, stored, *words):
    """Estimates may move a little as the receiver improves. Only a near tie of ECVs may tip."""
    assert main(["replay", "--json", *map(str, words)]) == 0
    found = json.loads(capsys.readouterr().out)
    then = json.loads(stored.with_suffix(".replay.json").read_text())
    for count in ("rounds", "decoded", "won", "samples", "overflows"):
        assert found[count] == then[count]
    for new, old in zip(found["equations"], then["equations"], strict=True):
        for name in ("relay", "round", "rate", "won", "aligned"):
            assert new[name] == old[name]
        if new["ecv"] != old["ecv"]:
            gains, *ecvs = (np.dot(v, [1, 1j]) for v in (old["gains"], old["ecv"], new["ecv"]))
            assert np.ptp([theory.computation_rate(gains, ecv) for ecv in ecvs]) < 0.15
        assert new["snrs_db"] == pytest.approx(old["snrs_db"], abs=1)


@pytest.mark.parametrize("name", RAW_FLAGS)
def test_a_recording_gives_the_same_equations(version_1, capsys, caplog, name):
    check_replay(capsys, version_1 / name, version_1 / f"{name}.sigmf-meta")
    assert not caplog.text


@pytest.mark.parametrize("name", RAW_FLAGS)
def test_its_raw_samples_do_too(version_1, tmp_path, capsys, name):
    parts = np.fromfile(version_1 / f"{name}.sigmf-data", np.int8)
    (parts.astype(np.float32) / 127).tofile(tmp_path / "raw.cfile")
    flags = f"--latency 1.024m {RAW_FLAGS[name]}".split()
    check_replay(capsys, version_1 / name, tmp_path / "raw.cfile", *flags)


@pytest.mark.parametrize(
    ("name", "rounds", "wins", "kilobits_a_second"),
    [
        ("m-cmf", 11, [8, 3], 75.0),
        ("a-cmf", 6, [6, 0], 129.4),
        ("df3-auto", 13, [13], 301.7),
        ("af", 9, [9], 106.4),
    ],
)
def test_logs_give_the_same_report(version_1, name, rounds, wins, kilobits_a_second):
    (run,) = gather(find_logs([version_1 / name]))
    found = Statistics(run)
    assert (found.rounds, found.failures.count) == (rounds, 0)
    assert [found.wins[relay] for relay in found.relays] == wins
    assert round(1e3 * found.bits_a_round / found.channel_uses_a_round, 1) == kilobits_a_second


def test_a_checkpoint_resumes_to_the_same_numbers(version_1, tmp_path, capsys):
    shutil.copy(version_1 / "outage.csv.checkpoint", tmp_path)
    flags = "--metric outage --scheme m-cmf,df2 --relays 1,2 --snr 5,15 --trials 60k --workers 1"
    assert main(["sweep", *flags.split(), "--no-plot", "--out", str(tmp_path / "outage.csv")]) == 0
    assert "resumed" in capsys.readouterr().err
    now, then = ((place / "outage.csv").read_text().splitlines() for place in (tmp_path, version_1))
    assert all(new.startswith(old) for new, old in zip(now, then, strict=True))


def test_a_testbed_file_means_the_same(version_1):
    testbed = load(version_1 / "testbed.yaml")
    settings, user = testbed.settings, testbed.node("user_b")
    assert (settings.scheme, settings.rate, settings.length) == ("a-cmf", 2, "long")
    assert (settings.relays, settings.latency, settings.shared_reference) == (2, 15e-3, True)
    assert (user.radio.frequency, user.radio.lo_offset, user.radio.rx_gain) == (2.45e9, 2e6, 15)
    assert (user.tun.address, user.log.name) == ("10.77.0.2/24", "user_b.jsonl")
