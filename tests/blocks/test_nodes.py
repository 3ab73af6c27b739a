"""Whole nodes: a second core, timestamps between samples, and what becomes a PDU."""

import threading
from concurrent.futures import Future

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cmf, gr
from gnuradio.cmf.blocks import base
from gnuradio.cmf.blocks.pdu import split_timestamp
from gnuradio.cmf.modem.backlog import Backlog
from gnuradio.cmf.modem.schedule import Schedule
from gnuradio.cmf.protocol.computer import Computer
from gnuradio.cmf.recordings.playback import open_recording


def run_network(settings, cores, rounds=130):
    """Every burst and record of each relay."""
    graph = gr.top_block()
    seconds = rounds * Schedule(settings).period / settings.samp_rate
    # So weak that some rounds fail, and are logged at another time than the rest.
    air = cmf.simulated_air(settings, 9, "flat", doppler=5, duration=seconds, seed=1)
    nodes = {f"user{user}": cmf.user_node(user, settings, seed=0) for user in range(2)}
    sinks, records = [], []
    for relay in range(settings.relays):
        node = nodes[f"relay{relay}"] = cmf.relay_node(relay, settings, cores=cores)
        sinks.append(blocks.message_debug())
        records.append([])
        node.on_record = records[-1].append
        graph.msg_connect(node, "bursts", sinks[-1], "store")
    for index, (port, node) in enumerate(nodes.items()):
        graph.connect((air, index), node)
        graph.msg_connect(node, "bursts", air, port)
    graph.run()
    bursts = [
        [pmt.serialize_str(sink.get_message(i)) for i in range(sink.num_messages())]
        for sink in sinks
    ]
    return bursts, records


@pytest.mark.parametrize("scheme, relays", [("m-cmf", 2), ("a-cmf", 2), ("a-cmf", 1), ("df4", 1)])
def test_more_cores_change_no_burst_and_no_record(scheme, relays, monkeypatch):
    settings, threads, compute = cmf.Settings(scheme, relays=relays), set(), Computer.compute
    bursts, records = run_network(settings, cores=1)

    def noting(self, uplink):
        threads.add(threading.current_thread().name)
        return compute(self, uplink)

    monkeypatch.setattr(Computer, "compute", noting)
    other_bursts, other_records = run_network(settings, cores=3)
    assert threads and all(name.startswith("cmf_decoder") for name in threads)
    assert sum(record.won for each in records for record in each) > 15
    for one, other in zip(records, other_records, strict=True):
        assert list(map(repr, sorted(one, key=lambda r: r.round))) == list(map(repr, other))
    for one, other in zip(bursts, other_bursts, strict=True):
        count = min(len(one), len(other))  # A message sink may quit before the very last.
        assert count > 100 and one[:count] == other[:count]


def test_a_backlog_keeps_its_order_and_waits_only_where_it_must():
    backlog, done, first, second = Backlog(), [], Future(), Future()
    backlog.add(lambda: done.append("at once"))
    backlog.add(lambda: done.append(first.result()), 1, first)
    backlog.add(lambda: done.append("flag"), 1)
    backlog.add(lambda: done.append(second.result()), 2, second)
    backlog.finish(0)
    assert done == ["at once"]
    threading.Timer(0.01, first.set_result, ["first"]).start()
    backlog.finish(1)
    assert done == ["at once", "first", "flag"]
    second.set_result("second")
    backlog.catch_up()
    assert done[3:] == ["second"]


def test_a_node_makes_no_pdu_for_a_port_that_is_not_wired(monkeypatch):
    made, to_pdu = set(), base.to_pdu
    monkeypatch.setattr(base, "to_pdu", lambda each: made.add(type(each).__name__) or to_pdu(each))
    _, records = run_network(cmf.Settings(relays=1), cores=1, rounds=90)
    assert records[0] and made == {"Sync"}


def stamp(seconds, fraction):
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


@pytest.mark.parametrize(
    "seconds, fraction, expected",
    [
        (0, 0.3, (300_000, 0)),
        (2, 1.25e-6, (2_000_001, 0.25)),
        (2**31, 0.75e-6, (2**31 * 10**6 + 1, -0.25)),
    ],
)
def test_a_timestamp_splits_into_samples_and_a_fraction(seconds, fraction, expected):
    assert split_timestamp(stamp(seconds, fraction), 1e6) == expected


def test_the_modem_and_the_recording_get_each_timestamps_fraction(tmp_path):
    stamps = {0: stamp(1, 0.25e-6), 500: stamp(2, 0.625e-6), 800: stamp(3, 0)}
    tags = [
        gr.python_to_tag({"offset": offset, "key": pmt.intern("rx_time"), "value": value})
        for offset, value in stamps.items()
    ]
    graph, node, heard = gr.top_block(), cmf.relay_node(recording=tmp_path / "heard"), []
    node._modem.receive = lambda time, samples, fraction: heard.append((time, fraction))
    graph.connect(blocks.vector_source_c(np.zeros(1000), tags=tags), node)
    graph.run()
    assert heard == [(1_000_000, 0.25), (2_000_001, -0.375), (3_000_000, 0)]
    playback = open_recording(tmp_path / "heard.sigmf-meta")
    assert [(time, playback.fraction) for time, _ in playback] == heard


def test_an_error_as_a_block_stops_is_told_and_does_not_abort_the_process(caplog):
    graph, node = gr.top_block(), cmf.relay_node(cores=2)
    node.selector.flush = lambda: 1 / 0
    graph.connect(blocks.vector_source_c(np.zeros(100)), node)
    graph.run()
    assert "relay_node failed as the flowgraph started or stopped" in caplog.text
