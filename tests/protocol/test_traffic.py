import contextlib

import pytest
from gnuradio.cmf import InputError, RunError
from gnuradio.cmf.protocol.traffic import MAX_DATAGRAM, Incoming, Outgoing
from hypothesis import given
from hypothesis import strategies as st

from support import random_files


def drain(outgoing):
    return b"".join(iter(outgoing.read, b""))


@given(st.lists(st.binary(max_size=300), max_size=20), st.integers(1, 200))
def test_datagrams_keep_their_bounds_however_the_stream_is_cut(datagrams, cut):
    outgoing, got = Outgoing(None, 20), []
    for datagram in datagrams:
        outgoing.put(datagram)
    stream, incoming = drain(outgoing), Incoming(None, got.append)
    for start in range(0, len(stream), cut):
        incoming.write(stream[start : start + cut])
    assert got == datagrams


def test_limits_are_named():
    outgoing = Outgoing(None, 1)
    with pytest.raises(InputError, match="limit is 65535"):
        outgoing.put(bytes(MAX_DATAGRAM + 1))
    outgoing.put(bytes(MAX_DATAGRAM))
    with pytest.raises(InputError, match="queue is full"):
        outgoing.put(b"x")


def test_a_file_has_its_name_only_when_whole(tmp_path):
    (source,) = random_files(tmp_path, 20_000)
    stream, target = drain(Outgoing(source, 1)), tmp_path / "out" / "copy"
    incoming = Incoming(target, print)
    incoming.write(stream[:-1])
    assert not target.exists()
    incoming.write(stream[-1:])
    assert target.read_bytes() == source.read_bytes()
    assert list(target.parent.iterdir()) == [target]


def test_a_wrong_byte_stops_the_file(tmp_path):
    (source,) = random_files(tmp_path, 1000)
    stream = bytearray(drain(Outgoing(source, 1)))
    stream[500] ^= 1
    with (
        contextlib.closing(Incoming(tmp_path / "copy", print)) as incoming,
        pytest.raises(RunError, match="checksum"),
    ):
        incoming.write(stream)
    assert list(tmp_path.iterdir()) == [source]


def test_a_file_that_changes_under_way_is_not_sent_half_and_half(tmp_path):
    (source,) = random_files(tmp_path, 20_000)
    outgoing = Outgoing(source, 1)
    outgoing.read()
    source.write_bytes(bytes(30_000))
    with pytest.raises(RunError, match="changed"):
        outgoing.read()


@given(st.binary(max_size=200))
def test_a_garbled_stream_gives_only_bytes_that_are_in_it(stream):
    got = []
    with contextlib.suppress(RunError):
        Incoming(None, got.append).write(stream)
    assert all(datagram in stream for datagram in got)
