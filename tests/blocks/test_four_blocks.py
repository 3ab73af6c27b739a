import contextlib
import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cmf, gr, pdu
from gnuradio.cmf.blocks.pdu import burst_from_pdu, datagram_from_pdu, from_pdu, to_pdu
from gnuradio.cmf.blocks.tap import RecordTap
from gnuradio.cmf.modem.schedule import Schedule
from gnuradio.cmf.protocol import messages as m

from support import wait_until
from wiring import started

GOOD = {
    "lattice_encoder": ("report", m.Report(send_round=7, send_rate=1), "out", m.Codeword),
    "relay_compute": ("in", m.Uplink(7, 1, np.ones(2), np.ones(1024)), "out", m.Equation),
    "relay_selector": ("in", m.Equation(7, 1), "out", m.Flag),
    "user_decoder": ("in", m.Downlink(7, 1, np.ones(1024), np.ones(1)), "report", m.Report),
}


@contextlib.contextmanager
def alone(block, port):
    graph, sink = gr.top_block(), blocks.message_debug()
    graph.msg_connect(block, port, sink, "store")
    with started(graph):
        yield sink


@pytest.mark.parametrize("name", GOOD)
def test_a_block_drops_and_counts_bad_pdus_and_handles_the_next(name, caplog):
    block, (inlet, good, outlet, kind) = getattr(cmf, name)(), GOOD[name]
    metadata, vector = pmt.car(to_pdu(good)), pmt.cdr(to_pdu(good))
    bad = [
        pmt.intern("hello"),
        pmt.cons(pmt.from_long(1), vector),
        pmt.cons(pmt.make_dict(), pmt.init_u8vector(1, [0])),
        pmt.cons(pmt.dict_add(metadata, pmt.intern("rate"), pmt.from_double(np.nan)), vector),
        to_pdu(m.Sync()),
    ]
    with alone(block, outlet) as sink:
        for message in [*bad, to_pdu(good)]:
            block._post(pmt.intern(inlet), message)
        wait_until(sink.num_messages)
        assert sink.num_messages() == 1
    assert from_pdu(sink.get_message(0), kind).round == 7
    assert block.dropped == len(bad)
    assert "rate is nan" in caplog.text


@pytest.mark.parametrize(
    "uplink, cause",
    [
        (m.Uplink(7, 1, np.ones(2), np.ones(1000)), "1024 or 4096 samples, not 1000"),
        (m.Uplink(7, 1, np.ones(3), np.ones(1024)), "expected 2 gains"),
        (m.Uplink(7, 1.2, np.ones(2), np.ones(1024)), "rate must be one of"),
    ],
)
def test_an_uplink_that_fits_no_code_is_answered_with_silence(uplink, cause, caplog):
    block = cmf.relay_compute()
    with alone(block, "out") as sink:
        block._post(pmt.intern("in"), to_pdu(uplink))
        wait_until(lambda: block.dropped and cause in caplog.text)
        wait_until(sink.num_messages)
    assert from_pdu(sink.get_message(0), m.Equation).symbols.size == 0


@pytest.mark.parametrize(
    "name, arguments, cause",
    [
        ("lattice_encoder", {"rate": 1.2}, "rate"),
        ("lattice_encoder", {"file": "/no/such/file"}, "No such file"),
        ("lattice_encoder", {"queue_depth": 10**6}, "queue_depth"),
        ("user_decoder", {"user": 2}, "user"),
        ("relay_compute", {"front_end": "best"}, "front_end"),
        ("relay_selector", {"relay": 2}, "relay"),
        ("fading_channel", {"relays": 0}, "relays"),
        ("fading_channel", {"snr_db": np.nan}, "snr"),
        ("fading_channel", {"gains": [np.inf, 1]}, "gains"),
        ("simulated_air", {"ppm": -1}, "ppm"),
        ("user_node", {"back_off_db": -3}, "back_off_db"),
    ],
)
def test_bad_parameters_are_named(name, arguments, cause):
    with pytest.raises(cmf.InputError, match=cause):
        getattr(cmf, name)(**arguments)


def test_a_node_will_not_write_over_the_file_that_it_sends(tmp_path):
    (tmp_path / "file").write_text("precious")
    with pytest.raises(cmf.InputError, match="overwrite"):
        cmf.user_node(send_file=tmp_path / "file", receive_file=tmp_path / "file")


def test_datagrams_cross_fixed_gains_after_their_source_has_ended():
    graph, sink = gr.top_block(), blocks.message_debug()
    channel = cmf.fading_channel(1, fading="fixed", gains=[1, 1j], rounds_per_second=500)
    compute, selector = cmf.relay_compute(), cmf.relay_selector(0, 1)
    users = [(cmf.lattice_encoder(user), cmf.user_decoder(user)) for user in range(2)]
    for user, (encoder, decoder) in enumerate(users):
        graph.msg_connect(channel, f"user{user}", decoder, "in")
        graph.msg_connect(decoder, "report", encoder, "report")
        graph.msg_connect(encoder, "out", decoder, "own")
        graph.msg_connect(encoder, "out", channel, f"user{user}")
    graph.msg_connect(channel, "relay0", compute, "in")
    graph.msg_connect(compute, "out", selector, "in")
    graph.msg_connect(channel, "flags0", selector, "flags")
    graph.msg_connect(selector, "out", channel, "relay0")
    data = np.random.default_rng(0).bytes(6000)
    to_pdus = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
    tagger = blocks.stream_to_tagged_stream(1, 1, 300, "length")
    graph.connect(blocks.vector_source_b(list(data)), tagger, to_pdus)
    graph.msg_connect(to_pdus, "pdus", users[0][0], "in")
    graph.msg_connect(users[1][1], "out", sink, "store")
    with started(graph):
        wait_until(lambda: sink.num_messages() == 20)
    assert b"".join(datagram_from_pdu(sink.get_message(i)) for i in range(20)) == data


def test_a_channel_with_a_loose_port_says_so_and_ends(caplog):
    graph, channel, compute = gr.top_block(), cmf.fading_channel(1), cmf.relay_compute()
    graph.msg_connect(channel, "relay0", compute, "in")
    graph.run()
    assert "lead nowhere: user0, user1, flags0" in caplog.text


def test_a_relay_on_a_plain_stream_sends_timed_beacons_and_ends_with_it():
    graph, relay, sink = gr.top_block(), cmf.relay_node(), blocks.message_debug()
    graph.connect(blocks.null_source(8), blocks.head(8, 400_000), relay)
    graph.msg_connect(relay, "bursts", sink, "store")
    graph.run()
    times = [burst_from_pdu(sink.get_message(i), 1e6).time for i in range(8)]
    assert np.gcd.reduce(np.diff(times)) == 4 * Schedule(cmf.Settings()).period


def test_thread_local_data_outlives_a_handler_call():
    local, counts = threading.local(), []

    def count(record):
        local.calls = getattr(local, "calls", 0) + 1
        counts.append(local.calls)

    graph, tap, decoder = gr.top_block(), RecordTap(count), cmf.user_decoder()
    graph.msg_connect(decoder, "log", tap, "in")
    with started(graph):
        for round in range(3):
            decoder._post(pmt.intern("in"), to_pdu(m.Downlink(round, 1)))
        wait_until(lambda: len(counts) == 3)
    assert counts == [1, 2, 3]
