"""The sending half alone, told by hand what the other user said."""

import dataclasses

import pytest
from gnuradio.cmf import InputError
from gnuradio.cmf.protocol import feedback, frame
from gnuradio.cmf.protocol.encoder import UserEncoder
from gnuradio.cmf.protocol.frame import FileState, Header
from gnuradio.cmf.protocol.messages import Report, Status
from gnuradio.cmf.protocol.shapes import code_of
from gnuradio.cmf.rounds import round_dither

from support import random_files

CODE = code_of(1, "short")
ROOM = frame.capacity(CODE)
PEER = 77
RUNNING, FINISHED, FAILED = Status


class Dialogue:
    def __init__(self, user=0, file=None, **options):
        self.encoder = UserEncoder(user, file=file, **{"seed": 0, **options})
        self.round, self.session, self.rate = 300, 0, 1

    def step(self, heard=None, lag=1, **report):
        """Send a frame. ``heard`` changes the header that came ``lag`` rounds ago; None is none."""
        self.round += 1
        if heard is not None:
            header = Header(FileState.NONE, PEER, self.session, 0, 0, 0, 0, 0xFFFF)
            report = {"header": dataclasses.replace(header, **heard).pack(), "peer": PEER, **report}
        rounds = self.round - lag, self.rate, self.round, self.rate
        self.codeword = self.encoder.encode(Report(*rounds, **report))
        self.session = self.codeword.session
        return self.codeword.status

    @property
    def sent(self):
        user = self.encoder.user
        message = CODE.extract(self.codeword.symbols, round_dither(CODE, user, self.round))
        return frame.parse(CODE, user, self.round, message)[0]


@pytest.fixture
def long_file(tmp_path):
    return random_files(tmp_path, 20_000)[0]


@pytest.fixture
def short_file(tmp_path):
    return random_files(tmp_path, 10)[0]


@pytest.mark.parametrize("bad", [{"user": -1}, {"user": 2}, {"patience": -1}, {"seed": -1}])
def test_bad_arguments_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        UserEncoder(**{"user": 0, **bad})


def test_nothing_is_sent_until_the_link_asks():
    codeword = UserEncoder(0).encode(Report())
    assert (codeword.symbols.size, codeword.session, codeword.wanted_rate) == (0, 0, 1)


def test_the_first_frame_knows_no_peer():
    user = Dialogue()
    user.step()
    assert user.sent == Header(FileState.NONE, user.session, 0, 0, 0, 0, 1, 0)


@pytest.mark.parametrize(
    "lag, told", [(0, (0, 5)), (3, (3, 5)), (255, (255, 5)), (256, (255, 0)), (-1, (255, 0))]
)
def test_the_history_is_passed_on_only_if_its_age_can_be_told(lag, told):
    user = Dialogue()
    user.step({}, lag, history=5, received=9)
    assert (user.sent.lag, user.sent.history) == told
    assert (user.sent.peer, user.sent.received) == (PEER, 9)


def test_a_session_lasts_and_a_restart_gets_another():
    first, again, unseeded = Dialogue(), Dialogue(), [Dialogue(seed=None) for _ in range(4)]
    for user in (first, again, *unseeded):
        user.step()
    assert first.session == again.session and len({user.session for user in unseeded}) > 1
    later = Dialogue()
    later.round += 1
    first.step(), later.step()
    assert first.session == again.session != later.session


@pytest.mark.parametrize("drawn, session", [(min, 1), (max, 0xFFFF)])
def test_a_session_is_never_zero_and_fits_its_field(monkeypatch, drawn, session):
    monkeypatch.setattr("secrets.randbelow", lambda count: drawn(range(count)))
    user = Dialogue(seed=None)
    user.step()
    assert user.sent.session == session


@pytest.mark.parametrize("user", [0, 1])
def test_each_user_takes_its_own_weight(user):
    dialogue, word = Dialogue(user), feedback.quantise([1, 0.5j])
    dialogue.step(feedback=word)
    assert dialogue.codeword.weight == pytest.approx([1, 0.5j][user], rel=0.02)


def test_only_acknowledgements_of_this_session_count(long_file):
    user = Dialogue(file=long_file)
    user.step()
    for peer in (0, user.session ^ 1):
        user.step({"peer": peer, "received": ROOM})
        assert user.encoder.acknowledged_bytes == 0
    user.step({"received": ROOM})
    assert user.encoder.acknowledged_bytes == ROOM


def test_a_frame_is_repeated_once_the_history_shows_it_lost(long_file):
    user = Dialogue(file=long_file)
    for _ in range(4):
        user.step()
    # The other has heard of the first three rounds, and missed the second.
    user.step({"lag": 1, "history": 0b101, "received": ROOM})
    assert user.sent.offset == ROOM
    user.step(peer=PEER)
    assert user.sent.offset == 4 * ROOM


def test_the_file_starts_again_for_a_new_peer(short_file):
    user = Dialogue(file=short_file)
    user.step()
    whole = user.sent.length
    assert user.step({"received": whole}) == FINISHED
    assert user.step(peer=PEER + 1) == RUNNING
    assert (user.sent.offset, user.sent.length, user.encoder.acknowledged_bytes) == (0, whole, 0)


