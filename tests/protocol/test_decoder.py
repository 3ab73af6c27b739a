"""The receiving half alone, given broadcasts that are made by hand."""

import dataclasses

import numpy as np
import pytest
from gnuradio.cmf import InputError
from gnuradio.cmf.protocol import frame
from gnuradio.cmf.protocol.decoder import UserDecoder
from gnuradio.cmf.protocol.frame import FileState, Header
from gnuradio.cmf.protocol.messages import Codeword, Downlink
from gnuradio.cmf.protocol.shapes import code_of
from gnuradio.cmf.protocol.traffic import Outgoing
from gnuradio.cmf.rounds import RELAY, round_dither

from support import random_files

CODE = code_of(1, "short")
OWN, PEER = 5, 77


def stream_of(*datagrams, file=None):
    outgoing = Outgoing(file, 9)
    for datagram in datagrams:
        outgoing.put(datagram)
    return b"".join(iter(outgoing.read, b""))


def encode(message, sender, round):
    return CODE.encode(message, round_dither(CODE, sender, round))


class Listener:
    def __init__(self, user=0, scheme="m-cmf", file=None):
        self.user, self.round, self.delivered, self.records = user, 0, [], []
        self.decoder = UserDecoder(
            user, scheme, file, deliver=self.delivered.append, log=self.records.append
        )

    def messages(self, data=b"", **changes):
        """Start a round. Returns this user's message and the other's."""
        self.round += 1
        header = Header(FileState.NONE, PEER, OWN, 0, len(data), 0, 0, 0)
        self.header = dataclasses.replace(header, **changes)
        own = frame.build(CODE, self.user, self.round, header, b"own")
        self.own = Codeword(self.round, 1, encode(own, self.user, self.round), session=OWN)
        return own, frame.build(CODE, 1 - self.user, self.round, self.header, data)

    def broadcast(self, data=b"", **changes):
        symbols = encode(CODE.combine((1, 1), *self.messages(data, **changes)), RELAY, self.round)
        return Downlink(self.round, 1, 10 * symbols, np.array([10], np.complex64))

    def hear(self, data=b"", **changes):
        downlink = self.broadcast(data, **changes)
        self.decoder.remember(self.own)
        return self.decoder.decode(downlink)


@pytest.mark.parametrize(
    "arguments, told", [((-1,), "user"), ((2,), "user"), ((0, "nonsense"), "scheme")]
)
def test_bad_arguments_are_named(arguments, told):
    with pytest.raises(InputError, match=told):
        UserDecoder(*arguments)


def test_the_links_request_is_passed_on_before_anything_is_heard():
    report = UserDecoder(0).decode(Downlink(send_round=4, send_rate=2, feedback=9))
    assert (report.round, report.send_round, report.send_rate, report.feedback) == (None, 4, 2, 9)
    assert (report.header, report.peer, report.received, report.history) == (b"", 0, 0, 0)
    assert not (report.expects_file or report.has_file or report.failed)


@pytest.mark.parametrize("user", [0, 1])
def test_a_frame_is_delivered_acknowledged_and_logged(user):
    listener, data = Listener(user), stream_of(b"hello")
    downlink = dataclasses.replace(listener.broadcast(data), carrier_offset=3.0)
    listener.decoder.remember(listener.own)
    report, (record,) = listener.decoder.decode(downlink), listener.records
    assert listener.delivered == [b"hello"]
    assert (report.header, report.peer) == (listener.header.pack(), PEER)
    assert (report.received, report.history) == (len(data), 1)
    assert (record.user, record.sent, record.received) == (user, True, True)
    assert (record.delivered_bytes, record.carrier_offset) == (5, 3.0)
    assert record.snr_db == pytest.approx(20)
    assert not listener.decoder.decode(downlink).header  # Its own codeword is spent.


