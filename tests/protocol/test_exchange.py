"""Whole users and relays on the symbol link, as plain objects."""

import dataclasses

import numpy as np
import pytest
from gnuradio.cmf import RunError
from gnuradio.cmf.channel.fading import draw_gains
from gnuradio.cmf.logs.totals import RunTotals
from gnuradio.cmf.protocol import frame
from gnuradio.cmf.protocol.computer import Computer
from gnuradio.cmf.protocol.decoder import UserDecoder
from gnuradio.cmf.protocol.encoder import UserEncoder
from gnuradio.cmf.protocol.messages import Downlink, Status
from gnuradio.cmf.protocol.nodes import Relay, User
from gnuradio.cmf.protocol.race import Selector
from gnuradio.cmf.simulation.symbol_link import SymbolLink

from support import powers, random_files


class Bench:
    def __init__(self, directory, sizes=(6000, 2000), scheme="m-cmf", snr_db=15, rate=1, **losses):
        self.files = random_files(directory, *sizes)
        self.copies = [directory / "from_a", directory / "from_b"]
        self.scheme, self.rate = scheme, rate
        self.rng, self.tally = np.random.default_rng(0), RunTotals(2)
        self.users = [self.user(0, seed=0), self.user(1, seed=0)]
        relays = [Relay(Computer(scheme), Selector(i, 2, log=self.tally.add)) for i in range(2)]
        self.link = SymbolLink(scheme, self.users, relays, powers(snr_db), self.rng, **losses)

    def user(self, user, seed):
        return User(
            UserEncoder(user, self.rate, "short", self.files[user], patience=200, seed=seed),
            UserDecoder(user, self.scheme, self.copies[1 - user], log=self.tally.add),
        )

    def play(self, rounds=5000, variance=1.0):
        for h in draw_gains(self.rng, "complex", np.full((2, 2), variance), rounds):
            if self.link.status == Status.RUNNING:
                self.link.play_round(h)

    def finish(self):
        self.play()
        assert self.link.status == Status.FINISHED
        for file, copy in zip(self.files, self.copies, strict=True):
            assert copy.read_bytes() == file.read_bytes()


def test_files_cross_through_a_long_outage(tmp_path):
    bench = Bench(tmp_path)
    bench.play(10)
    bench.play(150, variance=0)
    bench.finish()
    assert bench.tally.failed_rounds >= 150


def test_lost_flags_cause_collisions_but_no_harm(tmp_path):
    bench = Bench(tmp_path, flag_loss=0.5)
    bench.finish()
    assert bench.tally.collisions > bench.tally.rounds / 4


def test_lost_feedback_costs_a_round_at_most(tmp_path):
    bench = Bench(tmp_path, (100_000, 0), "a-cmf", snr_db=35, rate=3, feedback_loss=0.1)
    bench.finish()
    assert bench.tally.failed_rounds <= 0.19 * bench.tally.rounds


@pytest.mark.parametrize("user", [0, 1])
@pytest.mark.parametrize("when", [1, 2, 10, 40])
def test_a_user_that_restarts_gets_and_sends_whole_files(tmp_path, user, when):
    bench = Bench(tmp_path)
    bench.play(when)
    bench.users[user].decoder.incoming.close()
    bench.copies[1 - user].unlink(missing_ok=True)
    bench.users[user] = bench.user(user, seed=0)
    bench.finish()


def test_a_dead_link_fails_by_itself(tmp_path):
    bench = Bench(tmp_path, snr_db=-10)
    bench.play()
    assert bench.link.status == Status.FAILED
    assert "too weak" in bench.users[0].encoder.failure
    assert not any(copy.exists() for copy in bench.copies)


def test_a_file_that_was_expected_but_not_sent_is_a_failure(tmp_path):
    bench = Bench(tmp_path)
    bench.users[1].encoder = UserEncoder(1, seed=0)
    bench.play()
    assert "sent no file" in bench.users[0].encoder.failure


def test_a_user_that_only_receives_loses_patience_too(tmp_path):
    user = User(UserEncoder(0, patience=10), UserDecoder(0, file=tmp_path / "copy"))
    assert [user.exchange(Downlink()).status for _ in range(11)][-2:] == [0, Status.FAILED]


def test_the_end_of_a_file_waits_for_datagrams(tmp_path):
    bench, got = Bench(tmp_path), []
    bench.users[0].decoder = UserDecoder(0, deliver=got.append)
    bench.users[1].encoder = UserEncoder(1, seed=0)
    datagrams = [bytes([number]) * 500 for number in range(100)]
    for datagram in datagrams:
        bench.users[1].encoder.outgoing.put(datagram)
    bench.play()
    assert bench.link.status == Status.FINISHED and got == datagrams


def test_the_rate_suits_the_weaker_downlink(tmp_path):
    bench = Bench(tmp_path, rate="auto")
    bench.link.powers = 300.0, 300.0, 30.0
    for _ in range(150):
        bench.link.play_round(np.array([[1, 0.32], [0, 0]]))
    assert bench.link.status == Status.FINISHED


def test_users_that_disagree_are_told(tmp_path):
    bench = Bench(tmp_path)
    bench.users[1].encoder = UserEncoder(1, rate=2)
    with pytest.raises(RunError, match="A wants rate 1 and B rate 2"):
        bench.play()


@pytest.mark.parametrize(
    "absurd",
    [
        {"length": 60000},
        {"offset": 5_000_000},
        {"offset": 200_000},
        {"received": 9_000_000},
        {"history": 0xFFFF, "lag": 0},
        {"lag": 255},
        {"peer": 1},
        {"session": 0},
    ],
)
def test_absurd_headers_under_a_valid_crc_do_no_harm(tmp_path, monkeypatch, absurd):
    build = frame.build

    def spoil(code, user, round, header, data):
        spoilt = dataclasses.replace(header, **absurd) if round % 3 == 0 else header
        return build(code, user, round, spoilt, data)

    monkeypatch.setattr(frame, "build", spoil)
    Bench(tmp_path, snr_db=10).finish()