def test_it_finishes_only_when_both_files_have_crossed(short_file):
    user = Dialogue(file=short_file)
    user.step(expects_file=True)
    whole = user.sent.length
    sending = {"file_state": FileState.SENDING}
    assert user.step({**sending, "received": whole - 1}, expects_file=True) == RUNNING
    assert user.sent.file_state == FileState.SENDING
    assert user.step({**sending, "received": whole}, expects_file=True) == RUNNING
    assert user.sent.file_state == FileState.ACKNOWLEDGED
    done = {"file_state": FileState.ACKNOWLEDGED, "received": whole}
    both = {"expects_file": True, "has_file": True}
    assert user.step({**done, "peer": user.session ^ 1}, **both) == RUNNING  # Of an older session.
    assert user.step(done, **both) == FINISHED


def test_a_peer_that_has_not_heard_us_yet_is_believed_about_its_file():
    user = Dialogue()
    assert user.step({"peer": 0, "file_state": FileState.SENDING}, expects_file=True) == RUNNING
    assert user.step({"peer": 0, "file_state": FileState.ACKNOWLEDGED}, expects_file=True) == FAILED


def test_datagrams_hold_back_the_end_only_where_a_file_is_awaited():
    for expects_file, state in [(False, FileState.NONE), (True, FileState.SENDING)]:
        user = Dialogue()
        user.encoder.outgoing.put(b"datagram")
        user.step(expects_file=expects_file)
        assert user.sent.file_state == state


@pytest.mark.parametrize(
    "options, with_file, statuses",
    [
        ({"patience": 2}, True, [RUNNING, RUNNING, FAILED]),
        ({"patience": 1}, True, [RUNNING, FAILED, FAILED]),
        ({"patience": 0}, True, [RUNNING] * 3),
        ({"patience": 1, "wait_for_peer": True}, True, [RUNNING] * 3),
        ({"patience": 1}, False, [RUNNING] * 3),
    ],
)
def test_patience_counts_silent_rounds(long_file, options, with_file, statuses):
    user = Dialogue(file=long_file if with_file else None, **options)
    assert [user.step() for _ in statuses] == statuses


def test_progress_renews_patience_and_mere_frames_do_not(long_file):
    user = Dialogue(file=long_file, patience=2, wait_for_peer=True)
    user.step()
    statuses = [user.step({"received": count, "history": 0}) for count in (0, 0, 5, 5, 5, 5)]
    assert statuses == [RUNNING] * 5 + [FAILED]


def test_a_slow_sink_costs_no_patience_while_our_frames_arrive(long_file):
    user = Dialogue(file=long_file, patience=1)
    user.step()
    assert {user.step({"history": 1}) for _ in range(5)} == {RUNNING}


def test_a_user_that_only_receives_is_patient_while_frames_come():
    user = Dialogue(patience=1)
    heard = {"file_state": FileState.SENDING}
    assert {user.step(heard, expects_file=True) for _ in range(5)} == {RUNNING}
    silence = [user.step(peer=PEER, expects_file=True, has_file=True) for _ in range(2)]
    assert silence == [RUNNING, FINISHED]  # Only the other's last word is missing.


def test_having_the_others_file_does_not_excuse_ones_own(long_file):
    user = Dialogue(file=long_file, patience=1)
    assert [user.step(has_file=True) for _ in range(2)] == [RUNNING, FAILED]


def test_a_failure_is_final_and_keeps_its_first_cause(long_file):
    user = Dialogue()
    assert [user.step(failed=True), user.step({})] == [FAILED, FAILED]

    user = Dialogue(file=long_file)
    long_file.unlink()
    assert user.step() == FAILED
    cause = user.encoder.failure
    long_file.mkdir()
    user.step()
    assert "No such file" in cause and user.encoder.failure == cause


def test_with_rate_auto_user_a_alone_chooses_and_backs_off_from_failures():
    first, second = Dialogue(0, rate="auto"), Dialogue(1, rate="auto")
    first.step(), second.step()
    start = first.codeword.wanted_rate
    tried = set()
    for _ in range(60):
        first.rate = first.codeword.wanted_rate
        first.step()
        tried.add(first.rate)
    assert second.codeword.wanted_rate == 0 < min(tried) < start


@pytest.mark.parametrize("rate, named, tried", [(3, "lattice", 3), (2.5, "lattice", 2), (3, "", 1)])
def test_user_a_tries_each_kind_of_code_only_where_the_link_can_name_it(rate, named, tried):
    encoder, kind, kinds = UserEncoder(0, rate), named, set()
    for round in range(400):
        report = Report(round, rate, round + 1, rate, kind=kind, send_kind=kind)
        codeword = encoder.encode(report)
        assert codeword.kind == kind
        kinds.add(codeword.wanted_kind)
        kind = named and codeword.wanted_kind
    assert min(tried, 2) <= len(kinds) <= tried
