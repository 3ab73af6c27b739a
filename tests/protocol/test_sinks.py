"""The file that a user receives, from its scratch name to its own."""

import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio.cmf import InputError, RunError
from gnuradio.cmf.protocol.computer import Computer
from gnuradio.cmf.protocol.decoder import UserDecoder
from gnuradio.cmf.protocol.encoder import UserEncoder
from gnuradio.cmf.protocol.messages import Status
from gnuradio.cmf.protocol.nodes import Relay, User
from gnuradio.cmf.protocol.race import Selector
from gnuradio.cmf.protocol.sinks import WholeFile
from gnuradio.cmf.protocol.sources import open_source
from gnuradio.cmf.protocol.traffic import Incoming, Outgoing
from gnuradio.cmf.simulation.symbol_link import SymbolLink

from support import powers


class Kept:
    def __init__(self):
        self.full, self.pieces, self.ended = False, [], False

    def write(self, position, data):
        self.pieces.append((position, data))

    def end(self):
        self.ended = True


def open_files():
    return len(list(Path("/proc/self/fd").iterdir()))


def test_a_hidden_file_leaves_nothing_behind_yet_can_go_on(tmp_path):
    file = WholeFile(tmp_path / "copy")
    file.hide()
    file.write(0, b"before ")
    file.hide()
    assert not any(tmp_path.iterdir())
    file.write(7, b"after")
    file.end()
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"before after"]


@pytest.mark.parametrize("ended", [False, True])
def test_a_file_that_is_discarded_or_ended_is_closed_and_starts_afresh(tmp_path, ended):
    file, descriptors = WholeFile(tmp_path / "copy"), open_files()
    file.write(0, b"old")
    file.end() if ended else file.discard()
    assert open_files() <= descriptors
    file.write(0, b"new")
    file.end()
    assert (tmp_path / "copy").read_bytes() == b"new"


def test_a_file_that_nobody_holds_any_more_is_removed(tmp_path):
    WholeFile(tmp_path / "copy").write(0, b"abandoned")
    assert not any(tmp_path.iterdir())


def test_a_directory_is_refused_before_anything_comes(tmp_path):
    with pytest.raises(InputError, match="directory"):
        WholeFile(tmp_path)


def test_a_full_disk_fails_the_file_and_leaves_nothing(tmp_path, disk_with_room_for):
    file = WholeFile(tmp_path / "copy")
    with disk_with_room_for(10):
        file.write(0, bytes(100))
        with pytest.raises(RunError, match="cannot write"):
            file.end()
        file.discard()
    assert not any(tmp_path.iterdir())


def test_a_sink_is_told_each_pieces_place_and_goes_back_to_0_at_a_restart(tmp_path):
    (tmp_path / "sent").write_bytes(bytes(10_000))
    stream, sink = b"".join(iter(Outgoing(tmp_path / "sent", 1).read, b"")), Kept()
    incoming = Incoming(sink, print)
    for _ in range(2):
        assert not incoming.has_file and incoming.write(stream) == 10_000 and incoming.has_file
        incoming.restart()
    assert [position for position, _ in sink.pieces] == [0, len(sink.pieces[0][1])] * 2
    assert sink.ended


def test_a_stream_is_full_when_its_sink_is():
    sink = Kept()
    assert not Incoming(None, print).full and not Incoming(sink, print).full
    sink.full = True
    assert Incoming(sink, print).full


def test_a_pipe_that_may_not_be_read_is_refused(tmp_path, monkeypatch):
    os.mkfifo(tmp_path / "pipe")
    monkeypatch.setattr(os, "access", lambda *_: False)  # Root may read anything.
    with pytest.raises(InputError, match="Permission denied"):
        open_source(tmp_path / "pipe")


def test_a_pipe_is_closed_with_its_source(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    open_source(tmp_path / "pipe")
    with pytest.raises(OSError, match="No such device"):  # It has no reader.
        os.open(tmp_path / "pipe", os.O_WRONLY | os.O_NONBLOCK)


def test_while_its_sink_is_full_a_user_acknowledges_the_round_but_none_of_its_bytes(tmp_path):
    (tmp_path / "sent").write_bytes(bytes(1000))
    sink, sender = Kept(), UserEncoder(0, file=tmp_path / "sent", patience=5, seed=0)
    users = [User(sender, UserDecoder(0)), User(UserEncoder(1, seed=0), UserDecoder(1, file=sink))]
    relay = Relay(Computer(), Selector(0, 1))
    link = SymbolLink("m-cmf", users, [relay], powers(25), np.random.default_rng(0))
    for full in (True, False):
        sink.full = full
        assert (sender.acknowledged_bytes, sender.status) == (0, Status.RUNNING)
        for _ in range(20):
            link.play_round(np.ones((1, 2)))
    assert sink.ended and sink.pieces == [(0, bytes(1000))]
