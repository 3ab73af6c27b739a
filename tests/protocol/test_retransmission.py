import collections

import numpy as np
from gnuradio.cmf.protocol.frame import OFFSET_MODULUS
from gnuradio.cmf.protocol.retransmission import WINDOW, Receiver, Sender
from hypothesis import given
from hypothesis import strategies as st


def transfer(data, loss, delay, rooms, seed, start=0):
    """Segments and acknowledgements each take ``delay`` rounds. Returns the bytes and rounds."""
    rng, pieces = np.random.default_rng(seed), iter([data])
    sender, receiver = Sender(lambda: next(pieces, b"")), Receiver()
    sender.acknowledged = sender._sent = receiver.received = start
    segments, acks = (collections.deque([None] * delay) for _ in range(2))
    out, round = b"", 0
    while sender.acknowledged < start + len(data):
        offset, part = sender.segment(round, int(rng.choice(rooms)))
        segments.append((round, offset % OFFSET_MODULUS, part))
        if (segment := segments.popleft()) and rng.random() >= loss:
            out += receiver.accept(*segment)
        newest = round - delay
        acks.append((receiver.received % OFFSET_MODULUS, newest, receiver.history(newest)))
        if (ack := acks.popleft()) and rng.random() >= loss:
            sender.acknowledge(*ack)
        round += 1
    return out, round


@given(
    st.integers(0, 5000),
    st.floats(0, 0.8),
    st.integers(0, 30),
    st.lists(st.integers(10, 500), min_size=1, max_size=3),
    st.integers(0, 1000),
    st.sampled_from([0, OFFSET_MODULUS - 1000]),
)
def test_every_byte_arrives_once_and_in_order(size, loss, delay, rooms, seed, start):
    data = np.random.default_rng(seed).bytes(size)
    assert transfer(data, loss, delay, rooms, seed, start)[0] == data


def test_only_what_was_lost_is_repeated():
    _, rounds = transfer(bytes(200_000), loss=0.2, delay=10, rooms=[100], seed=0)
    assert rounds < 1.06 * 2000 / 0.8


def test_the_sender_stops_at_the_window():
    sender = Sender(lambda: bytes(1000))
    assert max(sender.segment(round, 1000)[0] for round in range(1000)) < WINDOW


@given(st.integers(101, OFFSET_MODULUS - 1))
def test_an_acknowledgement_of_unsent_bytes_is_ignored(count):
    sender = Sender(lambda: bytes(100))
    sender.segment(0, 100)
    sender.acknowledge(count, 0, 0xFFFF)
    assert sender.acknowledged == 0


@given(st.integers(1, OFFSET_MODULUS - 4))
def test_a_stray_offset_delivers_nothing_and_stays_in_the_window(offset):
    receiver = Receiver()
    assert receiver.accept(0, offset, b"abc") == b""
    assert len(receiver._buffer) <= WINDOW
