import json
import os
import re
import runpy

import numpy as np
import pmt
import pytest
from gnuradio import cmf, gr
from gnuradio.cmf.blocks.pdu import to_pdu
from gnuradio.cmf.cli import main
from gnuradio.cmf.flowgraphs import live_window
from gnuradio.cmf.lattice.field import field_of
from gnuradio.cmf.logs.log import Ending, LogReader
from gnuradio.cmf.modem.schedule import Schedule
from gnuradio.cmf.protocol.messages import RelayRecord, Uplink, UserRecord
from gnuradio.cmf.report.constellation import arrange
from PyQt5 import QtCore, QtWidgets

from support import ROOT, compile_flowgraph, random_files, run_cmf, wait_until


@pytest.fixture(scope="module", autouse=True)
def application():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QT_QPA_PLATFORM", "offscreen")
        return live_window.open_display()


def wait_for_title(view, text):
    def shown():
        QtWidgets.QApplication.processEvents()
        return any(text in title for title in view.widget.titles)

    wait_until(shown)


def watched_loopback(directory, size, act, *flags):
    """Run cmf loopback --gui, and call ``act`` with its window again and again."""

    def look():
        for window in QtWidgets.QApplication.topLevelWidgets():
            if isinstance(window, live_window.LiveWindow) and window.isVisible():
                act(window)

    timer = QtCore.QTimer(timeout=look)
    timer.start(20)
    paths = [*random_files(directory, size, size), "--out", directory, "--record", directory]
    try:
        return main(["loopback", *map(str, paths), "--gui", "--json", *flags])
    finally:
        timer.stop()


@pytest.mark.parametrize("turning", [False, True])
def test_each_sample_is_coloured_by_the_value_of_the_equation(turning):
    field, rng = field_of(5), np.random.default_rng(0)
    first, second = rng.integers(5, size=(2, 1024))
    turn = np.exp(1j * np.linspace(1, 1 + 2 * turning, 1024))
    gains = np.outer(turn, [100, 100 + 100j])
    samples = gains[:, 0] * field.points[first] + gains[:, 1] * field.points[second]
    record = RelayRecord(0, 1, ecv=np.array([1, 1 + 1j]), decoded=True)
    picture = arrange(Uplink(0, 1, gains if turning else gains[0], samples), record)
    assert np.array_equal(picture.values, (first + field.image(1 + 1j) * second) % 5)
    assert np.allclose(picture.samples, picture.points[5 * first + second], atol=1e-3)


def test_goodput_is_in_kilobits_a_second_and_bad_pdus_do_no_harm():
    settings = cmf.Settings()
    view = cmf.live_view(1, settings)
    view._on_uplink(pmt.PMT_T)
    view._on_uplink(to_pdu(Uplink(0, 1, np.ones(2), np.ones(7))))
    view._on_record(to_pdu(RelayRecord(0, 1, relay=1, decoded=True)))
    wait_for_title(view, "Decoded: 100 %")
    assert view.dropped == 2
    for round in range(300):
        for user in range(2):
            view._on_record(to_pdu(UserRecord(round, user, 1, delivered_bytes=50 * (1 + user))))
    kilobits = 8 * 150 * settings.samp_rate / Schedule(settings).period / 1e3
    wait_for_title(view, f"Goodput: {kilobits:.0f} kbit/s")


@pytest.mark.parametrize("home", ["apps", "tests/version_1/flowgraphs"])
def test_the_grc_example_follows_its_sliders(tmp_path, monkeypatch, home):
    script = compile_flowgraph(ROOT / home / "live_view.grc", tmp_path)
    monkeypatch.chdir(tmp_path)
    graph = runpy.run_path(str(script))["live_view"]()
    graph.start()
    try:
        wait_for_title(graph.view, "ECV (1, 2)")
        graph.set_gain_a0(0)
        graph.set_phase(90)
        wait_for_title(graph.view, "ECV (1, i)")
        graph.set_snr(0)
        wait_for_title(graph.view, "not decoded")
    finally:
        graph.stop()
        graph.wait()
    assert graph.view.dropped == 0


@pytest.mark.parametrize("link", ["symbol", "waveform"])
def test_loopbacks_sliders_change_the_channel_and_closing_stops_the_run(tmp_path, link):
    def heard():
        records = LogReader(tmp_path / "relay_0.jsonl")
        return [20 * np.log10(abs(record.gains)) for record in records] or [np.zeros(2)]

    def act(window):
        snr, _, gain_b0, *_ = window.findChildren(QtWidgets.QDoubleSpinBox)
        if "round" in window.view.widget.titles[0]:
            snr.setValue(25)
            gain_b0.setValue(-16)
        if heard()[-1] == pytest.approx([25, 9], abs=2):
            window.close()

    assert watched_loopback(tmp_path, 10**6, act, "--channel", "awgn", "--link", link) == 130
    assert heard()[0] == pytest.approx([15, 15], abs=2)
    assert heard()[-1] == pytest.approx([25, 9], abs=2)
    log = LogReader(tmp_path / "user_a.jsonl")
    assert list(log) and log.ending == Ending.STOPPED and "snr_db" not in log.run


def test_a_watched_loopback_ends_when_the_files_have_crossed(tmp_path, capsys):
    views = set()
    assert watched_loopback(tmp_path, 1000, lambda w: views.add(w.view), "--scheme", "df3") == 0
    assert json.loads(capsys.readouterr().out)["complete"]
    assert (tmp_path / "from_a").read_bytes() == (tmp_path / "file0").read_bytes()
    (view,) = views
    wait_for_title(view, "Relay 0, round")
    assert view.dropped == 0


def test_one_relay_can_be_watched_on_its_own():
    settings, graph = cmf.Settings(relays=1), gr.top_block()
    air = cmf.simulated_air(settings, fading="awgn", duration=0.3)
    nodes = [cmf.user_node(0, settings), cmf.user_node(1, settings), cmf.relay_node(0, settings)]
    for index, port in enumerate(["user0", "user1", "relay0"]):
        graph.connect((air, index), nodes[index])
        graph.msg_connect(nodes[index], "bursts", air, port)
    window = live_window.watch_relay(graph, nodes[2], 0, settings)
    window.run(graph)
    wait_for_title(window.view, "Decoded: 100 %")
    wait_for_title(window.view, "Relay 0, round")


def test_without_a_display_the_cause_is_named(tmp_path):
    unset = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    environment["QT_QPA_PLATFORM"] = "xcb"
    files = random_files(tmp_path, 1, 1)
    result = run_cmf("loopback", *files, "--out", tmp_path / "out", "--gui", env=environment)
    assert result.returncode == 2 and "--gui needs a display" in result.stderr
    assert not (tmp_path / "out").exists()


def test_it_lists_each_links_snr_and_what_to_change(tmp_path):
    seen = []

    def read(window):
        seen.append(window.view.widget.advice)
        if "the stronger user" in seen[-1] and "user_b hears" in seen[-1]:
            window.close()

    flags = "--scenario cable --snr 20 --loss user_b,relay_0,12"
    assert watched_loopback(tmp_path, 10**6, read, *flags.split()) == 130
    snr_db = float(re.search(r"user_b hears relay_0 at (\d+) dB", seen[-1])[1])
    assert snr_db == pytest.approx(8, abs=1) and "raise the tx_gain of user_b" in seen[-1]