@pytest.mark.parametrize("shape", [(CODE.n, 1), (2,), (CODE.n, 2)])
def test_gains_may_vary_and_may_name_a_second_relay(shape):
    listener, gains = Listener(), np.zeros(shape, np.complex64)
    gains[..., 0] = 10
    downlink = dataclasses.replace(listener.broadcast(), gains=gains.ravel())
    listener.decoder.remember(listener.own)
    assert listener.decoder.decode(downlink).header
    assert listener.records[0].snr_db == pytest.approx(20)


@pytest.mark.parametrize("user", [0, 1])
def test_under_af_the_snr_is_that_of_the_other_user(user):
    listener, gains = Listener(user, "af"), np.array([100, 100], np.complex64)
    gains[1 - user] = 10
    other = encode(listener.messages()[1], 1 - user, 1)
    listener.decoder.remember(listener.own)
    assert listener.decoder.decode(
        Downlink(1, 1, 100 * listener.own.symbols + 10 * other, gains)
    ).header
    assert listener.records[0].snr_db == pytest.approx(20)


@pytest.mark.parametrize(
    "own",
    [{"round": None}, {"symbols": np.zeros(0)}, {"rate": 2}, {"symbols": np.zeros(4 * CODE.n)}],
)
def test_a_broadcast_is_of_no_use_without_the_codeword_that_went_into_it(own):
    listener = Listener()
    downlink = listener.broadcast()
    listener.decoder.remember(dataclasses.replace(listener.own, **own))
    assert not listener.decoder.decode(downlink).header
    assert not listener.records[0].received


def test_a_codeword_of_no_code_is_refused():
    with pytest.raises(InputError, match="expected 1024 or 4096 samples, not 7"):
        UserDecoder(0).remember(Codeword(0, 1, np.ones(7)))


def test_data_for_an_earlier_session_of_ours_is_not_taken():
    listener = Listener()
    report = listener.hear(stream_of(b"stale"), peer=OWN + 1)
    assert (report.peer, report.received, listener.records[0].delivered_bytes) == (PEER, 0, 0)
    listener.hear(stream_of(b"fresh"), peer=0)
    assert listener.delivered == [b"fresh"]


def test_a_peers_restart_begins_a_new_stream():
    listener = Listener()
    listener.hear(stream_of(b"cut short")[:6])
    listener.hear(stream_of(b"whole"), session=PEER + 1)
    assert listener.delivered == [b"whole"]


def test_absurd_frames_are_counted_and_told_of_once(caplog):
    listener = Listener()
    listener.hear(length=60_000)
    assert len(caplog.records) == 1
    listener.hear(length=60_000)
    assert (listener.decoder.absurd_frames, len(caplog.records)) == (2, 1)


def test_bytes_that_could_not_be_stored_are_not_acknowledged(tmp_path):
    data, directory = stream_of(file=random_files(tmp_path, 20)[0]), tmp_path / "gone"
    listener = Listener(file=directory / "copy")
    assert listener.hear(data[:2]).received == 2
    directory.rmdir()
    report = listener.hear(data[2:], offset=2)
    assert report.failed and (report.received, listener.records[-1].delivered_bytes) == (2, 0)
    directory.mkdir()
    assert listener.hear(data[2:], offset=2).received == 2
    assert "cannot write" in listener.decoder.failure and not any(directory.iterdir())


def test_a_failure_leaves_no_partial_file(tmp_path):
    data, directory = stream_of(file=random_files(tmp_path, 20)[0]), tmp_path / "out"
    listener = Listener(file=directory / "copy")
    report = listener.hear(data[:-1])
    assert report.expects_file and not report.has_file and any(directory.iterdir())
    listener.decoder.fail("enough")
    assert not any(directory.iterdir())


def test_the_report_tells_how_good_the_downlink_was_in_that_round_alone():
    listener = Listener()
    gains = np.sqrt(np.resize([255, 15], CODE.n)).astype(np.complex64)  # 8 and 4 bits.
    report = listener.decoder.decode(dataclasses.replace(listener.broadcast(), gains=gains))
    assert (report.capacity, report.dip) == pytest.approx((6, 2), abs=0.05)
    assert listener.decoder.decode(Downlink(2, 1)).capacity is None
