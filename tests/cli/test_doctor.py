import re

import numpy as np
import pytest
from gnuradio.cmf.channel.fading import complex_noise
from gnuradio.cmf.cli import main
from gnuradio.cmf.flowgraphs.doctor import leakage
from gnuradio.cmf.modem.beacon import MAX_ADVANCE

from support import ROOT
from virtual_lab import CMF, Lab

pytestmark = pytest.mark.timeout(600)


def test_it_finds_a_radios_delay_and_a_latency_that_is_too_short(tmp_path):
    # The air's packets are 10 ms long, so that no host could answer within 5.
    with Lab(tmp_path, samp_rate=250e3, latency=20e-3, air={"radio_delay": 45}) as lab:
        lab.write_testbed(network={"latency": "5m"})
        lab.start("doctor", *CMF, "doctor", "testbed.yaml", "relay_0", "--transmit")
        opened = set()
        lab.run_until(lambda: opened.update(lab.air.joined) or "own burst" in lab.output("doctor"))
        assert lab.finish("doctor") == 0  # The virtual air waits, so lateness is only noted.
    assert opened == {"relay_0"}
    assert "ok     it hears its own bursts 45.0 samples after" in lab.output("doctor")
    assert "tx_advance" not in lab.output("doctor")
    assert "Set latency:" in lab.output("doctor")
    assert "overflows while receiving: 0" in lab.output("doctor")


def test_in_a_relays_place_it_measures_the_users_that_run_and_says_what_to_change(tmp_path):
    with Lab(tmp_path, snr_db=20, radios="b200", rate=3, samp_rate=250e3, latency=20e-3) as lab:
        lab.air.air.set_loss(1, 2, 11)
        lab.write_testbed()
        for name in "user_a", "user_b":
            lab.start_node(name)
        lab.await_start(*lab.processes)
        lab.start("doctor", *CMF, "doctor", "testbed.yaml", "relay_0", "--transmit")
        lab.wait_until(lambda: "it gives" in lab.output("doctor"), lab.dawdle)
        lab.finish("doctor")
    said = lab.output("doctor")

    def figure(pattern):
        return float(re.search(pattern, said)[1])

    assert figure(r"note +relay_0 hears user_b at an SNR of (\d+) dB") == pytest.approx(9, abs=1)
    assert figure(r"user_a is (\d+) dB the stronger") == pytest.approx(11, abs=1)
    assert figure(r"Raise the tx_gain of user_b by (\d+) dB") == pytest.approx(3, abs=1)
    assert "ok     the samples of relay_0 reach 0." in said


def test_unasked_it_only_listens_and_it_sees_an_overflow(tmp_path, monkeypatch):
    with Lab(tmp_path, samp_rate=250e3, latency=20e-3) as lab:
        sent = []
        monkeypatch.setattr(lab.air.air, "transmit", lambda *burst: sent.append(burst))
        lab.write_testbed()
        lab.start("doctor", *CMF, "doctor", "testbed.yaml", "user_a")
        lab.wait_until(lambda: "it gives" in lab.output("doctor"), lab.dawdle)
        while "overflows while" not in lab.output("doctor"):
            if lab.air.joined:
                lab.air.overflow("user_a")
            lab.run_for(0.5)
        assert lab.finish("doctor") == 1
    assert "FAULT  overflows while receiving" in lab.output("doctor") and not sent


@pytest.mark.parametrize("example", sorted(ROOT.glob("apps/*.yaml")), ids=lambda path: path.stem)
def test_the_examples_have_no_fault(capsys, example):
    assert main(["doctor", str(example)]) == 0
    assert ("has no radio yet" in capsys.readouterr().out) == ("virtual" not in example.name)


def test_it_notes_settings_that_are_legal_but_unwise(tmp_path, capsys):
    text = (ROOT / "apps" / "testbed_n210_x310.yaml").read_text()
    text = text.replace("reference: external", "reference: gpsdo").replace("2M", "100k")
    (tmp_path / "lab.yaml").write_text(text)
    assert main(["doctor", str(tmp_path / "lab.yaml")]) == 0
    output = capsys.readouterr().out
    assert "relay_1 has reference: gpsdo" in output and "among the subcarriers" in output


def test_transmitting_needs_a_name(capsys):
    assert main(["doctor", "--transmit"]) == 2
    assert "name of a node" in capsys.readouterr().err


@pytest.mark.parametrize("delay", [-20.0, 0.0, 101.25, None])
def test_leakage_below_the_noise_shows_the_delay_and_noise_alone_shows_none(delay):
    rng = np.random.default_rng(0)
    spectrum = np.fft.fft(leakage.probe(0), leakage.WINDOW)
    spectrum *= np.exp(-2j * np.pi * np.fft.fftfreq(leakage.WINDOW) * (MAX_ADVANCE + (delay or 0)))
    leak = np.fft.ifft(spectrum) * (delay is not None)
    windows = [
        0.5 * leak * np.exp(2j * np.pi * rng.random()) + complex_noise(rng, leakage.WINDOW) + 3
        for _ in range(20)
    ]
    assert leakage.delay(windows) == (delay if delay is None else pytest.approx(delay, abs=0.1))


def test_alone_it_tells_the_highest_sample_rate_that_the_host_holds(capsys):
    assert main(["doctor"]) == 0
    rates = re.findall(r"holds up to ([\d.]+) MS/s as a relay", capsys.readouterr().out)
    assert len(rates) == 2 and min(map(float, rates)) > 0
