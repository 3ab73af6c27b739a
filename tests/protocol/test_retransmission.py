import collections

import numpy as np
import pytest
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


def sender_of(size):
    pieces = iter([bytes(size)])
    return Sender(lambda: next(pieces, b""))


def spans(sender, rounds, room=10):
    segments = (sender.segment(round, room) for round in rounds)
    return [(start, start + len(data)) for start, data in segments]


def test_lost_ranges_go_first_and_are_cut_to_the_room():
    sender = sender_of(100)
    spans(sender, range(4))
    sender.acknowledge(10, 2, 0b101)  # Round 1 is lost, and round 3 is still under way.
    assert spans(sender, range(4, 7), room=6) == [(10, 16), (16, 20), (40, 46)]


@pytest.mark.parametrize("age, next_span", [(15, (20, 30)), (16, (10, 20))])
def test_a_round_older_than_the_history_counts_as_lost(age, next_span):
    sender = sender_of(100)
    spans(sender, [0, 40])
    sender.acknowledge(0, 40 + age, 2**64 - 1)
    assert spans(sender, [60, 61])[1] == next_span


def test_idle_rounds_repeat_the_oldest_bytes_that_are_still_unacknowledged():
    sender = sender_of(30)
    spans(sender, range(3))
    sender.acknowledge(14, -1, 0)
    assert spans(sender, range(3, 6)) == [(14, 20), (20, 30), (14, 20)]
    sender.acknowledge(30, -1, 0)
    assert spans(sender, [6]) == [(30, 30)]


def test_the_history_has_a_bit_for_each_of_the_last_sixteen_rounds():
    receiver = Receiver()
    assert receiver.history(0) == 0
    for round in (100, 101, 103):
        receiver.accept(round, 0, b"")
    assert [receiver.history(round) for round in (102, 103, 104, 118, 119)] == [
        *(0, 0b1101, 0b11010, 0x8000, 0)
    ]


def test_overlapping_segments_give_each_byte_once():
    receiver = Receiver()
    segments = [(4, b"efg"), (0, b"ab"), (1, b"bc"), (0, b"a"), (3, b"de")]
    assert [receiver.accept(0, *each) for each in segments] == [b"", b"ab", b"c", b"", b"defg"]


def test_the_window_is_used_to_its_last_byte():
    receiver = Receiver()
    receiver.accept(0, WINDOW - 1, b"z")
    receiver.accept(1, WINDOW, b"!")
    assert receiver.accept(2, 0, bytes(WINDOW - 1))[-2:] == b"\0z"


def test_the_loss_of_the_newest_round_is_noticed_at_once():
    sender = sender_of(100)
    spans(sender, range(2))
    sender.acknowledge(10, 1, 0b10)
    assert spans(sender, [2]) == [(10, 20)]


def test_the_count_is_believed_over_a_history_that_says_all_came():
    sender = sender_of(100)
    spans(sender, range(3))
    sender.acknowledge(10, 2, 0b111)
    assert spans(sender, [3]) == [(10, 20)]
    sender.acknowledge(31, 3, 1)  # Only 30 bytes were ever sent.
    assert sender.acknowledged == 10
