import zlib

import numpy as np
import pytest
from gnuradio.cmf import InputError
from gnuradio.cmf.lattice import LatticeCode
from gnuradio.cmf.protocol import feedback, frame
from gnuradio.cmf.protocol.frame import FileState, Header
from hypothesis import given
from hypothesis import strategies as st

CODE = LatticeCode()
headers = st.builds(
    Header,
    st.sampled_from(FileState),
    st.integers(1, 0xFFFF),
    st.integers(0, 0xFFFF),
    st.integers(0, 2**24 - 1),
    st.integers(0, frame.capacity(CODE)),
    st.integers(0, 2**24 - 1),
    st.integers(0, 255),
    st.integers(0, 0xFFFF),
)
HEADER = Header(FileState.SENDING, 0x0102, 0x0304, 0x050607, 3, 0x08090A, 0x0B, 0x0C0D)


def test_version_1_header_keeps_its_bytes():
    assert HEADER.pack() == bytes.fromhex("11 0102 0304 050607 0003 08090a 0b 0c0d")


@given(headers, st.integers(0, 1), st.integers(0, 10**9))
def test_frames_come_back_whole(header, user, round):
    data = bytes(range(header.length))
    message = frame.build(CODE, user, round, header, data)
    assert frame.parse(CODE, user, round, message) == (header, data)


def test_a_stale_reflected_or_damaged_frame_is_refused():
    message = frame.build(CODE, 0, 7, HEADER, b"abc")
    assert frame.parse(CODE, 0, 8, message) is None
    assert frame.parse(CODE, 1, 7, message) is None
    for index in range(2, CODE.k):
        damaged = message.copy()
        damaged[index] = (damaged[index] + 1) % CODE.p
        assert frame.parse(CODE, 0, 7, damaged) in (None, (HEADER, b"abc"))


@given(st.binary(min_size=16, max_size=16), st.sampled_from([0x10, 0x11, 0x13, 0x21]))
def test_absurd_fields_under_a_valid_crc_parse_or_are_named(raw, first):
    body = (bytes([first]) + raw[1:]).ljust(CODE.payload_bytes - 4, b"x")
    message = np.concatenate([[1, 0], CODE.pack(body + zlib.crc32(body, 5).to_bytes(4, "big"))])
    session, length = int.from_bytes(raw[1:3], "big"), int.from_bytes(raw[8:10], "big")
    if first in (0x10, 0x11) and session and length <= frame.capacity(CODE):
        assert frame.parse(CODE, 0, 5, message)[1] == b"x" * length
    else:
        with pytest.raises(InputError, match="the frame"):
            frame.parse(CODE, 0, 5, message)


@given(st.floats(0.06, 1.99), st.floats(0.06, 1.99), st.floats(-4, 4), st.floats(-4, 4))
def test_feedback_is_close_and_never_louder(first, second, phase, common):
    weights = np.array([first, second * np.exp(1j * phase)]) * np.exp(1j * common)
    heard = feedback.weights_of(feedback.quantise(weights))
    assert np.all(np.abs(heard) <= np.abs(weights) * (1 + 1e-6))
    assert heard[1] / heard[0] == pytest.approx(weights[1] / weights[0], rel=0.02)


@given(st.integers(0, 2**24 - 1))
def test_every_feedback_word_means_its_weights(word):
    assert feedback.quantise(feedback.weights_of(word)) == word


def test_full_power_is_exact_and_other_words_are_refused():
    assert feedback.weights_of(feedback.FULL_POWER).tolist() == [1, 1]
    with pytest.raises(InputError, match="feedback"):
        feedback.weights_of(1 << 24)


def test_weights_beyond_the_feedbacks_range_get_its_ends():
    assert feedback.quantise(np.array([1e-9, 99])) == 0xFF0000


def test_a_header_of_another_size_or_version_is_refused():
    with pytest.raises(InputError, match="not 15"):
        Header.parse(HEADER.pack()[1:])
    with pytest.raises(InputError, match="version 15"):
        Header.parse(b"\xf1" + HEADER.pack()[1:])
