"""Byte streams in and out, with ``stream=True``."""

import threading
import time

import numpy as np
import pytest
from gnuradio import blocks, cmf, gr
from gnuradio.cmf.blocks import streams

from support import wait_until
from wiring import LINKS, network, started


def ends(*sizes):
    data = [np.random.default_rng(size).bytes(size) for size in sizes]
    return data, [(blocks.vector_source_b(list(each)), blocks.vector_sink_b()) for each in data]


def received(pairs):
    return [bytes(sink.data()) for _, sink in reversed(pairs)]


@pytest.mark.parametrize("link", LINKS)
def test_both_streams_cross_and_the_flowgraph_ends(link):
    data, pairs = ends(9000, 0)
    graph, _, encoders = network(link, streams=pairs)
    graph.run()
    assert received(pairs) == data
    assert all(encoder.finished_exchange for encoder in encoders)


def test_a_seeded_run_repeats():
    def run():
        graph, channel, _ = network("symbol", streams=ends(9000, 3000)[1], snr_db=10)
        graph.run()
        return channel.channel_uses

    assert run() == run()


@pytest.mark.parametrize("link", ["symbol", "waveform"])
def test_an_endless_source_is_held_to_the_links_pace(link):
    pairs = [(blocks.null_source(1), blocks.vector_sink_b()) for _ in range(2)]
    graph, _, _ = network(link, streams=pairs)
    with started(graph):
        wait_until(lambda: pairs[1][1].data())
    assert pairs[0][0].nitems_written(0) < len(pairs[1][1].data()) + 300_000


class Valve(gr.sync_block):
    """Passes nothing until it is opened."""

    def __init__(self):
        super().__init__("valve", [np.uint8], [np.uint8])
        self.open = threading.Event()

    def work(self, input_items, output_items):
        if not self.open.wait(0.05):
            return 0
        output_items[0][:] = input_items[0]
        return len(input_items[0])


def test_a_source_that_is_slower_than_patience_is_waited_for():
    (data, pairs), valve = ends(2000, 100), Valve()
    graph, channel, _ = network("symbol", streams=[(valve, pairs[0][1]), pairs[1]], patience=20)
    graph.connect(pairs[0][0], valve)
    with started(graph):
        wait_until(lambda: channel.channel_uses > 100 * 2048)
        valve.open.set()
        graph.wait()
    assert received(pairs) == data


def test_a_sink_that_stands_still_holds_the_other_user_back(monkeypatch):
    monkeypatch.setattr(streams, "_DEPTH", 4096)
    (data, pairs), valve = ends(90_000, 0), Valve()
    graph, channel, encoders = network(
        "symbol", streams=[pairs[0], (pairs[1][0], valve)], patience=50, fading="awgn"
    )
    graph.connect(valve, pairs[1][1])
    with started(graph):
        wait_until(lambda: channel.channel_uses > 1100 * 2048, 150)  # Enough for all of it.
        assert 60_000 < encoders[0]._encoder.acknowledged_bytes < 80_000
        valve.open.set()
        graph.wait()
    assert received(pairs) == data


def test_bytes_in_the_sources_buffer_outlast_a_lock(monkeypatch):
    monkeypatch.setattr(streams, "_DEPTH", 1024)
    data = np.random.default_rng(0).bytes(7000)
    pairs = [(blocks.vector_source_b(list(data), True), blocks.vector_sink_b()) for _ in range(2)]
    graph, channel, _ = network("symbol", streams=pairs)
    with started(graph):
        wait_until(lambda: channel.channel_uses > 10 * 2048)
        graph.lock()
        time.sleep(0.02)
        graph.unlock()
        wait_until(lambda: len(pairs[1][1].data()) > 15_000)
    assert received(pairs)[0][:14_000] == 2 * data


def test_a_dead_link_ends_the_streams_too():
    pairs = [(blocks.null_source(1), blocks.vector_sink_b()) for _ in range(2)]
    graph, _, encoders = network("symbol", streams=pairs, snr_db=-20, patience=20)
    graph.run()
    assert received(pairs) == [b"", b""] and not encoders[0].finished_exchange


@pytest.mark.parametrize("name", ["lattice_encoder", "user_decoder"])
def test_a_stream_and_a_file_are_refused_together(tmp_path, name):
    with pytest.raises(cmf.InputError, match="takes the place of a file"):
        getattr(cmf, name)(file=tmp_path / "file", stream=True)
