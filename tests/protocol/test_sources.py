"""Pipes as the file to send, and what is acknowledged when the bytes cannot be stored."""

import os

import numpy as np
import pytest
from gnuradio.cmf import InputError, RunError
from gnuradio.cmf.protocol.computer import Computer
from gnuradio.cmf.protocol.decoder import UserDecoder
from gnuradio.cmf.protocol.encoder import UserEncoder
from gnuradio.cmf.protocol.messages import Downlink, Status
from gnuradio.cmf.protocol.nodes import Relay, User
from gnuradio.cmf.protocol.race import Selector
from gnuradio.cmf.protocol.sources import check_readable, open_source
from gnuradio.cmf.simulation.symbol_link import SymbolLink

from support import powers, random_files


def one_way(sent, copy):
    users = [
        User(UserEncoder(0, file=sent, patience=20, seed=0), UserDecoder(0)),
        User(UserEncoder(1, patience=20, seed=0), UserDecoder(1, file=copy)),
    ]
    relay = Relay(Computer(), Selector(0, 1))
    return users, SymbolLink("m-cmf", users, [relay], powers(25), np.random.default_rng(0))


def play(link, rounds):
    for _ in range(rounds):
        if link.status == Status.RUNNING:
            link.play_round(np.ones((1, 2)))


def test_a_named_pipe_crosses_though_its_writer_comes_late_and_dawdles(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    _, link = one_way(tmp_path / "pipe", tmp_path / "copy")
    play(link, 30)
    with (tmp_path / "pipe").open("wb", buffering=0) as writer:
        for piece in (b"first", b"second"):
            writer.write(piece)
            play(link, 30)
        assert link.status == Status.RUNNING and not (tmp_path / "copy").exists()
    play(link, 30)
    assert link.status == Status.FINISHED and (tmp_path / "copy").read_bytes() == b"firstsecond"


@pytest.mark.parametrize("data", [b"", b"all of it"])
def test_a_pipe_whose_writer_has_gone_is_read_to_its_end(tmp_path, data):
    reading, writing = os.pipe()
    os.write(writing, data)
    os.close(writing)
    source = open_source(tmp_path / f"/dev/fd/{reading}")
    os.close(reading)
    assert source.read(0, 100) == data
    assert source.read(len(data), 100) == b""


def test_a_pipe_is_not_sent_from_its_middle_to_a_user_that_restarted(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    source = open_source(tmp_path / "pipe")
    (tmp_path / "pipe").write_bytes(b"abcd")
    assert source.read(0, 2) == b"ab"
    with pytest.raises(RunError, match="cannot go back to its start"):
        source.read(0, 2)


def test_a_device_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a regular file or a pipe"):
        open_source(tmp_path / "/dev/zero")


def test_bytes_that_could_not_be_stored_are_not_acknowledged(tmp_path):
    (sent,) = random_files(tmp_path, 300)
    (sender, receiver), link = one_way(sent, tmp_path / "copy")
    (tmp_path / "copy").mkdir()  # So only the last step fails, which gives the file its name.
    play(link, 30)
    assert "cannot write" in receiver.decoder.failure
    for _ in range(5):  # On the air, a user that has failed goes on sending for a while.
        link.play_round(np.ones((1, 2)))
    whole = 3 + 300 + 3 + 32  # The piece and the checksum, each with its prefix.
    assert 0 < receiver.decoder.report(Downlink()).received < whole
    assert 0 < sender.encoder.acknowledged_bytes < whole
    assert sender.encoder.status != Status.FINISHED


def test_a_missing_file_is_refused_before_anything_is_sent(tmp_path):
    with pytest.raises(InputError, match="absent: No such file"):
        check_readable(tmp_path / "absent")
