import contextlib
import os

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


def test_a_file_that_cannot_be_read_is_refused_at_once(tmp_path):
    with pytest.raises(InputError, match="it is a directory"):
        Outgoing(tmp_path, 1)


def test_the_stream_is_exhausted_when_both_the_file_and_the_queue_are(tmp_path):
    outgoing = Outgoing(random_files(tmp_path, 10)[0], 1)
    assert not outgoing.exhausted
    drain(outgoing)
    assert outgoing.exhausted
    outgoing.put(b"more")
    assert not outgoing.exhausted


def test_each_byte_of_a_file_is_counted_as_it_comes(tmp_path):
    stream = drain(Outgoing(random_files(tmp_path, 9000)[0], 1))
    incoming = Incoming(tmp_path / "copy", print)
    parts = stream[:7], stream[7:9], stream[9:]
    assert [incoming.write(part) for part in parts] == [4, 2, 8994]


def test_a_restart_discards_what_had_come(tmp_path):
    (source,) = random_files(tmp_path, 10)
    stream, incoming = drain(Outgoing(source, 1)), Incoming(tmp_path / "copy", print)
    incoming.write(stream[:-1])
    incoming.restart()
    incoming.write(stream)
    assert (tmp_path / "copy").read_bytes() == source.read_bytes()


def test_traffic_of_an_unknown_kind_is_not_stored(tmp_path):
    with pytest.raises(RunError, match="unknown kind 200"):
        Incoming(tmp_path / "copy", print).write(bytes([200, 0, 1, 7]))


def test_an_empty_datagram_is_delivered_without_waiting_for_more():
    outgoing, got = Outgoing(None, 1), []
    outgoing.put(b"")
    Incoming(None, got.append).write(drain(outgoing))
    assert got == [b""]


def test_a_file_that_nobody_expects_is_a_failure(tmp_path):
    stream = drain(Outgoing(random_files(tmp_path, 10)[0], 1))
    with pytest.raises(RunError, match="given none to write"):
        Incoming(None, print).write(stream)


def test_a_file_is_on_the_disk_before_it_gets_its_name(tmp_path, monkeypatch):
    stream, target, synced = drain(Outgoing(random_files(tmp_path, 10)[0], 1)), tmp_path / "c", []
    monkeypatch.setattr(
        os, "fsync", lambda fd: synced.append((os.fstat(fd).st_size, target.exists()))
    )
    Incoming(target, print).write(stream)
    assert synced == [(10, False)]
