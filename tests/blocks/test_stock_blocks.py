"""GNU Radio's own blocks between the simulated air and a node."""

import pytest
from gnuradio import blocks, channels, cmf, filter, gr, pdu
from gnuradio.cmf.blocks import stall
from gnuradio.cmf.blocks.tap import RecordTap

from support import random_files, wait_until
from wiring import network, started


def impulse(length):
    return [1] + [0] * (length - 1)


class Echo(gr.hier_block2):
    """Two paths that join again, and so bring each tag twice."""

    def __init__(self):
        super().__init__("echo", gr.io_signature(1, 1, 8), gr.io_signature(1, 1, 8))
        total = blocks.add_cc()
        self.connect(self, total, self)
        self.connect(self, blocks.delay(8, 1), blocks.multiply_const_cc(0.1), (total, 1))


def late_filter():
    block = filter.fft_filter_ccc(1, impulse(501)[::-1])
    block.declare_sample_delay(500)
    return [block]


HOLDERS = {
    "delayed tags": late_filter,
    "channel model": lambda: [channels.channel_model(1e-4, 0, 1, [1], 1)],
    "FFT filter": lambda: [filter.fft_filter_ccc(1, impulse(1100))],
    "delay": lambda: [blocks.delay(8, 2500)],
    "vectors": lambda: [blocks.stream_to_vector(8, 2048), blocks.vector_to_stream(8, 2048)],
    "echo": lambda: [Echo()],
}


def exchange(directory, before, most_items=10_000_000):
    files, records = random_files(directory, 1500, 1000), []
    copies = [file.with_suffix(".copy") for file in files]
    tap = RecordTap(records.append)
    graph, air, _ = network("waveform", files, copies, before=lambda node: before(), log=tap)
    graph.run(most_items)
    assert [copy.read_bytes() for copy in copies] == [file.read_bytes() for file in files]
    assert air._air.late_bursts == 0
    return air.channel_uses, sorted(repr(record) for record in records if record.round < 30)


@pytest.mark.parametrize("name", HOLDERS)
def test_files_cross_a_block_that_holds_samples_back(tmp_path, name):
    exchange(tmp_path, HOLDERS[name])


def test_a_seeded_run_repeats_however_the_samples_are_cut(tmp_path):
    first = exchange(tmp_path, list)
    assert len(first[1]) > 20
    assert exchange(tmp_path, list, most_items=700) == first
    assert exchange(tmp_path, HOLDERS["vectors"]) == first


def untagged():
    block = blocks.copy(8)
    block.set_tag_propagation_policy(gr.TPP_DONT)
    return block


@pytest.fixture
def impatience(monkeypatch):
    monkeypatch.setattr(stall, "_LONG", 8)


@pytest.mark.parametrize("block", [untagged, lambda: filter.fft_filter_ccc(1, impulse(5000))])
def test_a_stall_is_named_and_ends_the_flowgraph(block, caplog, impatience):
    graph, _, _ = network("waveform", before=lambda node: [block()] if node == 1 else [])
    graph.run()
    assert "nothing more comes back at user1. " in caplog.records[-1].message
    assert "hold back at most" in caplog.text


def test_a_second_reader_that_takes_nothing_is_named(caplog, impatience):
    graph, air, _ = network("waveform")
    total = blocks.add_cc()
    graph.connect((air, 0), total, blocks.null_sink(8))
    graph.connect(pdu.pdu_to_tagged_stream(gr.types.complex_t, "length"), (total, 1))
    with started(graph):
        wait_until(lambda: "takes no more samples" in caplog.text)


@pytest.mark.parametrize(
    "wired, complaint", [(True, "the encoder does not answer"), (False, "wired to the answers")]
)
def test_an_answer_that_never_comes_is_named(caplog, impatience, wired, complaint):
    graph, modem = gr.top_block(), cmf.user_modem()
    graph.connect(blocks.null_source(8), modem)
    if wired:
        graph.msg_connect(cmf.lattice_encoder(), "out", modem, "answers")
    with started(graph):
        wait_until(lambda: complaint in caplog.text)
